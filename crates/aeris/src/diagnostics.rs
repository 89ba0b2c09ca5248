//! What `payloom sign` and `payloom check` do for Aeris.

use payloom_core::{
    Result, async_trait,
    diagnostics::{Check, Diagnostics, SignInput, Signature, Topic, Verdict},
};

use crate::{Aeris, sign::signed_text};

#[async_trait]
impl Diagnostics for Aeris {
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        input.refuse_query()?;
        let timestamp = input.timestamp.unwrap_or_else(|| self.transport.now().as_second());
        let text = signed_text(&timestamp.to_string(), input.body);
        Ok(Signature::new(&self.signer, &text).with_timestamp(timestamp))
    }

    async fn check(&self) -> Vec<Check> {
        let mut checks = self.transport.check_connection("").await;
        let detail = "every signed call to Aeris changes an order, so none was made";
        checks.push(Check::new(Topic::Credentials, Verdict::NotChecked, detail));
        checks
    }
}
