//! The canonicaliser, against itself and against serde_json's reading of the same bytes.

#![no_main]

use payloom::{
    Money,
    json::{self, Map, Scalar, Value},
    sign::{Body, Empty, Fields},
};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let Ok(fields) = Fields::parse(body) else { return };
    serde_json::from_slice::<Box<serde_json::value::RawValue>>(body)
        .expect("only JSON is accepted");

    // serde_json refuses some numbers whose text we keep, such as 1e999.
    let Ok(object) = serde_json::from_slice::<Map<String, Value>>(body) else { return };
    for (key, value) in object.iter().filter(|(_, value)| value.is_string() || value.is_null()) {
        assert_eq!(fields.get(key), value.as_str());
    }
    let mut sent = Body::new();
    if object.iter().try_for_each(|(key, value)| sent.value(key, value)).is_ok() {
        let written = sent.finish("=", |text| {
            assert_eq!(text, fields.join(Empty::SkipNull));
            String::new()
        });
        let mut written: Map<String, Value> = serde_json::from_slice(&written.unwrap()).unwrap();
        written.remove("=");
        assert_eq!(written, object);
    }
    for text in object.keys().filter_map(|key| fields.get(key)) {
        let number = json::from_slice::<Scalar>(text.as_bytes()).ok().and_then(|n| n.to_decimal());
        if let Ok(money) = Money::parse(text, "PHP") {
            assert_eq!(money.to_string().parse::<Money>().unwrap(), money);
            assert!(number.is_none_or(|number| number == money.value()));
            let _ = (money.to_units(4), money.to_fixed(2), money.checked_add(money));
        }
    }
});
