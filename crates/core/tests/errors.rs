use payloom_core::{Error, ErrorKind, Outcome};

#[test]
fn an_errors_text_says_what_happened_and_what_to_do() {
    let error = Error::new(ErrorKind::InsufficientBalance, "the payout was refused")
        .with_http_status(200)
        .with_provider_code(300_202)
        .with_provider_message("low balance");
    let facts = "the payout was refused (HTTP 200, code 300202, \"low balance\"). ";
    assert_eq!(
        error.to_string(),
        format!("{facts}Nothing was applied: add funds, then try again.")
    );

    let unknown = error.with_outcome(Outcome::Unknown).to_string();
    assert!(unknown.contains("do not send it under a new id"));
    assert!(!unknown.contains("Nothing was applied"));
}

#[test]
fn a_providers_words_are_one_short_printable_line() {
    let words = format!("a\x1b[2J\r\nb\u{202e}c\u{9b}{}", "é".repeat(100_000));
    let error = Error::new(ErrorKind::Refused, "no").with_provider_message(&words);
    let kept = error.provider_message().unwrap();
    assert!(kept.starts_with("a [2J  b c é"));
    assert!(kept.len() <= 512);
}

#[test]
fn redaction_leaves_no_piece_of_a_private_value() {
    let redacted = |words: &str, private: &[&str]| {
        let error = Error::new(ErrorKind::Refused, "no").with_provider_message(words);
        error.redact(private.iter().copied()).provider_message().unwrap().to_owned()
    };
    assert_eq!(redacted("to 001234567.", &["0012345", "34567", ""]), "to <redacted>.");
    assert_eq!(redacted(r#"{"n":"Al \"B\""}"#, &["Al \"B\""]), r#"{"n":"<redacted>"}"#);
    // This one straddles the end of what is shown.
    assert!(!redacted(&format!("{}0012345", "x".repeat(508)), &["0012345"]).contains("0012"));
}
