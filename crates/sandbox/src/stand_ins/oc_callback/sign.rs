//! The signing rule.

use std::collections::BTreeMap;

use crate::signing::hmac_hex;

pub(super) fn signature(secret: &str, fields: &BTreeMap<&str, &str>) -> String {
    let pairs: Vec<_> = fields.iter().map(|(key, value)| format!("{key}={value}")).collect();
    hmac_hex(secret, &[pairs.join("&").as_bytes()])
}

#[cfg(test)]
mod tests {
    use super::*;

    // The answer was computed with Python's `hmac` module.
    const SECRET: &str = "test-secret-7f3a";

    #[test]
    fn signs_empty_values() {
        let body = r#"{"transaction_type":"income","merchant_uid":"m-42","amount":"250.00",
            "final_amount":"250.00","currency":"php","notify_url":"https://shop.example/cb?a=1&b=2",
            "merchant_order_id":"A-1001","payment_status":"completed","payment_fail_reason":"",
            "order_uid":"u-77","signature_key":"key-id-1","tenant":"t1"}"#;
        assert_eq!(
            signature(SECRET, &serde_json::from_str(body).unwrap()),
            "0330aac4a170480764500921e1c3b710ae627f0cecf2cedf91105a642fb1c121"
        );
    }
}
