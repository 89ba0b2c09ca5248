use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use payloom_sandbox::credentials::{OC_SECRET, WALLETS_PAY_SECRET};
use payloom_sandbox::{CallbackState, ErrorKind, OrderState, Sandbox, SignedCallback};
use serde_json::Value;

use crate::merchant::{LIMIT, Merchant, hmac, reply, wallets_signature};

fn oc_signature(body: &Value) -> String {
    let fields: BTreeMap<String, String> = serde_json::from_value(body.clone()).unwrap();
    let pairs: Vec<_> = fields.iter().map(|(key, value)| format!("{key}={value}")).collect();
    hmac(OC_SECRET, &pairs.join("&"))
}

#[tokio::test]
async fn oc_signs_each_result_and_keeps_the_last_failure_reason() {
    let m = Merchant::start().await;
    let payout = m.sandbox.payout("oc", "W");
    payout.create("250", "php").unwrap();
    payout.cancel().unwrap();
    payout.settle().unwrap();
    let bodies = m.callbacks().await;
    assert_eq!(
        [&bodies[0]["payment_status"], &bodies[1]["payment_status"]],
        ["reject", "completed"]
    );
    assert_eq!([&bodies[1]["transaction_type"], &bodies[1]["final_amount"]], ["expense", "250.00"]);
    assert_ne!(bodies[1]["payment_fail_reason"], "");
    for (headers, body) in m.shop.inbox.received.lock().unwrap().iter() {
        assert_eq!(headers["oc-signature"], oc_signature(body));
    }
}

#[tokio::test]
async fn only_the_providers_own_acknowledgement_ends_the_retries() {
    let m = Merchant::start().await;
    m.shop.answer(&[(503, "success"), (200, ""), (307, "success"), (200, r#"{"code":0}"#)]);
    m.wallets("pay/create", m.payment("A")).await;
    m.sandbox.payment("wallets", "A").settle().unwrap();
    m.callbacks().await;

    m.shop.answer(&[(200, "success"), (200, "result: SUCCESS")]);
    reply(m.exchange_request("order/match", &crate::exchange::payment("A"))).await;
    m.callbacks().await;

    m.shop.answer(&[(200, "ok"), (200, "SUCCESS")]);
    m.sandbox.payment("oc", "A").create("1", "USD").unwrap();
    m.sandbox.payment("oc", "A").settle().unwrap();
    m.callbacks().await;

    let log = m.sandbox.callbacks();
    let statuses: Vec<Vec<_>> =
        log.iter().map(|c| c.attempts.iter().map(|a| a.status.unwrap()).collect()).collect();
    assert_eq!(statuses, [vec![503, 200, 307, 200], vec![200, 200], vec![200, 200, 200]]);
    assert!(log.iter().all(|callback| callback.state == CallbackState::Acknowledged));
}

#[tokio::test]
async fn wallets_gives_up_after_six_attempts_and_the_exchange_after_seventeen() {
    let m = Merchant::start().await;
    m.shop.answer(&[(500, "the database is down"); 30]);
    m.wallets("pay/create", m.payment("A")).await;
    m.sandbox.payment("wallets", "A").settle().unwrap();
    reply(m.exchange_request("order/match", &crate::exchange::payment("A"))).await;
    for (provider, attempts) in [("wallets", 6), ("exchange", 17)] {
        let order = m.sandbox.payment(provider, "A");
        let error = order.wait_until_acknowledged(LIMIT).await.unwrap_err();
        assert!(error.to_string().contains("the database is down"), "{error}");
        let callback = &order.callbacks().unwrap()[0];
        assert_eq!((callback.state, callback.attempts.len()), (CallbackState::Abandoned, attempts));
    }
}

#[tokio::test]
async fn wallets_pauses_for_48_minutes_in_all_divided_by_the_speed_up() {
    let m = Merchant::start_exactly(Sandbox::builder().speed_up(48 * 60)).await;
    m.shop.answer(&[(500, ""); 6]);
    m.wallets("pay/create", m.payment("A")).await;
    let (order, began) = (m.sandbox.payment("wallets", "A"), Instant::now());
    order.settle().unwrap();
    order.wait_until_acknowledged(LIMIT).await.unwrap_err();
    assert_eq!(order.callbacks().unwrap()[0].state, CallbackState::Abandoned);
    assert!(began.elapsed() >= Duration::from_millis(999), "a pause was left out");
}

#[tokio::test]
async fn an_address_beyond_loopback_is_refused_unless_allowed() {
    // No order is made, so nothing is sent.
    for (builder, allowed) in
        [(Sandbox::builder(), false), (Sandbox::builder().allow_remote_callbacks(true), true)]
    {
        let sandbox = builder.start().await.unwrap();
        assert_eq!(sandbox.set_callback_url("oc", "http://shop.example/").is_ok(), allowed);
    }
}

#[tokio::test]
async fn a_forgery_is_wrongly_signed_and_changes_nothing() {
    let m = Merchant::start().await;
    m.wallets("pay/create", m.payment("A")).await;
    m.sandbox.payment("oc", "A").create("1", "USD").unwrap();
    m.shop.answer(&[(401, "no"), (400, "no")]);
    assert_eq!(m.sandbox.payment("wallets", "A").send_forged_callback().await.unwrap(), 401);
    assert_eq!(m.sandbox.payment("oc", "A").send_forged_callback().await.unwrap(), 400);

    let received = m.shop.inbox.received.lock().unwrap();
    let [(_, wallets), (headers, oc)] = &received[..] else { panic!("expected two forgeries") };
    assert_eq!([&wallets["status"], &oc["payment_status"]], ["success", "completed"]);
    assert_ne!(wallets["sign"], wallets_signature(wallets, WALLETS_PAY_SECRET));
    assert_ne!(headers["oc-signature"], oc_signature(oc));
    assert!(m.sandbox.orders().iter().all(|order| order.state == OrderState::Pending));
}

#[test]
fn a_signed_callback_needs_no_server() {
    let payment = || SignedCallback::payment("wallets", "A", "8.20", "PHP");
    let body: Value = serde_json::from_str(payment().paid("8").build().unwrap().body()).unwrap();
    assert_eq!([&body["amount"], &body["actual_amount"]], [82_000, 80_000]);
    assert_eq!(body["sign"], wallets_signature(&body, WALLETS_PAY_SECRET));
    assert_eq!(payment().failed().build().unwrap_err().kind(), ErrorKind::Unsupported);

    let callback = SignedCallback::payout("oc", "W", "5", "USD").failed().build().unwrap();
    let body: Value = serde_json::from_str(callback.body()).unwrap();
    assert_eq!(body["payment_status"], "failed");
    assert!(callback.headers().any(|header| header == ("oc-signature", &oc_signature(&body))));
}

#[tokio::test]
async fn waiting_says_why_no_acknowledgement_came() {
    let sandbox = Sandbox::start().await.unwrap();
    let order = sandbox.payment("oc", "A");
    order.create("1", "USD").unwrap();
    let error = order.wait_until_acknowledged(LIMIT).await.unwrap_err();
    assert!(error.to_string().contains("no callback address"), "{error}");

    sandbox.aim_callbacks(sandbox.url()).unwrap();
    let error = order.wait_until_acknowledged(Duration::from_millis(1)).await.unwrap_err();
    assert!(error.to_string().contains("none was sent, and the order is pending"), "{error}");
}

#[tokio::test]
async fn five_thousand_callbacks_go_out_sixteen_at_a_time() {
    let m = Merchant::start().await;
    let closed = m.shop.inbox.counter.write().await;
    for id in 0..5000 {
        let order = m.sandbox.payment("oc", &id.to_string());
        order.create("1", "USD").unwrap();
        order.settle().unwrap();
    }
    while m.shop.bodies().len() < 16 {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    tokio::time::sleep(Duration::from_millis(100)).await;
    assert_eq!(m.shop.bodies().len(), 16);
    drop(closed);
    assert_eq!(m.callbacks().await.len(), 5000);
}
