use serde_json::{Value, json};

use crate::merchant::{Merchant, reply};

async fn act(m: &Merchant, path: &str, body: Value) -> Value {
    let (status, answer) = m.control(path, body).await;
    assert_eq!(status, 200, "{path}: {answer}");
    answer
}

#[tokio::test]
async fn an_order_is_steered_and_read_over_http() {
    let m = Merchant::start().await;
    let order = |action: &str| format!("oc/payments/A%2F1{action}");
    act(&m, "callbacks/aim", json!({ "callback_base_url": m.shop.url })).await;
    act(&m, &order("/create"), json!({ "amount": "100", "currency": "USD" })).await;
    assert_eq!(act(&m, &order("/send_forged_callback"), json!({})).await["status"], 200);
    assert_eq!(act(&m, &order("/expire"), json!({})).await["state"], "expired");
    act(&m, "oc/faults", json!({ "fault": "repeat_callback" })).await;
    act(&m, &order("/settle_for"), json!({ "amount": "90" })).await;
    act(&m, &order("/refund"), json!({ "amount": "2.5" })).await;
    act(&m, &order("/wait_until_acknowledged"), json!({ "timeout_ms": 60_000 })).await;

    let truth = m.read(&order("")).await;
    assert_eq!(
        ["order_id", "paid_amount", "refunded_amount"].map(|key| &truth[key]),
        ["A/1", "90.00", "2.50"]
    );
    assert_eq!(m.read("orders").await, json!([truth]));
    let log = m.read("callbacks").await;
    assert_eq!([&log[0]["state"], &log[1]["state"]], ["acknowledged"; 2]);
    assert_eq!(act(&m, &order("/signed_callback"), json!({})).await["body"], log[0]["body"]);
}

#[tokio::test]
async fn a_dispute_is_run_over_http() {
    let m = Merchant::start().await;
    reply(m.exchange_request("order/match", &crate::exchange::payment("A"))).await;
    for (action, body, state) in [
        ("claim_paid", json!({}), "claimed_paid"),
        ("await_release", json!({}), "releasing"),
        ("cancel", json!({}), "cancelled"),
        ("dispute", json!({}), "disputed"),
        ("resolve", json!({ "ruling": "complete" }), "succeeded"),
        ("reverse", json!({}), "reversed"),
    ] {
        assert_eq!(act(&m, &format!("exchange/payments/A/{action}"), body).await["state"], state);
    }
}

#[tokio::test]
async fn settings_and_faults_take_effect_over_http() {
    let m = Merchant::start().await;
    let payout = || m.wallets_request("payout/create", m.payout("W"));
    act(&m, "wallets/balance", json!({ "currency": "PHP", "amount": "101" })).await;
    act(&m, "wallets/behaviour", json!({ "behaviour": "older" })).await;
    let fault = json!({ "fault": "conflict", "on": "payout/create", "after_applying": true });
    act(&m, "wallets/faults", fault).await;
    assert_eq!(reply(payout()).await.0, 409);
    assert_eq!(m.read("balances").await[1]["frozen"], "101.00");
    assert_eq!(reply(payout()).await.1["code"], 0);

    act(&m, "chaos", json!({ "lost_replies": 1 })).await;
    payout().send().await.unwrap_err();
    act(&m, "faults/clear", json!({})).await;
    act(&m, "clock", json!({ "offset_seconds": -400 })).await;
    assert_eq!(reply(payout()).await.1["code"], 100_101);
    assert_eq!(m.read("requests").await, json!({ "wallets": { "merchant/payout/create": 4 } }));
    assert_eq!(act(&m, "wallets/payouts/W/fail", json!({})).await["state"], "failed");
}

#[tokio::test]
async fn a_mistake_is_refused_with_its_cause() {
    let m = Merchant::start().await;
    let before = m.sandbox.payment("oc", "A").create("100", "USD").unwrap();
    for (path, body, status, cause) in [
        ("oc/payments/A/settle", json!({ "amount": "90" }), 400, "amount"),
        ("oc/payments/A/settle_for", json!({ "amount": 90 }), 400, "string"),
        ("oc/payments/A/pay", json!({}), 404, "no action"),
        ("oc/payments/B/settle", json!({}), 404, "no payment"),
        ("oc/payments/A/reverse", json!({}), 409, "is pending"),
        ("oc/payments/A/dispute", json!({}), 422, "only the exchange"),
        ("oc/faults", json!({ "fault": "delay_callback" }), 400, "needs delay_ms"),
        ("oc/faults", json!({ "fault": "drop_callback", "delay_ms": 1 }), 400, "no delay_ms"),
        ("oc/callback_url", json!({ "url": "shop" }), 400, "not a URL"),
        ("clock", json!({ "offset_seconds": i64::MIN }), 400, "ten years"),
        ("nothing", json!({}), 404, "no such control"),
    ] {
        let got = m.control(path, body).await;
        assert_eq!(got.0, status, "{path}");
        assert!(got.1["message"].as_str().unwrap().contains(cause), "{}", got.1);
    }
    let settle = m.http.post(format!("{}/_sandbox/oc/payments/A/settle", m.sandbox.url()));
    assert_eq!(reply(settle.header("origin", &m.shop.url)).await.0, 403);
    assert_eq!(m.sandbox.orders(), [before]);
}
