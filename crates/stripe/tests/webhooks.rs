//! What an endpoint hears, which is everything on the account.

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{
    Callback, CallbackRequest, Clock, ErrorKind, Event, Money, Notice, PaymentProvider, Result,
    Secrets, Status, Timestamp, diagnostics::SignInput,
};
use payloom_stripe::{Settings, Stripe};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};

/// A known answer, made by Stripe's Node SDK.
const SECRET: &str = "whsec_fake_not_a_real_secret";
const BODY: &str = r#"{"id":"evt_fake","object":"event","type":"payment_intent.succeeded","livemode":false,"data":{"object":{"id":"pi_fake"}}}"#;
const SIGNATURE: &str = "65203acd8de936721ed85cd634059a46a7873e0197ccc42e6f0db56ec25c8eaf";
const SENT: i64 = 1_800_000_000;

fn stripe(key: &str, secrets: impl Into<Secrets>, now: i64) -> Stripe {
    let clock = Clock::from_fn(move || Timestamp::from_second(now).unwrap());
    let settings = Settings::new(key).with_base_url("http://127.0.0.1:9");
    settings
        .with_webhook_secret(secrets)
        .with_http(HttpOptions::new().with_clock(clock))
        .build()
        .unwrap()
}

fn read(stripe: &Stripe, header: &str, body: &str) -> Result<Callback> {
    let request = CallbackRequest::from_pairs([("stripe-signature", header)], body.as_bytes());
    stripe.read_callback(&request)
}

fn event(topic: &str, object: Value) -> Value {
    json!({ "id": "evt_1", "type": topic, "livemode": false, "created": SENT, "data": { "object": object } })
}

fn hear(key: &str, event: &Value) -> Callback {
    let mut mac = Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
    mac.update(format!("{SENT}.{event}").as_bytes());
    let header = format!("t={SENT},v1={}", hex::encode(mac.finalize().into_bytes()));
    read(&stripe(key, SECRET, SENT), &header, &event.to_string()).unwrap()
}

fn intent(status: &str, metadata: Value) -> Value {
    json!({
        "id": "pi_1", "status": status, "amount": 1999, "amount_received": 1500, "currency": "usd",
        "client_secret": "pi_1_secret_2", "metadata": metadata,
    })
}

fn mark(flow: &str) -> Value {
    json!({ "payloom": "default", "payloom_flow": flow, "order_id": "A-1" })
}

#[track_caller]
fn notice(callback: Callback) -> Notice {
    let Callback::Verified(Event::Other(notice)) = callback else { panic!("{callback:?}") };
    notice
}

#[test]
fn the_known_answer_is_made_and_accepted() {
    let (stripe, header) = (stripe("sk_test_1", SECRET, SENT), format!("t={SENT},v1={SIGNATURE}"));
    let signed = stripe.diagnostics().unwrap().sign(&SignInput::new(BODY.as_bytes())).unwrap();
    assert_eq!(signed.signature, header);
    assert_eq!(notice(read(&stripe, &header, BODY).unwrap()).topic, "payment_intent.succeeded");
}

#[test]
fn either_side_may_be_rotating_its_secret() {
    let other = "0".repeat(64);
    let header = format!("t={SENT},v1={other},v0={other}, v1={SIGNATURE}");
    read(&stripe("sk_test_1", SECRET, SENT), &header, BODY).unwrap();
    read(&stripe("sk_test_1", ["whsec_new", SECRET], SENT), &header, BODY).unwrap();
    let error = read(&stripe("sk_test_1", "whsec_new", SENT), &header, BODY).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
}

#[test]
fn only_a_recent_v1_over_its_own_time_counts() {
    let header = format!("t={SENT},v1={SIGNATURE}");
    read(&stripe("sk_test_1", SECRET, SENT + 300), &header, BODY).unwrap();
    for (header, now, says) in [
        (header.clone(), SENT + 301, "301 s"),
        (header, SENT - 301, "301 s"),
        (format!("t={SENT},v0={SIGNATURE}"), SENT, "does not match"),
        (format!("t={},v1={SIGNATURE}", SENT + 1), SENT, "does not match"),
        (format!("t={SENT},t={},v1={SIGNATURE}", SENT + 900), SENT + 900, "one `t`"),
    ] {
        let error = read(&stripe("sk_test_1", SECRET, now), &header, BODY).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
        assert!(error.to_string().contains(says), "{error}");
    }
}

#[test]
fn a_partial_capture_is_paid_only_for_what_was_collected() {
    let paid = event("payment_intent.succeeded", intent("succeeded", mark("intent")));
    let Callback::Verified(Event::Payment(order)) = hear("sk_test_1", &paid) else { panic!() };
    assert_eq!(order.paid_amount, Some(Money::parse("15", "USD").unwrap()));
    assert!(!order.is_paid(Money::parse("19.99", "USD").unwrap()));
}

#[test]
fn a_declined_attempt_fails_nothing_and_gives_no_client_secret() {
    let declined = intent("requires_payment_method", mark("intent"));
    let callback = hear("sk_test_1", &event("payment_intent.payment_failed", declined));
    let Callback::Verified(Event::Payment(order)) = callback else { panic!() };
    assert_eq!((order.status, order.next_steps.client_secret), (Status::Pending, None));
}

#[test]
fn what_is_not_ours_names_no_order() {
    let paid = |metadata| event("payment_intent.succeeded", intent("succeeded", metadata));
    let with = |field: &str, value: Value| {
        let mut event = paid(mark("intent"));
        event[field] = value;
        event
    };
    for (key, event) in [
        ("sk_live_1", paid(mark("intent"))),
        ("sk_test_1", with("livemode", json!(true))),
        ("sk_test_1", with("account", json!("acct_connected"))),
        ("sk_test_1", paid(json!({ "order_id": "A-1" }))),
        ("sk_test_1", paid(json!({ "payloom": "outlet", "order_id": "A-1" }))),
        (
            "sk_test_1",
            event("checkout.session.completed", json!({ "id": "cs_1", "metadata": null })),
        ),
        (
            "sk_test_1",
            event("charge.refunded", json!({ "id": "ch_1", "metadata": mark("intent") })),
        ),
        ("sk_test_1", event("balance.available", json!({}))),
    ] {
        let notice = notice(hear(key, &event));
        assert_eq!((notice.order_id, notice.provider_ref), (None, None), "{event}");
    }
}

#[test]
fn half_of_a_checkout_payment_is_only_a_hint() {
    let unpaid = json!({
        "id": "cs_1", "status": "complete", "payment_status": "unpaid", "amount_total": 1999,
        "currency": "usd", "metadata": mark("session"),
    });
    for event in [
        event("checkout.session.completed", unpaid),
        event("payment_intent.succeeded", intent("succeeded", mark("session"))),
    ] {
        let Callback::Hint(hint) = hear("sk_test_1", &event) else { panic!("{event}") };
        assert_eq!(hint.query().order_id(), "A-1");
    }
}

#[test]
fn a_refund_from_the_dashboard_and_a_dispute_name_their_intent() {
    let object = |id, status| json!({ "id": id, "status": status, "amount": 500, "currency": "jpy", "payment_intent": "pi_1" });
    let callback = hear("sk_test_1", &event("refund.created", object("re_1", "succeeded")));
    let Callback::Verified(Event::Refund(refund)) = callback else { panic!() };
    assert_eq!((refund.provider_ref.as_deref(), refund.order_id), (Some("pi_1"), None));
    assert_eq!(refund.amount, Money::parse("500", "JPY").unwrap());

    let opened = event("charge.dispute.created", object("dp_1", "needs_response"));
    assert_eq!(notice(hear("sk_test_1", &opened)).provider_ref.as_deref(), Some("pi_1"));
}
