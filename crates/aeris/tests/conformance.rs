//! The shared suite.

use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use payloom_aeris::Settings;
use payloom_core::{AttributionSink, AttributionStatus, ErrorKind, Money, Outcome, Result};
use payloom_testkit::{
    GatewayRequest, GatewaySale, Message, Mismatch, SinkCall, SinkFixture, SinkProfile, check_sink,
};
use payloom_transport::HttpOptions;
use serde_json::json;
use sha2::Sha256;

const API_KEY: &str = "key-4be1c07d92";
const SECRET: &str = "hmac-9d27f5a6c3";

const CODES: [(&str, ErrorKind, Outcome); 4] = [
    ("401", ErrorKind::Authentication, Outcome::NotApplied),
    ("409", ErrorKind::Unavailable, Outcome::Unknown),
    ("422", ErrorKind::Refused, Outcome::NotApplied),
    ("429", ErrorKind::RateLimited, Outcome::NotApplied),
];

struct Network;

fn sink(base_url: &str, http: HttpOptions) -> Result<Box<dyn AttributionSink>> {
    Ok(Box::new(Settings::new(base_url, API_KEY, SECRET).with_http(http).build()?))
}

impl SinkFixture for Network {
    fn build(&self, base_url: &str) -> Result<Box<dyn AttributionSink>> {
        sink(base_url, HttpOptions::new())
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn AttributionSink>>> {
        Some(sink(base_url, HttpOptions::new().with_timeout(timeout)))
    }

    fn profile(&self) -> SinkProfile {
        SinkProfile::new("100.50 USD")
            .with_error_codes(CODES)
            .with_secret(API_KEY)
            .with_secret(SECRET)
            .with_statuses([
                ("CONFIRMED", AttributionStatus::Confirmed),
                ("PARTIALLY_CANCELLED", AttributionStatus::PartiallyRefunded),
                ("CANCELLED", AttributionStatus::Cancelled),
                ("DECLINED", AttributionStatus::Declined),
            ])
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<SinkCall, Mismatch> {
        let mut mac = Hmac::<Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
        mac.update(request.header("x-signature-timestamp")?.as_bytes());
        mac.update(request.body());
        if request.header("x-merchant-key")? != API_KEY
            || request.header("x-signature")? != hex::encode(mac.finalize().into_bytes())
        {
            return Err("the key or the signature is wrong".into());
        }
        let id = request.field("merchant_order_id")?;
        let call = match (request.method(), request.path()) {
            ("POST", "/conversions") => {
                let amount = Money::parse(&request.field("amount")?, &request.field("currency")?)?;
                SinkCall::paid(id, amount)
            }
            ("POST", "/conversions/partial") => {
                let amount = Money::parse(&request.field("refund_amount")?, "USD")?;
                SinkCall::refunded(id, amount.value())
            }
            ("POST", "/conversions/cancel") => SinkCall::cancelled(id),
            ("POST", "/conversions/decline") => SinkCall::declined(id),
            _ => return Err("no such endpoint".into()),
        };
        Ok(call.with_idempotency_key(request.field("event_id")?))
    }

    fn recorded(&self, sale: &GatewaySale) -> Message {
        // Written as text, because `json!` would take the amounts through a float.
        Message::json(format!(
            r#"{{"data": {{"transaction_id": {}, "merchant_order_id": {}, "status": "{}",
                "net_amount": {}, "refunded_amount": {}, "currency": "{}", "sub_id": null}}}}"#,
            sale.provider_ref,
            json!(sale.order_id),
            sale.raw_status,
            sale.net_amount.value(),
            sale.refunded_amount.value(),
            sale.net_amount.currency(),
        ))
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        self.refused(words).with_status(code.parse().unwrap())
    }

    fn refused(&self, words: &str) -> Message {
        Message::json(json!({ "message": words })).with_status(422)
    }
}

#[test]
fn conforms() {
    let report = check_sink(Network);
    report.assert_passed();
    assert_eq!(report.skipped().chain(report.unchecked()).count(), 0);
}
