//! What `payloom sign`, `verify --explain` and `check` do for Stripe.

use payloom_core::{
    CallbackRequest, PaymentProvider, Result, async_trait,
    diagnostics::{Check, Diagnostics, Explanation, SignInput, Signature, Topic, Verdict},
    json,
    sign::SignedText,
};

use crate::{
    Stripe,
    sign::{Header, signed_text},
};

#[async_trait]
impl Diagnostics for Stripe {
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        input.refuse_query()?;
        let time = input.timestamp.unwrap_or_else(|| self.transport.now().as_second());
        let mut signed =
            Signature::new(self.signer()?, &signed_text(&time.to_string(), input.body));
        signed.signature = format!("t={time},v1={}", signed.signature);
        Ok(signed.with_timestamp(time))
    }

    fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        let (signer, body) = (self.signer()?, request.body()?);
        let Header { time, signatures } = Header::of(request)?;
        let text = signed_text(time, body);
        let received =
            signatures.iter().find(|it| signer.matches(&text, it)).or(signatures.first());
        let mut explanation = Explanation::new(signer, &text, received.copied())
            .or_newline(signer, body, |body| signed_text(time, body))
            .or_mistake(
                "the time was left out of the signed text",
                signer,
                &SignedText::concat(&[body]),
            );
        if !explanation.matches {
            let live =
                json::from_slice::<json::Value>(body).ok().and_then(|it| it["livemode"].as_bool());
            if live == Some(!self.live) {
                let mistake = "the event is of the other mode than `api_key`, and each mode has its own secret";
                explanation.mistake.get_or_insert_with(|| mistake.to_owned());
            }
        }
        Ok(explanation)
    }

    async fn check(&self) -> Vec<Check> {
        let unset = |detail| Check::new(Topic::Configuration, Verdict::NotChecked, detail);
        let mut checks = Vec::new();
        if self.return_url.is_none() {
            checks.push(unset("`return_url` is not set, so each Checkout payment must give one"));
        }
        if self.signer.is_none() {
            checks.push(unset("`webhook_secret` is not set, so every webhook is refused"));
        }
        checks.extend(self.transport.check_connection("").await);
        let mut key = Check::credentials("api_key", self.balances().await);
        key.detail += if self.live { " (live mode)" } else { " (test mode)" };
        checks.push(key);
        checks
    }
}
