//! The signing rule.

use crate::signing::hmac_hex;

pub(super) fn signature(secret: &str, timestamp: &str, body: &[u8]) -> String {
    hmac_hex(secret, &[timestamp.as_bytes(), body])
}

#[cfg(test)]
mod tests {
    use super::*;

    // The answer was computed with Python's `hmac` module.
    const SECRET: &str = "test-secret-7f3a";

    #[test]
    fn matches_the_known_answer() {
        let body = br#"{"merchant_order_id":"A-1001","event_id":"e-3"}"#;
        assert_eq!(
            signature(SECRET, "1767225600", body),
            "50e41a8484bafaf2edda2b4802d3358455ffd59b0b97645a52a6ae07172b3d61"
        );
    }
}
