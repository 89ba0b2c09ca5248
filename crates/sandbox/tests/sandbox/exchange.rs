use payloom_sandbox::{Behaviour, OrderState, Ruling, Sandbox};
use serde_json::{Value, json};

use crate::merchant::{Merchant, reply, tampered, with};

pub(crate) fn payment(id: &str) -> Value {
    json!({
        "symbolid": 104, "finance_no": "ch-1", "finance": { "html_field": {} }, "method": "api",
        "out_orderno": id, "amount": "8.20", "attach_params": "cart 7",
    })
}

fn payout(id: &str) -> Value {
    let payee = json!({ "bank_no": "0012345", "bank_name": "银行卡", "receiver": "测试" });
    json!({
        "symbolid": 104, "finance": { "finance_no": "ch-2", "html_field": payee }, "method": "api",
        "out_orderno": id, "amount": "500.00",
    })
}

async fn status(m: &Merchant, id: &str) -> Value {
    m.exchange_query(&format!("out_orderno={id}")).await.1["data"]["status"].clone()
}

#[tokio::test]
async fn a_repeated_payout_number_pays_twice_until_the_balance_ends() {
    let m = Merchant::start_with(Sandbox::builder().balance("exchange", "CNY", "1100")).await;
    for code in [200, 200, 409_001] {
        assert_eq!(
            reply(m.exchange_request("merchant/sell/up", &payout("W"))).await.1["code"],
            code
        );
    }
    let [first, second] = &m.sandbox.orders()[..] else { panic!("expected two payouts") };
    assert_eq!([&first.order_id, &second.order_id], ["W", "W"]);
    let settled = m.sandbox.payout("exchange", &first.provider_ref).settle().unwrap();
    assert_eq!(settled.provider_ref, first.provider_ref);
    assert_eq!(m.exchange_query("out_orderno=W").await.1["data"]["orderno"], second.provider_ref);
}

#[tokio::test]
async fn each_step_has_its_status_and_its_callback_in_order() {
    let m = Merchant::start().await;
    reply(m.exchange_request("order/match", &payment("A"))).await;
    let order = m.sandbox.payment("exchange", "A");
    assert_eq!(status(&m, "A").await, 1);
    assert_eq!(order.claim_paid().unwrap().paid_amount, "0.00");
    assert_eq!(status(&m, "A").await, 2);
    order.await_release().unwrap();
    assert_eq!(status(&m, "A").await, 7);
    order.fail().unwrap();
    assert_eq!(status(&m, "A").await, 4);
    assert_eq!(order.settle().unwrap().paid_amount, "8.20");
    assert_eq!(status(&m, "A").await, 3);
    order.dispute().unwrap();
    assert_eq!(status(&m, "A").await, 6);
    order.resolve(Ruling::Cancel).unwrap();
    assert_eq!(status(&m, "A").await, 5);

    let callbacks = m.callbacks().await;
    let types: Vec<_> = callbacks.iter().map(|c| c["type"].as_str().unwrap()).collect();
    let expected = ["PENDING", "PAID", "RELEASING", "CANCEL", "COMPLETED", "DISPUTE_RESULT"];
    assert_eq!(types, expected.map(|name| format!("ORDER_CALLBACK_{name}")));
    assert_eq!(callbacks[5]["dispute_result_action"], 2);
    assert!(callbacks.iter().all(|c| c["attach_params"] == "cart 7"));
}

#[tokio::test]
async fn a_dispute_can_go_either_way() {
    let m = Merchant::start().await;
    for (was_paid, ruling, state, paid) in [
        (true, Ruling::Cancel, OrderState::Reversed, "0.00"),
        (true, Ruling::Dismiss, OrderState::Succeeded, "8.20"),
        (false, Ruling::Complete, OrderState::Succeeded, "8.20"),
        (false, Ruling::Dismiss, OrderState::Cancelled, "0.00"),
    ] {
        reply(m.exchange_request("order/match", &payment("A"))).await;
        let order = m.sandbox.payment("exchange", "A");
        if was_paid { order.settle() } else { order.cancel() }.unwrap();
        order.dispute().unwrap();
        let after = order.resolve(ruling).unwrap();
        assert_eq!((after.state, after.paid_amount.as_str()), (state, paid));
    }
    // Two payments of 8.20 stand, each less a fee of 0.08.
    let balance = m.sandbox.balances().into_iter().find(|one| one.provider == "exchange");
    assert_eq!(balance.unwrap().available, "100000016.24");
}

#[tokio::test]
async fn the_two_generations_differ_as_the_vendors_files_do() {
    let m = Merchant::start().await;
    let request = || m.exchange_request("order/match", &with(payment("new"), "symbolid", 102));
    assert!(reply(request()).await.1["data"].get("body").is_none());
    let found = m.exchange_query("out_orderno=new").await.1;
    assert_eq!(found["data"]["body"]["pay_url"], json!(m.sandbox.orders()[0].link));
    assert_eq!(found["data"]["settlement"], json!({}));
    assert!(found["data"]["expire_at"].as_str().unwrap().ends_with("+08:00"));
    let callback = &m.callbacks().await[0];
    assert!(callback["business"] == 3 && callback["adno"].is_string());

    m.sandbox.set_behaviour("exchange", Behaviour::Older).unwrap();
    assert_eq!(reply(request()).await.1["code"], 401_015);
    reply(m.exchange_request("order/match", &payment("old"))).await;
    let found = m.exchange_query("out_orderno=old").await.1;
    assert_eq!(found["code"], 200);
    assert!(found["data"].get("body").is_none() && found["data"]["out_orderno"].is_null());
    let callback = &m.callbacks().await[1];
    assert!(callback["business"] == "3" && callback["ad_id"].is_u64());
}

#[tokio::test]
async fn the_query_must_be_signed_in_its_canonical_form() {
    let m = Merchant::start().await;
    reply(m.exchange_request("order/match", &payment("a b~*"))).await;
    assert_eq!(m.exchange_query("out_orderno=a+b~%2A").await.0, 200);
    assert_eq!(m.exchange_query("out_orderno=a%20b~*").await.0, 401);
    let (status, body) = m.exchange_query("out_orderno=none").await;
    assert_eq!((status, &body["code"], &body["data"]), (404, &json!(404), &json!("")));
}

#[tokio::test]
async fn a_bad_request_makes_no_order() {
    let m = Merchant::start().await;
    for (field, value) in [
        ("amount", json!("1.234")),
        ("amount", json!("-1")),
        ("amount", json!(8.2)),
        ("finance_no", json!("ch-9")),
        ("method", json!("web")),
    ] {
        let got = reply(m.exchange_request("order/match", &with(payment("A"), field, value))).await;
        assert_eq!((got.0, &got.1["code"]), (200, &json!(401_015)));
        assert!(got.1["msg"].as_str().unwrap().contains(field), "{}", got.1);
    }
    let request = || m.exchange_request("order/match", &payment("A"));
    assert_eq!(reply(tampered(request(), "8.20", "9.20")).await.0, 401);
    m.sandbox.set_clock_offset(-400).unwrap();
    assert_eq!(reply(request()).await.0, 401);
    assert_eq!(m.sandbox.orders(), []);
}
