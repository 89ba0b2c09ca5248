//! A merchant's verifier, and the inferred signing rule written out again without the crate.

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{Callback, CallbackRequest, Event, PaymentProvider, Result};
use payloom_oc_callback::Settings;
use serde_json::Value;

pub(crate) const SECRET: &str = "test-secret-7f3a";

pub(crate) const BODY: &str = concat!(
    r#"{"transaction_type":"income","merchant_uid":"m-42","amount":"250.00","#,
    r#""final_amount":"250.00","currency":"php","notify_url":"https://shop.example/cb?a=1&b=2","#,
    r#""merchant_order_id":"A-1001","payment_status":"completed","payment_fail_reason":"","#,
    r#""order_uid":"u-77","signature_key":"key-id-1","tenant":"t1"}"#,
);

/// Known answers for [`BODY`] from Python's `hmac`, with its empty value kept and left out.
pub(crate) const KEPT: &str = "0330aac4a170480764500921e1c3b710ae627f0cecf2cedf91105a642fb1c121";
pub(crate) const DROPPED: &str = "a01572f205bec57207af24a0e77b09dc6d485c3be679af2a13e0812175381937";

pub(crate) fn settings() -> Settings {
    Settings::new("m-42", SECRET)
}

/// [`BODY`] with the members of `changes` set.
pub(crate) fn body(changes: Value) -> Value {
    with(serde_json::from_str(BODY).unwrap(), changes)
}

pub(crate) fn with(mut object: Value, changes: Value) -> Value {
    object.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    object
}

pub(crate) fn hmac(secret: &str, text: &str) -> String {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    hex::encode(mac.chain_update(text).finalize().into_bytes())
}

/// What is signed for a value.
pub(crate) fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

pub(crate) fn pairs(body: &Value, keep_empty: bool) -> Vec<(String, String)> {
    let fields = body.as_object().unwrap().iter().map(|(key, value)| (key.clone(), text(value)));
    let mut fields = Vec::from_iter(fields.filter(|(_, value)| keep_empty || !value.is_empty()));
    fields.sort();
    fields
}

pub(crate) fn sign(secret: &str, body: &Value, keep_empty: bool) -> String {
    let pairs = pairs(body, keep_empty).into_iter().map(|(key, value)| format!("{key}={value}"));
    hmac(secret, &Vec::from_iter(pairs).join("&"))
}

pub(crate) fn read(settings: Settings, body: impl AsRef<[u8]>, signature: &str) -> Result<Event> {
    let request = CallbackRequest::from_pairs([("oc-signature", signature)], body.as_ref());
    match settings.build().unwrap().read_callback(&request)? {
        Callback::Verified(event) => Ok(event),
        other => panic!("not verified: {other:?}"),
    }
}
