use payloom_sandbox::{ErrorKind, OrderState};
use serde_json::json;

use super::{MANUAL, has, id, session_form};
use crate::merchant::{Merchant, now};

#[tokio::test]
async fn a_session_is_paid_on_its_page_and_only_then_has_an_intent() {
    let m = Merchant::start().await;
    let form = session_form("A") + "&metadata[shop]=tea&payment_intent_data[metadata][own]=1";
    let made = m.send("checkout/sessions", &form).await;
    let metadata = json!({ "order_id": "A", "shop": "tea" });
    has(&made, json!({ "status": "open", "payment_status": "unpaid", "payment_intent": null }));
    has(&made, json!({ "amount_total": 1000, "currency": "usd", "metadata": metadata }));
    let truth = m.sandbox.payment("cards", "A").record().unwrap();
    assert!(truth.provider_ref == id(&made) && id(&made).starts_with("cs_"), "{truth:?}");

    let pay = format!("{}/pay", made["url"].as_str().unwrap());
    let page = m.http.post(pay).send().await.unwrap().text().await.unwrap();
    assert!(page.contains(&format!("http://127.0.0.1/done/{}", id(&made))), "{page}");

    let path = format!("checkout/sessions/{}", id(&made));
    let paid = m.get(&format!("{path}?expand[0]=payment_intent.latest_charge")).await;
    has(&paid, json!({ "status": "complete", "payment_status": "paid", "url": null }));
    let intent = &paid["payment_intent"];
    has(intent, json!({ "status": "succeeded", "amount_received": 1000 }));
    assert_eq!(
        [&intent["metadata"], &intent["latest_charge"]["metadata"]],
        [&json!({"own": "1"}); 2]
    );
    assert_eq!(m.get(&path).await["payment_intent"], id(intent));
}

#[tokio::test]
async fn only_an_open_session_expires_and_then_it_cannot_be_paid() {
    let m = Merchant::start().await;
    let expire = format!("checkout/sessions/{}/expire", m.session("A").await);
    has(&m.send(&expire, "").await, json!({ "status": "expired", "url": null }));
    has(&m.refused(&expire, "").await, json!({ "type": "invalid_request_error" }));
    assert_eq!(m.sandbox.payment("cards", "A").settle().unwrap_err().kind(), ErrorKind::WrongState);
    assert_eq!(m.event_types().await, ["checkout.session.expired"]);
}

#[tokio::test]
async fn a_sessions_expiry_is_half_an_hour_to_a_day_ahead() {
    let m = Merchant::start().await;
    let form = |at: i64| format!("{}&expires_at={at}", session_form("A"));
    for at in [now() + 29 * 60, now() + 25 * 3600, i64::MAX] {
        assert_eq!(m.refused("checkout/sessions", &form(at)).await["param"], "expires_at");
    }
    let at = now() + 3600;
    assert_eq!(m.send("checkout/sessions", &form(at)).await["expires_at"], at);
}

#[tokio::test]
async fn a_declined_card_leaves_the_session_open_for_another_try() {
    let m = Merchant::start().await;
    let path = format!("checkout/sessions/{}?expand[]=payment_intent", m.session("A").await);
    m.sandbox.payment("cards", "A").fail().unwrap();
    let session = m.get(&path).await;
    let error = json!({ "type": "card_error" });
    let intent = json!({ "status": "requires_payment_method", "last_payment_error": error });
    has(&session, json!({ "status": "open", "payment_intent": intent }));
    assert_eq!(m.event_types().await, ["payment_intent.payment_failed", "charge.failed"]);

    let cancel = format!("payment_intents/{}/cancel", id(&session["payment_intent"]));
    has(&m.refused(&cancel, "").await, json!({ "type": "invalid_request_error" }));
    m.sandbox.payment("cards", "A").settle().unwrap();
    let intent = json!({ "status": "succeeded", "last_payment_error": null });
    has(&m.get(&path).await, json!({ "payment_status": "paid", "payment_intent": intent }));
}

#[tokio::test]
async fn a_bank_debit_completes_the_session_before_it_pays_or_fails() {
    let m = Merchant::start().await;
    for (order, ending) in [("A", "succeeded"), ("B", "failed")] {
        m.session(order).await;
        let payment = m.sandbox.payment("cards", order);
        payment.claim_paid().unwrap();
        let events = m.events().await;
        assert_eq!(events[0]["type"], "checkout.session.completed");
        has(
            &events[0]["data"]["object"],
            json!({ "status": "complete", "payment_status": "unpaid" }),
        );
        assert_eq!(events[1]["data"]["object"]["status"], "processing");
        if order == "A" { payment.settle() } else { payment.fail() }.unwrap();
        assert_eq!(m.event_types().await[0], format!("checkout.session.async_payment_{ending}"));
    }
}

#[tokio::test]
async fn a_partial_capture_releases_the_rest_and_makes_no_refund() {
    let m = Merchant::start().await;
    m.sandbox.set_balance("cards", "USD", "0").unwrap();
    let path = format!("payment_intents/{}", m.intent("A", MANUAL).await);
    let capture = format!("{path}/capture");
    assert_eq!(m.refused(&capture, "").await["code"], "payment_intent_unexpected_state");

    assert_eq!(m.sandbox.payment("cards", "A").settle().unwrap().state, OrderState::Authorized);
    let held = m.get(&path).await;
    has(
        &held,
        json!({ "status": "requires_capture", "amount_capturable": 1000, "amount_received": 0 }),
    );
    assert_eq!(m.event_types().await[0], "payment_intent.amount_capturable_updated");
    assert_eq!(m.dollars().await, 0);
    assert_eq!(m.refused(&capture, "amount_to_capture=1001").await["code"], "amount_too_large");

    let taken = m.send(&capture, "amount_to_capture=600").await;
    has(&taken, json!({ "status": "succeeded", "amount": 1000, "amount_received": 600 }));
    assert_eq!(m.refused(&capture, "").await["code"], "payment_intent_unexpected_state");
    let line = json!({ "amount": 600, "fee": 6, "net": 594, "reporting_category": "charge" });
    has(
        &m.get(&format!("{path}?expand[0]=latest_charge.balance_transaction")).await,
        json!({ "latest_charge": { "amount_refunded": 0, "balance_transaction": line } }),
    );
    assert_eq!(m.dollars().await, 594);
    assert_eq!(
        (m.sandbox.orders()[0].paid_amount.as_str(), m.sandbox.refunds().len()),
        ("6.00", 0)
    );
}

#[tokio::test]
async fn a_hold_lapses_after_seven_days() {
    let m = Merchant::start().await;
    let path = format!("payment_intents/{}", m.paid_intent("A", MANUAL).await);
    let charge = &m.get(&format!("{path}?expand[0]=latest_charge")).await["latest_charge"];
    let week = 7 * 24 * 3600;
    let end = charge["created"].as_i64().unwrap() + week;
    assert_eq!(charge["payment_method_details"]["card"]["capture_before"], end);
    m.sandbox.set_clock_offset(week - 3600).unwrap();
    assert_eq!(m.get(&path).await["status"], "requires_capture");
    m.sandbox.set_clock_offset(week).unwrap();
    has(&m.get(&path).await, json!({ "status": "canceled", "amount_capturable": 0 }));
}

#[tokio::test]
async fn an_intent_is_cancelled_while_unpaid_or_held_and_never_once_paid() {
    let m = Merchant::start().await;
    for intent in [m.intent("A", "").await, m.paid_intent("B", MANUAL).await] {
        let path = format!("payment_intents/{intent}/cancel");
        let cancelled = m.send(&path, "cancellation_reason=abandoned").await;
        has(&cancelled, json!({ "status": "canceled", "cancellation_reason": "abandoned" }));
        assert_eq!(m.refused(&path, "").await["code"], "payment_intent_unexpected_state");
    }
    let path = format!("payment_intents/{}/cancel", m.paid_intent("C", "").await);
    assert_eq!(m.refused(&path, "").await["code"], "payment_intent_unexpected_state");
    let states: Vec<_> = m.sandbox.orders().iter().map(|order| order.state).collect();
    assert_eq!(states, [OrderState::Cancelled, OrderState::Cancelled, OrderState::Succeeded]);
}

#[tokio::test]
async fn each_currency_has_its_own_minor_unit() {
    let m = Merchant::start().await;
    for (code, units, major) in [
        ("usd", 820, "8.20"),
        ("eur", 1999, "19.99"),
        ("jpy", 500, "500.00"),
        ("mga", 500, "500.00"),
        ("isk", 500, "5.00"),
        ("kwd", 5120, "5.12"),
    ] {
        let made = m.send("payment_intents", &format!("amount={units}&currency={code}")).await;
        has(&made, json!({ "amount": units, "currency": code }));
        let truth = m.sandbox.payment("cards", id(&made)).record().unwrap();
        assert_eq!([truth.amount, truth.currency], [major, &code.to_uppercase()]);
    }
    for form in ["amount=5124&currency=kwd", "amount=550&currency=isk"] {
        assert_eq!(m.refused("payment_intents", form).await["param"], "amount");
    }
    let yen = m.sandbox.payment("cards", &m.sandbox.orders()[2].provider_ref);
    yen.settle().unwrap();
    assert_eq!(yen.refund("0.5").unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[tokio::test]
async fn only_the_exact_metadata_key_names_the_order() {
    let m = Merchant::start().await;
    let made = m.send("payment_intents", "amount=100&currency=usd&metadata[my_order_id]=A").await;
    assert!(made["client_secret"].as_str().unwrap().starts_with(id(&made)));
    assert_eq!(m.sandbox.orders()[0].order_id, id(&made));
}
