use payloom_core::{
    CallbackRequest, Direction, Result, async_trait,
    diagnostics::{Check, Diagnostics, Explanation, SignInput, Signature, Topic, Verdict},
    sign::{Empty, Fields},
};

use crate::{
    OpenApiPay,
    callback::Subject,
    sign::{SIGN, setting, signed_text},
};

#[async_trait]
impl Diagnostics for OpenApiPay {
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        input.refuse_query()?;
        input.refuse_timestamp()?;
        let side = if input.payout { Direction::Payout } else { Direction::Payment };
        let mut fields = input.fields()?;
        fields.remove(SIGN);
        Ok(Signature::new(self.credentials.signer(side)?, &signed_text(&fields)))
    }

    fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        let mut fields = Fields::parse(request.body()?)?;
        let received = fields.remove(SIGN);
        let side = Subject::of(&fields).side();
        let signer = self.credentials.signer(side)?;
        let text = signed_text(&fields);
        let joined = |empty| fields.join(empty).then_secret("&secret=");
        let explanation = Explanation::new(signer, &text, received.as_deref())
            .or_mistake(
                "empty fields were dropped, and must be signed",
                signer,
                &joined(Empty::SkipAll),
            )
            .or_mistake(
                "null fields were kept as empty, and must be dropped",
                signer,
                &joined(Empty::KeepAll),
            )
            .or_mistake(
                "`&secret=` and the secret were not appended",
                signer,
                &fields.join(Empty::SkipNull),
            );

        let other = if side == Direction::Payout { Direction::Payment } else { Direction::Payout };
        let Ok(other_signer) = self.credentials.signer(other) else { return Ok(explanation) };
        let mistake = format!(
            "it is signed with the other secret: `{}`, not `{}`",
            setting(other),
            setting(side)
        );
        Ok(explanation.or_mistake(&mistake, other_signer, &text))
    }

    async fn check(&self) -> Vec<Check> {
        let mut checks = self.transport.check_connection("version").await;
        if self.defaults.notify_url.is_none() {
            let detail = "`notify_url` is not set, so a create fails unless it overrides that";
            checks.insert(0, Check::new(Topic::Configuration, Verdict::NotChecked, detail));
        }
        for side in [Direction::Payment, Direction::Payout] {
            let name = setting(side);
            checks.push(match side {
                _ if self.credentials.signer(side).is_err() => Check::new(
                    Topic::Credentials,
                    Verdict::NotChecked,
                    format!("`{name}` is not set"),
                ),
                Direction::Payment => Check::credentials(name, self.balance(None).await),
                Direction::Payout => Check::credentials(
                    name,
                    self.banks("bank", self.defaults.country.as_deref(), None).await,
                ),
            });
        }
        let reachability = checks.iter_mut().find(|check| check.topic == Topic::Reachability);
        if let Some((check, version)) = reachability.zip(self.server_version()) {
            check.detail += &format!(", as version {version}");
        }
        checks
    }
}
