use payloom_sandbox::{ErrorKind, OrderState};
use serde_json::json;

use super::{MANUAL, has, id};
use crate::merchant::Merchant;

#[tokio::test]
async fn refunds_never_pass_what_was_paid() {
    let m = Merchant::start().await;
    let intent = m.paid_intent("A", "").await;
    let form = |more: &str| format!("payment_intent={intent}{more}");
    let first = m.send("refunds", &form("&amount=200&metadata[refund_id]=R-1")).await;
    has(&first, json!({ "status": "succeeded", "amount": 200, "payment_intent": intent }));
    assert_eq!(first["metadata"], json!({ "refund_id": "R-1" }));
    assert!(id(&first).starts_with("re_") && first.get("livemode").is_none(), "{first}");
    assert_eq!(m.get(&format!("refunds/{}", id(&first))).await, first);

    assert_eq!(m.refused("refunds", &form("&amount=801")).await["param"], "amount");
    assert_eq!(m.send("refunds", &form("")).await["amount"], 800);
    assert_eq!(m.refused("refunds", &form("&amount=1")).await["code"], "charge_already_refunded");
    has(
        &m.get(&format!("payment_intents/{intent}?expand[0]=latest_charge")).await,
        json!({ "status": "succeeded", "latest_charge": { "amount_refunded": 1000 } }),
    );
    let truth = json!([{ "refund_id": "R-1", "amount": "2.00" }, { "refund_id": null }]);
    has(&m.read("refunds").await, truth);
    assert_eq!(m.sandbox.orders()[0].refunded_amount, "10.00");
}

#[tokio::test]
async fn an_unpaid_or_held_payment_is_not_refunded() {
    let m = Merchant::start().await;
    for intent in [m.intent("A", "").await, m.paid_intent("B", MANUAL).await, "pi_none".into()] {
        let error = m.refused("refunds", &format!("payment_intent={intent}&amount=100")).await;
        assert_eq!(error["type"], "invalid_request_error");
    }
    assert_eq!(m.sandbox.refunds(), []);
}

#[tokio::test]
async fn a_pending_refund_holds_its_amount_until_it_settles() {
    let m = Merchant::start().await;
    m.sandbox.set("cards", "refunds", "pending").unwrap();
    let form = format!("payment_intent={}&metadata[refund_id]=R", m.paid_intent("A", "").await);
    assert_eq!(m.send("refunds", &form).await["status"], "pending");
    assert_eq!(m.refused("refunds", &form).await["code"], "charge_already_refunded");
    assert_eq!(m.sandbox.orders()[0].refunded_amount, "0.00");

    m.events().await;
    let (_, settled) = m.control("cards/payments/A/settle_refund", json!({ "refund": "R" })).await;
    assert_eq!(settled["state"], "succeeded");
    let event =
        json!({ "type": "refund.updated", "data": { "object": { "status": "succeeded" } } });
    has(&m.events().await.into(), json!([event]));
    assert_eq!(m.sandbox.orders()[0].refunded_amount, "10.00");
}

#[tokio::test]
async fn a_refund_that_fails_after_it_succeeded_gives_its_money_back() {
    let m = Merchant::start().await;
    let form = format!("payment_intent={}", m.paid_intent("A", "").await);
    m.sandbox.set_balance("cards", "USD", "0").unwrap();
    let refund = m.send("refunds", &form).await;
    assert_eq!(m.dollars().await, -1000);

    m.events().await;
    let payment = m.sandbox.payment("cards", "A");
    assert_eq!(payment.fail_refund(id(&refund)).unwrap().state, OrderState::Failed);
    assert_eq!(m.event_types().await, ["refund.failed", "refund.updated"]);
    let failed = m.get(&format!("refunds/{}", id(&refund))).await;
    assert!(failed["status"] == "failed" && failed["failure_reason"].is_string(), "{failed}");
    assert_eq!(m.dollars().await, 0);

    assert_eq!(payment.settle_refund(id(&refund)).unwrap_err().kind(), ErrorKind::WrongState);
    assert_eq!(payment.fail_refund("other").unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(m.send("refunds", &form).await["amount"], 1000);
}

#[tokio::test]
async fn a_refund_made_in_the_dashboard_has_no_metadata() {
    let m = Merchant::start().await;
    let (intent, other) = (m.paid_intent("A", "").await, m.paid_intent("B", "").await);
    m.send("refunds", &format!("payment_intent={other}")).await;
    m.events().await;
    let number = m.sandbox.payment("cards", "A").refund("2.50").unwrap();
    let listed = m.get(&format!("refunds?payment_intent={intent}")).await;
    has(&listed["data"], json!([{ "id": number, "amount": 250, "status": "succeeded" }]));
    assert_eq!(listed["data"][0]["metadata"], json!({}));
    let created = json!({ "type": "refund.created", "data": { "object": listed["data"][0] } });
    has(&m.events().await.into(), json!([created, { "type": "charge.refunded" }]));
}

#[tokio::test]
async fn a_refund_elsewhere_cannot_fail() {
    let m = Merchant::start().await;
    let payment = m.sandbox.payment("oc", "A");
    payment.create("10", "USD").unwrap();
    payment.settle().unwrap();
    let number = payment.refund("1").unwrap();
    assert_eq!(payment.fail_refund(&number).unwrap_err().kind(), ErrorKind::Unsupported);
}
