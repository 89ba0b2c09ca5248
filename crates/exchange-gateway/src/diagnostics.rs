use payloom_core::{
    Result, async_trait,
    diagnostics::{Check, Diagnostics, SignInput, Signature, Topic, Verdict},
};
use url::form_urlencoded;

use crate::{ExchangeGateway, error::possible_not_found_code, sign};

#[async_trait]
impl Diagnostics for ExchangeGateway {
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        let timestamp = input.timestamp.unwrap_or_else(|| self.transport.now().as_second());
        let query = input.query.unwrap_or_default().trim_start_matches('?');
        let query = sign::query(form_urlencoded::parse(query.as_bytes()).collect());
        let text = sign::signed_text(&self.merchant_id, &timestamp.to_string(), &query, input.body);
        Ok(Signature::new(&self.signer, &text).with_timestamp(timestamp))
    }

    async fn check(&self) -> Vec<Check> {
        let mut checks = self.transport.check_connection("").await;
        let answer = self.query_unused_id().await;
        let refusal = answer.as_ref().err();
        checks.push(match refusal.zip(refusal.and_then(possible_not_found_code)) {
            Some((error, code)) => {
                let detail = format!(
                    "`secret`: a query for an order that does not exist got code {code} \
                     (\"{}\"). If those words mean no such order, add {code} to \
                     `not_found_codes`: until then, payouts may be stopped",
                    error.provider_message().unwrap_or_default(),
                );
                Check::new(Topic::Credentials, Verdict::NotChecked, detail)
            }
            None => Check::credentials("secret", answer),
        });
        checks
    }
}
