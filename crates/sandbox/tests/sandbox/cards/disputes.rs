use payloom_sandbox::{ErrorKind, OrderState, Ruling};
use serde_json::json;

use super::has;
use crate::merchant::Merchant;

#[tokio::test]
async fn a_dispute_withdraws_its_money_at_once_and_winning_returns_it() {
    let m = Merchant::start().await;
    let intent = m.paid_intent("A", "").await;
    m.sandbox.set_balance("cards", "USD", "0").unwrap();
    m.events().await;
    let (payment, list) =
        (m.sandbox.payment("cards", "A"), format!("disputes?payment_intent={intent}"));
    payment.dispute().unwrap();
    assert_eq!(m.event_types().await, ["charge.dispute.created", "charge.dispute.funds_withdrawn"]);
    let open = json!({ "status": "needs_response", "amount": 1000, "payment_intent": intent });
    has(&m.get(&list).await["data"], json!([open]));
    has(
        &m.get(&format!("payment_intents/{intent}?expand[0]=latest_charge")).await,
        json!({ "status": "succeeded", "latest_charge": { "disputed": true } }),
    );
    let refund = format!("payment_intent={intent}");
    assert_eq!(m.refused("refunds", &refund).await["code"], "charge_disputed");
    assert_eq!(m.dollars().await, -1000);

    assert_eq!(payment.resolve(Ruling::Dismiss).unwrap().state, OrderState::Succeeded);
    assert_eq!(m.event_types().await, ["charge.dispute.closed", "charge.dispute.funds_reinstated"]);
    let lines = json!([{ "amount": -1000 }, { "amount": 1000 }]);
    has(&m.get(&list).await["data"], json!([{ "status": "won", "balance_transactions": lines }]));
    assert_eq!(m.dollars().await, 0);
}

#[tokio::test]
async fn a_payment_is_reversed_only_when_all_of_it_is_lost() {
    let m = Merchant::start().await;
    let list = format!("disputes?payment_intent={}", m.paid_intent("A", "").await);
    m.sandbox.set_balance("cards", "USD", "0").unwrap();
    let payment = m.sandbox.payment("cards", "A");
    m.control("cards/payments/A/dispute_for", json!({ "amount": "3" })).await;
    let truth = payment.resolve(Ruling::Cancel).unwrap();
    assert_eq!((truth.state, truth.charged_back_amount.as_str()), (OrderState::Succeeded, "3.00"));
    assert_eq!(m.dollars().await, -300);

    assert_eq!(payment.dispute_for("7.01").unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(payment.reverse().unwrap().state, OrderState::Reversed);
    let lost = |amount| json!({ "status": "lost", "amount": amount });
    has(&m.get(&list).await["data"], json!([lost(700), lost(300)]));
    assert_eq!(m.dollars().await, -1000);
}

#[tokio::test]
async fn an_unpaid_payment_cannot_be_disputed() {
    let m = Merchant::start().await;
    m.intent("A", "").await;
    assert_eq!(
        m.sandbox.payment("cards", "A").dispute().unwrap_err().kind(),
        ErrorKind::WrongState
    );
}
