use payloom_core::{
    Currency, ErrorKind, Money,
    json::{self, Scalar},
};

use crate::money;

#[test]
fn amounts_convert_exactly() {
    // As floats, 8.2 × 10000 is 81999.99999999999 and 19.99 × 100 is 1998.9999999999998.
    assert_eq!(money("8.20 USD").to_units(4).unwrap(), 82_000);
    assert_eq!(money("19.99 USD").to_units(2).unwrap(), 1999);
    assert_eq!(money("2000 JPY").to_units(0).unwrap(), 2000);
    assert_eq!(money("1.230000 USD").to_units(2).unwrap(), 123);
    assert_eq!(money("8.2 CNY").to_fixed(2).unwrap(), "8.20");
    assert_eq!(money("8 CNY").to_fixed(2).unwrap(), "8.00");
    assert_eq!(money("8.000 CNY").to_fixed(0).unwrap(), "8");
}

#[test]
fn a_conversion_that_would_round_or_overflow_is_refused() {
    for error in [
        money("1.23456 PHP").to_units(4).unwrap_err(),
        money("0.001 CNY").to_fixed(2).unwrap_err(),
        money("9223372036854775808 PHP").to_units(0).unwrap_err(),
        money("1 PHP").to_units(u32::MAX).unwrap_err(),
        Money::from_units(1, 29, Currency::new("PHP").unwrap()).unwrap_err(),
        Money::parse("0.12345678901234567890123456789", "PHP").unwrap_err(),
    ] {
        assert_eq!((error.kind(), error.field()), (ErrorKind::InvalidRequest, Some("amount")));
    }
}

#[test]
fn an_ambiguous_amount_is_refused_with_the_accepted_form() {
    for text in
        ["1,000", "1e3", "1_000", "1 000", "+1", ".5", "5.", "", "-", "1.2.3", "１２", "$5", "NaN"]
    {
        let error = Money::parse(text, "PHP").unwrap_err();
        assert_eq!(error.field(), Some("amount"), "{text}");
        assert!(error.message().contains("such as 1000 or 1000.50"), "{text}");
    }
}

#[test]
fn currencies_are_read_in_any_case_and_nothing_else_is() {
    assert_eq!(Currency::new("usdt").unwrap(), "USDT");
    for code in ["", "PH", "PHP&fee_amount=2", "1NCH", "PHP ", "€UR", "ABCDEFGHIJK"] {
        assert_eq!(Currency::new(code).unwrap_err().field(), Some("currency"), "{code}");
    }
}

#[test]
fn each_value_has_one_spelling() {
    for (written, shown) in [
        ("8.2 usd", "8.20 USD"),
        ("008.2000 USD", "8.20 USD"),
        ("1.2345 PHP", "1.2345 PHP"),
        ("49900.00 KRW", "49900 KRW"),
        ("1.5 KWD", "1.500 KWD"),
        ("-0.0 USD", "0.00 USD"),
    ] {
        assert_eq!(money(written).to_string(), shown);
    }
    let written = r#"{"value":"100.50","currency":"PHP"}"#;
    assert_eq!(serde_json::to_string(&money("100.5 PHP")).unwrap(), written);
    assert!(serde_json::from_str::<Money>(r#"{"value":100.5,"currency":"PHP"}"#).is_err());
}

#[test]
fn sums_are_exact_or_refused() {
    assert_eq!(money("0.1 USD").checked_add(money("0.2 USD")).unwrap(), money("0.3 USD"));
    assert_eq!(money("2 USD").checked_sub(money("3.5 USD")).unwrap(), money("-1.5 USD"));
    assert_eq!(money("1 USD").checked_add(money("1 EUR")).unwrap_err().field(), Some("currency"));
    let wide = money("70000000000000000000000000000 USD");
    assert!(wide.checked_add(money("0.1 USD")).is_err());
}

#[test]
fn a_providers_numbers_keep_every_digit() {
    let body = br#"[2147483648, 18446744073709551617, "0012345", 0.10, 1.5E3, 25e-2, "1_0", 1e99]"#;
    let read: Vec<Scalar> = json::from_slice(body).unwrap();
    let texts: Vec<&str> = read.iter().map(Scalar::as_str).take(4).collect();
    assert_eq!(texts, ["2147483648", "18446744073709551617", "0012345", "0.10"]);
    let values: Vec<_> = read[3..].iter().map(|n| n.to_decimal().map(|n| n.to_string())).collect();
    let values: Vec<_> = values.iter().map(Option::as_deref).collect();
    assert_eq!(values, [Some("0.10"), Some("1500"), Some("0.25"), None, None]);
}
