//! What `payloom sign`, `verify --explain` and `check` do for PortOne.

use payloom_core::{
    CallbackRequest, Result, async_trait,
    diagnostics::{Check, Diagnostics, Explanation, SignInput, Signature, Topic, Verdict},
    sign::SignedText,
};

use crate::PortOne;

/// The `webhook-id` that `sign` covers, and the payment that `check` asks for.
const ID: &str = "payloom";

#[async_trait]
impl Diagnostics for PortOne {
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        input.refuse_query()?;
        let time = input.timestamp.unwrap_or_else(|| self.transport.now().as_second());
        let text = SignedText::concat(&[format!("{ID}.{time}.").as_bytes(), input.body]);
        let mut signed = Signature::new(self.signer()?.signer(), &text);
        signed.signature.insert_str(0, "v1,");
        Ok(signed.with_timestamp(time))
    }

    fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        self.signer()?.explain(request)
    }

    async fn check(&self) -> Vec<Check> {
        let unchecked =
            |detail: &str| Check::new(Topic::Configuration, Verdict::NotChecked, detail);
        let mode = self.store.mode.word().to_lowercase();
        let mut checks =
            vec![unchecked(&format!("only a payment shows whether a channel is a {mode} one"))];
        if self.store.return_url.is_none() {
            checks.push(unchecked("`return_url` is not set, and most phones need one"));
        }
        if self.signer.is_none() {
            checks.push(unchecked("`webhook_secret` is not set, so every webhook is refused"));
        }
        checks.extend(self.transport.check_connection("").await);
        checks.push(Check::credentials("api_secret", self.get_payment(ID).await));
        checks
    }
}
