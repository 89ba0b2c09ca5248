//! The signing rule.

use std::collections::BTreeMap;

use crate::signing::hmac_hex;

/// Signs the parameters in their canonical form, however the request spelled them.
pub(super) fn signature(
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

#[cfg(test)]
mod tests {
    use super::*;

    // The answer was computed with Python's `hmac` module.
    const SECRET: &str = "test-secret-7f3a";

    #[test]
    fn sorts_and_form_encodes_the_query() {
        let params = [("out_orderno", "订单 1+1&x=~*"), ("orderno", "TE1")]
            .map(|(key, value)| (key.to_owned(), value.to_owned()));
        assert_eq!(
            signature(SECRET, "1001", "1767225600", &params.into(), b""),
            "e64b7bbe4982e9433d671ff85c45d5f04b57738ff851604e394ee6f22c9d0c02"
        );
    }
}
