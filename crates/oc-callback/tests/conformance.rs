//! The shared suite, under each signing scheme.

use std::collections::BTreeMap;

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{Direction, PaymentProvider, Result, Status};
use payloom_oc_callback::{Scheme, Settings};
use payloom_testkit::{Fixture, GatewayOrder, Message, Profile, Signing, check_provider};
use serde_json::json;
use sha2::Sha256;

const SECRET: &str = "oc-61c8e2b7f04d";
const SIGNATURE_KEY: &str = "body-5e0a93d1c7";

struct Gateway(Scheme);

impl Fixture for Gateway {
    fn build(&self, _: &str) -> Result<Box<dyn PaymentProvider>> {
        Ok(Box::new(Settings::new("m-42", SECRET).with_tenant("east").with_scheme(self.0).build()?))
    }

    fn profile(&self) -> Profile {
        Profile::new("100.50 PHP", "gcash")
            .with_statuses([
                ("failed", Status::Failed),
                ("reject", Status::Failed),
                ("completed", Status::Succeeded),
            ])
            .with_callback_secret(SECRET)
            .with_secret(SIGNATURE_KEY)
            .with_acknowledgement(200, "success")
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        Some(Message::json(json!({
            "tenant": "east",
            "merchant_uid": "m-42",
            "order_uid": order.provider_ref,
            "merchant_order_id": order.order_id,
            "transaction_type": if order.direction == Direction::Payment { "income" } else { "expense" },
            "amount": order.amount.value().to_string(),
            "final_amount": order.paid_amount.value().to_string(),
            "currency": order.amount.currency().as_str().to_lowercase(),
            "payment_status": order.raw_status,
            "payment_fail_reason": "",
            "notify_url": "https://shop.example/callbacks/oc",
            "signature_key": SIGNATURE_KEY,
        })))
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let fields: BTreeMap<String, String> = serde_json::from_str(callback.body()).unwrap();
        let pairs: Vec<_> = fields.iter().map(|(key, value)| format!("{key}={value}")).collect();
        let text = if self.0 == Scheme::RawBody { callback.body() } else { &pairs.join("&") };
        let mac = Hmac::<Sha256>::new_from_slice(signing.secret.as_bytes()).unwrap();
        let signature = hex::encode(mac.chain_update(text).finalize().into_bytes());
        callback.with_header("Oc-Signature", signature)
    }
}

#[test]
fn conforms_with_sorted_fields() {
    let report = check_provider(Gateway(Scheme::SortedFields));
    report.assert_passed();
    // It makes no calls, so it has no payee to send, no error code to read and no wait to limit.
    assert_eq!(report.unchecked().count(), 5, "{report}");
}

#[test]
fn conforms_with_the_raw_body() {
    check_provider(Gateway(Scheme::RawBody)).assert_passed();
}
