use payloom_sandbox::credentials::CARDS_WEBHOOK_SECRET;
use payloom_sandbox::{OrderState, SignedCallback};
use serde_json::{Value, json};

use super::has;
use crate::merchant::{Merchant, hmac, now};

fn verifies(header: &str, body: &str, secret: &str) -> bool {
    let time = header.split(',').find_map(|part| part.strip_prefix("t=")).unwrap();
    let signature = format!("v1={}", hmac(secret, &format!("{time}.{body}")));
    header.split(',').any(|part| part == signature)
}

fn is_signed_by(callback: &SignedCallback, secret: &str) -> bool {
    let (_, header) = callback.headers().find(|(name, _)| *name == "stripe-signature").unwrap();
    verifies(header, callback.body(), secret)
}

/// The signature headers that the shop has received.
async fn headers(m: &Merchant) -> Vec<String> {
    m.callbacks().await;
    let received = m.shop.inbox.received.lock().unwrap();
    received.iter().map(|(all, _)| all["stripe-signature"].to_str().unwrap().to_owned()).collect()
}

#[test]
fn the_tests_verifier_accepts_what_stripes_sdk_signed() {
    let body = r#"{"id":"evt_fake","object":"event","type":"payment_intent.succeeded","livemode":false,"data":{"object":{"id":"pi_fake"}}}"#;
    let header = "t=1800000000,v1=65203acd8de936721ed85cd634059a46a7873e0197ccc42e6f0db56ec25c8eaf";
    assert!(verifies(header, body, "whsec_fake_not_a_real_secret"));
}

#[tokio::test]
async fn paying_a_session_sends_signed_events_by_the_providers_clock() {
    let m = Merchant::start().await;
    let session = m.session("A").await;
    m.sandbox.set_clock_offset(7200).unwrap();
    m.sandbox.payment("cards", "A").settle().unwrap();
    for (header, sent) in headers(&m).await.iter().zip(m.sandbox.callbacks()) {
        assert!(verifies(header, &sent.body, CARDS_WEBHOOK_SECRET), "{header}");
        assert!(header[2..12].parse::<i64>().unwrap() > now() + 3600, "{header}");
    }
    let events = m.events().await;
    let event = |kind, object| {
        let data = json!({ "object": object });
        json!({ "type": kind, "livemode": false, "api_version": "2026-05-27.dahlia", "data": data })
    };
    let wanted = json!([
        event("checkout.session.completed", json!({ "id": session, "payment_status": "paid" })),
        event("payment_intent.succeeded", json!({ "amount_received": 1000 })),
        event("charge.succeeded", json!({ "paid": true })),
    ]);
    assert!(events[0]["id"] != events[1]["id"] && events[1]["id"] != events[2]["id"]);
    has(&events.into(), wanted);
}

#[tokio::test]
async fn a_redirect_is_a_failure_and_any_2xx_an_acknowledgement() {
    let m = Merchant::start().await;
    m.shop.answer(&[(302, ""), (204, "")]);
    m.session("A").await;
    m.sandbox.payment("cards", "A").expire().unwrap();
    let events = m.events().await;
    assert!(events.len() == 2 && events[0] == events[1], "{events:?}");
}

#[tokio::test]
async fn both_secrets_sign_during_a_rotation() {
    let m = Merchant::start().await;
    m.paid_intent("A", "").await;
    for (second, signs) in [("whsec_next", true), ("", false)] {
        m.sandbox.set("cards", "second_secret", second).unwrap();
        let callback = m.sandbox.payment("cards", "A").signed_callback().unwrap();
        assert!(is_signed_by(&callback, CARDS_WEBHOOK_SECRET));
        assert_eq!(is_signed_by(&callback, "whsec_next"), signs);
    }
}

#[tokio::test]
async fn an_event_of_the_other_mode_claims_a_payment_that_never_happened() {
    let m = Merchant::start().await;
    let intent = m.intent("A", "").await;
    let payment = m.sandbox.payment("cards", "A");
    payment.control("other_mode_event", &json!({})).unwrap();
    assert!(verifies(&headers(&m).await[0], &m.sandbox.callbacks()[0].body, CARDS_WEBHOOK_SECRET));
    let object = json!({ "id": intent, "status": "succeeded", "livemode": true });
    has(&m.events().await.into(), json!([{ "livemode": true, "data": { "object": object } }]));
    assert_eq!(payment.record().unwrap().state, OrderState::Pending);
}

#[tokio::test]
async fn a_foreign_payment_is_real_and_never_takes_the_place_of_ours() {
    let m = Merchant::start().await;
    m.intent("A", "").await;
    let body = json!({ "amount": "7", "metadata": { "order_id": "A" }, "session": true });
    let foreign = m.sandbox.control("cards", "foreign_payment", &body).unwrap();
    let session =
        m.get(&format!("checkout/sessions/{}", foreign["provider_ref"].as_str().unwrap())).await;
    has(&session, json!({ "amount_total": 700, "metadata": { "order_id": "A" } }));
    assert_eq!(m.events().await[0]["data"]["object"], session);
    assert_eq!(m.sandbox.payment("cards", "A").record().unwrap().state, OrderState::Pending);

    m.sandbox.control("cards", "foreign_payment", &json!({})).unwrap();
    let event = &m.events().await[0];
    assert_eq!(event["type"], "payment_intent.succeeded");
    assert_eq!(event["data"]["object"]["metadata"], json!({}));
}

#[test]
fn a_callback_is_made_with_no_server() {
    let start = || SignedCallback::payment("cards", "A", "500", "JPY");
    for (builder, kind, object) in [
        (start(), "checkout.session.completed", json!({ "amount_total": 500 })),
        (start().provider_ref("pi_1"), "payment_intent.succeeded", json!({ "id": "pi_1" })),
        (start().failed(), "checkout.session.async_payment_failed", json!({})),
        (start().refund("re_1", "20"), "refund.created", json!({ "id": "re_1", "amount": 20 })),
    ] {
        let callback = builder.build().unwrap();
        assert!(is_signed_by(&callback, CARDS_WEBHOOK_SECRET));
        let event: Value = serde_json::from_str(callback.body()).unwrap();
        has(&event, json!({ "type": kind, "data": { "object": object } }));
    }
    assert!(!is_signed_by(&start().forged().build().unwrap(), CARDS_WEBHOOK_SECRET));
}
