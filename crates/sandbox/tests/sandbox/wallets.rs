use std::time::Duration;

use payloom_sandbox::credentials::{WALLETS_PAY_SECRET, WALLETS_PAYOUT_SECRET};
use payloom_sandbox::{Behaviour, ErrorKind, OrderState, Sandbox};
use serde_json::{Value, json};

use crate::merchant::{LIMIT, Merchant, now, reply, tampered, wallets_signature, with};

async fn php(m: &Merchant) -> (Value, Value) {
    let answer = m.wallets("balance/query", json!({ "currency": "PHP" })).await;
    let row = &answer["data"]["balances"][0];
    (row["available"].clone(), row["frozen"].clone())
}

#[tokio::test]
async fn an_underpayment_is_called_back_with_what_was_paid() {
    let m = Merchant::start_with(Sandbox::builder().balance("wallets", "PHP", "0")).await;
    let created = m.wallets("pay/create", m.payment("A")).await;
    assert_eq!(created["data"]["status"], "pending");
    assert_eq!(m.sandbox.payment("wallets", "A").settle_for("90").unwrap().paid_amount, "90.00");

    let [callback] = &m.callbacks().await[..] else { panic!("expected one callback") };
    assert_eq!(callback["sign"], wallets_signature(callback, WALLETS_PAY_SECRET));
    assert_eq!(callback["order_no"], created["data"]["order_no"]);
    let amounts = ["amount", "actual_amount", "fee_amount", "net_amount"].map(|k| &callback[k]);
    assert_eq!(amounts, [1_000_000, 900_000, 9_000, 891_000]);
    assert_eq!(php(&m).await, (json!(891_000), json!(0)));

    let query = json!({ "out_order_no": "A" });
    let found = m.wallets("pay/query", query.clone()).await;
    assert_eq!(found["data"]["notify_status"], "success");
    assert_eq!(found["data"]["actual_amount"], 900_000);
    m.sandbox.set_behaviour("wallets", Behaviour::Older).unwrap();
    assert!(m.wallets("pay/query", query).await["data"].get("actual_amount").is_none());
}

#[tokio::test]
async fn failed_and_expired_payments_are_silent_and_can_still_be_paid() {
    let m = Merchant::start().await;
    for id in ["failed", "pending"] {
        m.wallets("pay/create", m.payment(id)).await;
        let order = m.sandbox.payment("wallets", id);
        if id == "failed" { order.fail() } else { order.expire() }.unwrap();
        assert_eq!(
            m.wallets("pay/query", json!({ "out_order_no": id })).await["data"]["status"],
            id
        );
        assert_eq!(order.callbacks().unwrap(), []);
        order.settle().unwrap();
        order.wait_until_acknowledged(LIMIT).await.unwrap();
        assert_eq!(order.settle().unwrap_err().kind(), ErrorKind::WrongState);
    }
}

#[tokio::test]
async fn a_repeated_number_never_makes_a_second_order() {
    let m = Merchant::start().await;
    for (path, body, code) in
        [("pay/create", m.payment("A"), 300_101), ("payout/create", m.payout("A"), 300_201)]
    {
        m.sandbox.set_behaviour("wallets", Behaviour::Newer).unwrap();
        let first = m.wallets(path, body.clone()).await;
        assert_eq!(m.wallets(path, body.clone()).await["code"], code);
        m.sandbox.set_behaviour("wallets", Behaviour::Older).unwrap();
        assert_eq!(m.wallets(path, body.clone()).await, first);
        assert_eq!(m.wallets(path, with(body, "amount", 5)).await["code"], code);
    }
    assert_eq!(m.sandbox.orders().len(), 2);
}

#[tokio::test]
async fn a_payout_freezes_its_cost_and_a_return_gives_it_back() {
    let m = Merchant::start_with(Sandbox::builder().balance("wallets", "PHP", "201.99")).await;
    m.wallets("payout/create", m.payout("W")).await;
    assert_eq!(php(&m).await, (json!(1_009_900), json!(1_010_000)));
    assert_eq!(m.wallets("payout/create", m.payout("X")).await["code"], 300_501);

    let payout = m.sandbox.payout("wallets", "W");
    assert_eq!(payout.settle().unwrap().account.as_deref(), Some("0012345"));
    assert_eq!(php(&m).await, (json!(1_009_900), json!(0)));
    assert_eq!(payout.reverse().unwrap().paid_amount, "0.00");
    assert_eq!(php(&m).await, (json!(2_019_900), json!(0)));

    let callbacks = m.callbacks().await;
    assert_eq!(callbacks.iter().map(|c| &c["status"]).collect::<Vec<_>>(), ["success", "failed"]);
    assert!(callbacks.iter().all(|c| c["sign"] == wallets_signature(c, WALLETS_PAYOUT_SECRET)));
}

#[tokio::test]
async fn payouts_can_settle_by_themselves() {
    let m = Merchant::start_with(Sandbox::builder().settle_payouts_after(Duration::ZERO)).await;
    m.wallets("pay/create", m.payment("A")).await;
    m.wallets("payout/create", m.payout("W")).await;
    m.sandbox.payout("wallets", "W").wait_until_acknowledged(LIMIT).await.unwrap();
    let states: Vec<_> = m.sandbox.orders().iter().map(|order| order.state).collect();
    assert_eq!(states, [OrderState::Pending, OrderState::Succeeded]);
}

#[tokio::test]
async fn refunds_add_up_to_at_most_what_was_paid() {
    let m = Merchant::start().await;
    m.wallets("pay/create", m.payment("A")).await;
    let payment = m.sandbox.payment("wallets", "A");
    assert_eq!(payment.refund("1").unwrap_err().kind(), ErrorKind::WrongState);
    payment.settle_for("5").unwrap();
    let numbers = [payment.refund("2").unwrap(), payment.refund("3").unwrap()];
    assert_ne!(numbers[0], numbers[1]);
    assert_eq!(payment.refund("0.0001").unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(payment.record().unwrap().refunded_amount, "5.00");
    payment.reply_to_ticket("a=b&c").unwrap();

    let callbacks = m.callbacks().await;
    assert_eq!(callbacks[2]["refund_no"], numbers[1]);
    assert_eq!(callbacks[2]["amount"], 30_000);
    assert_eq!(callbacks[3]["content"], "a=b&c");
    assert!(callbacks.iter().all(|c| c["sign"] == wallets_signature(c, WALLETS_PAY_SECRET)));
}

#[tokio::test]
async fn each_bad_request_gets_its_code_and_makes_no_order() {
    let m = Merchant::start().await;
    for (field, value, status, code) in [
        ("api_key", json!("other"), 200, 100_000),
        ("timestamp", json!(now() - 400), 200, 100_101),
        ("timestamp", json!(i64::MIN), 200, 100_101),
        ("nonce", json!(""), 200, 100_001),
        ("amount", json!("100"), 400, 400),
        ("amount", json!(1.5), 400, 400),
        ("amount", json!(0), 400, 400),
        ("amount", json!(1_000_000_000_000_001_i64), 400, 400),
        ("account_no", json!(12_345), 200, 100_001),
        ("notify_url", json!("ftp://127.0.0.1/"), 200, 100_001),
        ("country", json!(null), 200, 300_404),
        ("pay_method", json!("bank"), 200, 300_406),
        ("bank_code", json!("NOPE"), 200, 300_407),
    ] {
        let got =
            reply(m.wallets_request("payout/create", with(m.payout("W"), field, value))).await;
        assert_eq!((got.0, &got.1["code"]), (status, &json!(code)), "{field}: {}", got.1);
    }
    let altered = tampered(m.wallets_request("payout/create", m.payout("W")), "0012345", "9");
    assert_eq!(reply(altered).await.1["code"], 100_104);
    assert_eq!(m.wallets("payout/query", json!({ "out_payout_no": "W" })).await["code"], 300_301);
    assert_eq!(m.sandbox.orders(), []);
}

#[tokio::test]
async fn a_replay_is_refused_with_or_without_a_nonce() {
    let m = Merchant::start().await;
    for nonce in [json!("once"), json!(null)] {
        let request = m.wallets_request("balance/query", json!({ "nonce": nonce }));
        assert_eq!(reply(request.try_clone().unwrap()).await.1["code"], 0);
        assert_eq!(reply(request).await.1["code"], 100_103);
    }
}

#[tokio::test]
async fn sixty_failures_lock_the_merchant_out_for_a_minute() {
    let m = Merchant::start().await;
    for _ in 0..60 {
        assert_eq!(m.wallets("balance/query", json!({ "sign": "00" })).await["code"], 100_104);
    }
    assert_eq!(m.wallets("balance/query", json!({})).await["code"], 100_106);
    m.sandbox.set_clock_offset(61).unwrap();
    assert_eq!(m.wallets("balance/query", json!({})).await["code"], 0);
}

#[tokio::test]
async fn a_receipt_link_needs_a_paid_payout_and_expires() {
    let m = Merchant::start().await;
    m.wallets("payout/create", m.payout("W")).await;
    let which = json!({ "out_payout_no": "W" });
    assert_eq!(m.wallets("payout/receipt/query", which.clone()).await["code"], 300_410);
    assert_eq!(m.wallets("payout/proof/query", which.clone()).await["code"], 300_409);
    m.wallets("payout/test/complete", with(which.clone(), "result", "success")).await;

    let receipt = m.wallets("payout/receipt/query", which).await;
    let url = format!("{}{}", m.sandbox.url(), receipt["data"]["receipt_url"].as_str().unwrap());
    let image = m.http.get(&url).send().await.unwrap().bytes().await.unwrap();
    assert!(image.starts_with(b"\x89PNG"));
    assert_eq!(reply(m.http.get(format!("{url}0"))).await.0, 403);
    m.sandbox.set_clock_offset(3601).unwrap();
    assert_eq!(reply(m.http.get(url)).await.0, 403);
}

#[tokio::test]
async fn the_firewall_wants_a_user_agent() {
    let m = Merchant::start().await;
    let url = format!("{}/version", m.sandbox.base_url("wallets").unwrap());
    assert_eq!(reply(m.http.get(&url)).await.1["data"]["base_path"], "/api/open/v1");
    let bare = reqwest::Client::builder().no_proxy().build().unwrap();
    assert_eq!(bare.get(url).send().await.unwrap().status(), 403);
}
