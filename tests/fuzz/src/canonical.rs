//! The canonicaliser, against itself and against serde_json's reading of the same bytes.

#![no_main]

use payloom::{
    Money,
    json::{self, Map, Scalar, Value},
    sign::{Empty, Fields},
};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let Ok(fields) = Fields::parse(body) else { return };
    let written = fields.to_json();
    let again = Fields::parse(&written).expect("what we write can be read");
    assert_eq!(again.join(Empty::KeepAll), fields.join(Empty::KeepAll));

    // serde_json refuses some numbers whose text we keep, such as 1e999.
    let Ok(object) = serde_json::from_slice::<Map<String, Value>>(body) else { return };
    assert_eq!(serde_json::from_slice::<Map<String, Value>>(&written).unwrap(), object);
    if let Ok(sent) = Fields::from_object(&object) {
        assert_eq!(sent.to_json(), written);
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
