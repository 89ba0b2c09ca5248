use payloom_core::{
    OrderKey, Result, async_trait,
    diagnostics::{Check, Diagnostics, SignInput, Signature, Topic, Verdict},
};
use url::form_urlencoded;

use crate::{ExchangeGateway, error::may_mean_not_found, sign};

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
        checks.push(match self.order_detail(OrderKey::OrderId("payloom-check")).await {
            Err(error) if may_mean_not_found(&error) => {
                let detail = format!(
                    "`secret`: a query for an order that does not exist got code {} (\"{}\"). \
                     If that means no such order, add it to `not_found_codes`",
                    error.provider_code().unwrap_or("none"),
                    error.provider_message().unwrap_or_default(),
                );
                Check::new(Topic::Credentials, Verdict::NotChecked, detail)
            }
            result => Check::credentials("secret", result),
        });
        checks
    }
}
