//! The signing rule.

use serde_json::{Map, Number, Value};

use crate::signing::hmac_hex;

pub(super) fn signature(secret: &str, fields: &Map<String, Value>) -> String {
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

    const SECRET: &str = "test-secret-7f3a";

    #[test]
    fn signs_what_javascript_would_write() {
        let body = r#"{"sign":"x","gone":null,"empty":"","zero":0,"on":true,"raw":"a\/\"b",
            "extra":{"～":1.0,"😀":[null,{},"\u001f\n"],"big":9007199254740993,"e":1e21}}"#;
        let text = "empty=&extra={\"big\":9007199254740992,\"e\":1e+21,\
            \"😀\":[null,{},\"\\u001f\\n\"],\"～\":1}&on=true&raw=a/\"b&zero=0&secret=test-secret-7f3a";
        assert_eq!(
            signature(SECRET, &serde_json::from_str(body).unwrap()),
            hmac_hex(SECRET, &[text.as_bytes()])
        );
    }
}
