//! The providers' four signing rules, all HMAC-SHA256 in lowercase hex.

use std::collections::BTreeMap;

use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Map, Number, Value};
use sha2::Sha256;

/// The key of a forger, who knows none of the real ones.
pub(crate) const FORGERS_SECRET: &str = "a-forgers-guess";

pub(crate) fn hmac_hex(secret: &str, parts: &[&[u8]]) -> String {
    let mut mac =
        Hmac::<Sha256>::new_from_slice(secret.as_bytes()).expect("HMAC takes a key of any length");
    for part in parts {
        mac.update(part);
    }
    hex::encode(mac.finalize().into_bytes())
}

pub(crate) fn aeris(secret: &str, timestamp: &str, body: &[u8]) -> String {
    hmac_hex(secret, &[timestamp.as_bytes(), body])
}

/// Signs the parameters in their canonical form, however the request spelled them.
pub(crate) fn exchange(
    secret: &str,
    merchant_id: &str,
    timestamp: &str,
    params: &BTreeMap<String, String>,
    body: &[u8],
) -> String {
    let encode = |text: &str| {
        let form: String = url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
        form.replace('*', "%2A").replace("%7E", "~")
    };
    let pairs: Vec<_> =
        params.iter().map(|(key, value)| format!("{}={}", encode(key), encode(value))).collect();
    let head = format!("{merchant_id}{timestamp}{}", pairs.join("&"));
    hmac_hex(secret, &[head.as_bytes(), body])
}

pub(crate) fn oc(secret: &str, fields: &BTreeMap<&str, &str>) -> String {
    let pairs: Vec<_> = fields.iter().map(|(key, value)| format!("{key}={value}")).collect();
    hmac_hex(secret, &[pairs.join("&").as_bytes()])
}

pub(crate) fn openapi(secret: &str, fields: &Map<String, Value>) -> String {
    let mut text = String::new();
    for (key, value) in javascript_order(fields) {
        match value {
            _ if key == "sign" => {}
            Value::Null => {}
            Value::String(raw) => text.push_str(&format!("{key}={raw}&")),
            other => text.push_str(&format!("{key}={}&", stable_json(other))),
        }
    }
    hmac_hex(secret, &[text.as_bytes(), b"secret=", secret.as_bytes()])
}

/// JavaScript compares strings by UTF-16 code unit.
fn javascript_order(fields: &Map<String, Value>) -> Vec<(&String, &Value)> {
    let mut entries: Vec<_> = fields.iter().collect();
    entries.sort_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16()));
    entries
}

fn stable_json(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(stable_json).collect();
            format!("[{}]", items.join(","))
        }
        Value::Object(fields) => {
            let members: Vec<_> = javascript_order(fields)
                .into_iter()
                .map(|(key, value)| format!("{}:{}", Value::from(key.as_str()), stable_json(value)))
                .collect();
            format!("{{{}}}", members.join(","))
        }
        Value::Number(number) => javascript_number(number),
        scalar => scalar.to_string(),
    }
}

/// The real server reads every number as a double, so `1.0` signs as `1`, and an integer past
/// 2^53 signs as its rounded neighbour.
fn javascript_number(number: &Number) -> String {
    match number.as_f64() {
        Some(0.0) => "0".to_owned(),
        Some(value) if value.abs() >= 1e21 => format!("{value:e}").replace('e', "e+"),
        Some(value) if value.abs() < 1e-6 => format!("{value:e}"),
        Some(value) => value.to_string(),
        None => "null".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // Known answers, computed with Python's `hmac` module.
    const SECRET: &str = "test-secret-7f3a";

    #[test]
    fn aeris_matches_the_known_answer() {
        let body = br#"{"merchant_order_id":"A-1001","event_id":"e-3"}"#;
        assert_eq!(
            aeris(SECRET, "1767225600", body),
            "50e41a8484bafaf2edda2b4802d3358455ffd59b0b97645a52a6ae07172b3d61"
        );
    }

    #[test]
    fn exchange_sorts_and_form_encodes_the_query() {
        let params = [("out_orderno", "订单 1+1&x=~*"), ("orderno", "TE1")]
            .map(|(key, value)| (key.to_owned(), value.to_owned()));
        assert_eq!(
            exchange(SECRET, "1001", "1767225600", &params.into(), b""),
            "e64b7bbe4982e9433d671ff85c45d5f04b57738ff851604e394ee6f22c9d0c02"
        );
    }

    #[test]
    fn oc_signs_empty_values() {
        let body = r#"{"transaction_type":"income","merchant_uid":"m-42","amount":"250.00",
            "final_amount":"250.00","currency":"php","notify_url":"https://shop.example/cb?a=1&b=2",
            "merchant_order_id":"A-1001","payment_status":"completed","payment_fail_reason":"",
            "order_uid":"u-77","signature_key":"key-id-1","tenant":"t1"}"#;
        assert_eq!(
            oc(SECRET, &serde_json::from_str(body).unwrap()),
            "0330aac4a170480764500921e1c3b710ae627f0cecf2cedf91105a642fb1c121"
        );
    }

    #[test]
    fn openapi_signs_what_javascript_would_write() {
        let body = r#"{"sign":"x","gone":null,"empty":"","zero":0,"on":true,"raw":"a\/\"b",
            "extra":{"～":1.0,"😀":[null,{},"\u001f\n"],"big":9007199254740993,"e":1e21}}"#;
        let text = "empty=&extra={\"big\":9007199254740992,\"e\":1e+21,\
            \"😀\":[null,{},\"\\u001f\\n\"],\"～\":1}&on=true&raw=a/\"b&zero=0&secret=test-secret-7f3a";
        assert_eq!(
            openapi(SECRET, &serde_json::from_str(body).unwrap()),
            hmac_hex(SECRET, &[text.as_bytes()])
        );
    }
}
