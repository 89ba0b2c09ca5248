//! A webhook that PortOne's Python and JavaScript SDKs both accept.

use payloom::diagnostics::SignInput;
use payloom::transport::HttpOptions;
use payloom::{Callback, CallbackRequest, Clock, Direction, Hint, PaymentProvider, Timestamp};
use payloom_portone::{Mode, PortOne, Settings};

const TIME: i64 = 1_800_000_000;
const BODY: &str = r#"{"type":"Transaction.Paid","timestamp":"2027-01-15T08:00:00Z","data":{"storeId":"store-fake","paymentId":"A-1001","transactionId":"tx-fake"}}"#;
const HEADERS: [(&str, &str); 3] = [
    ("webhook-id", "msg_fake"),
    ("webhook-timestamp", "1800000000"),
    ("webhook-signature", "v1,kizOsSSoxOubt9wgHhdTjXQpkMfqZPUeflCBzcVkltw="),
];

fn provider(now: i64) -> PortOne {
    let clock = Clock::from_fn(move || Timestamp::from_second(now).unwrap());
    Settings::new(Mode::Test, "store-fake", "channel-key-fake", "api-secret")
        .with_webhook_secret(["whsec_bmV3", "whsec_ZmFrZS1zZWNyZXQtZm9yLXRlc3RzLW9ubHk="])
        .with_base_url("http://127.0.0.1")
        .with_http(HttpOptions::new().with_clock(clock))
        .build()
        .unwrap()
}

fn hint() -> Callback {
    Callback::Hint(Hint::new(Direction::Payment, "A-1001").unwrap())
}

/// Signs `body` as `payloom sign` does, and reads it.
fn signed_and_read(body: &str) -> payloom::Result<Callback> {
    let provider = provider(TIME);
    let signed = provider.diagnostics().unwrap().sign(&SignInput::new(body.as_bytes()))?;
    let headers = [("webhook-id", "payloom"), HEADERS[1], ("webhook-signature", &signed.signature)];
    provider.read_callback(&CallbackRequest::from_pairs(headers, body.as_bytes()))
}

#[test]
fn it_is_a_hint_that_names_only_the_payment() {
    let request = CallbackRequest::from_pairs(HEADERS, BODY.as_bytes());
    assert_eq!(provider(TIME).read_callback(&request).unwrap(), hint());
}

#[test]
fn a_clock_that_is_six_minutes_out_is_named() {
    let request = CallbackRequest::from_pairs(HEADERS, BODY.as_bytes());
    for now in [TIME - 360, TIME + 360] {
        assert!(provider(now).read_callback(&request).unwrap_err().message().contains("clock"));
    }
}

#[test]
fn its_spelling_does_not_matter() {
    let respelled = BODY.replace("A-1001", r"\u0041-1001").replace(",", ",\n  ");
    assert_eq!(signed_and_read(&respelled.replace("tx-", r"\/\ud83d\ude00")).unwrap(), hint());
}

#[test]
fn the_older_version_is_refused_by_name() {
    let error = signed_and_read(r#"{"tx_id":"t","payment_id":"A-1001","status":"Paid"}"#);
    assert!(error.unwrap_err().message().contains("2024-04-25"));
}

#[test]
fn explain_finds_an_added_newline() {
    let body = format!("{BODY}\n");
    let request = CallbackRequest::from_pairs(HEADERS, body.as_bytes());
    let explained = provider(TIME).diagnostics().unwrap().explain(&request).unwrap();
    assert_eq!(explained.signed_text, format!("msg_fake.1800000000.{body}"));
    assert!(explained.mistake.unwrap().contains("a newline was added"));
}
