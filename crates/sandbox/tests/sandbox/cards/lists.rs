use reqwest::Method;
use serde_json::{Value, json};

use super::{has, id};
use crate::merchant::{Merchant, now, reply};

fn orders(list: &Value) -> Vec<&str> {
    let data = list["data"].as_array().unwrap().iter();
    data.map(|one| one["metadata"]["order_id"].as_str().unwrap()).collect()
}

#[tokio::test]
async fn a_list_gives_the_newest_ten_and_pages_on_from_the_last_id() {
    let m = Merchant::start().await;
    for number in 1..=12 {
        m.session(&format!("S{number}")).await;
        m.intent(&format!("I{number}"), "").await;
    }
    for (path, letter) in [("checkout/sessions", "S"), ("payment_intents", "I")] {
        let first = m.get(path).await;
        let newest: Vec<_> = (3..=12).rev().map(|number| format!("{letter}{number}")).collect();
        assert_eq!(orders(&first), newest);
        assert_eq!(first["has_more"], true);
        let rest = m.get(&format!("{path}?limit=2&starting_after={}", id(&first["data"][9]))).await;
        assert_eq!(orders(&rest), [format!("{letter}2"), format!("{letter}1")]);
        assert_eq!(rest["has_more"], false);
    }
}

#[tokio::test]
async fn created_includes_its_lower_bound_and_excludes_its_upper() {
    let m = Merchant::start().await;
    let mut times = Vec::new();
    for (hour, order) in [(0, "A"), (1, "B"), (2, "C")] {
        m.sandbox.set_clock_offset(hour * 3600).unwrap();
        let path = format!("checkout/sessions/{}", m.session(order).await);
        times.push(m.get(&path).await["created"].take());
    }
    let path = format!("checkout/sessions?created[gte]={}&created%5Blt%5D={}", times[1], times[2]);
    assert_eq!(orders(&m.get(&path).await), ["B"]);
}

#[tokio::test]
async fn an_intent_leads_to_its_session() {
    let m = Merchant::start().await;
    let (session, _) = (m.session("A").await, m.session("B").await);
    m.sandbox.payment("cards", "A").settle().unwrap();
    let intents = m.get("payment_intents?expand[0]=data.latest_charge").await;
    has(&intents["data"], json!([{ "latest_charge": { "object": "charge" } }]));
    let sessions_of = |intent: &str| format!("checkout/sessions?payment_intent={intent}");
    has(&m.get(&sessions_of(id(&intents["data"][0]))).await["data"], json!([{ "id": session }]));
    has(&m.get(&sessions_of(&m.intent("C", "").await)).await["data"], json!([]));
}

#[tokio::test]
async fn a_search_by_metadata_can_lag() {
    let m = Merchant::start().await;
    m.intent("A", "").await;
    m.intent("B", "").await;
    let search = "payment_intents/search?query=metadata['order_id']:'A'";
    assert_eq!(orders(&m.get(search).await), ["A"]);
    m.sandbox.set("cards", "search_lag", "3600").unwrap();
    has(&m.get(search).await["data"], json!([]));
}

#[tokio::test]
async fn the_statement_names_each_movements_source() {
    let m = Merchant::start().await;
    let intent = m.paid_intent("A", "").await;
    let payment = m.sandbox.payment("cards", "A");
    payment.fail_refund(&payment.refund("2").unwrap()).unwrap();
    payment.dispute_for("3").unwrap();
    let line = |category, amount, object| {
        let source = json!({ "object": object, "payment_intent": intent });
        json!({ "reporting_category": category, "amount": amount, "source": source })
    };
    let path = format!("balance_transactions?created[lt]={}&expand[0]=data.source", now() + 3600);
    let lines = json!([
        line("dispute", -300, "dispute"),
        line("refund_failure", 200, "refund"),
        line("refund", -200, "refund"),
        line("charge", 1000, "charge"),
    ]);
    has(&m.get(&path).await["data"], lines);
}

#[tokio::test]
async fn the_sandboxs_own_statement_has_each_refund_and_dispute_once_under_stripes_id() {
    let m = Merchant::start().await;
    m.intent("declined", "").await;
    m.sandbox.payment("cards", "declined").fail().unwrap();
    m.paid_intent("A", "").await;
    let payment = m.sandbox.payment("cards", "A");
    payment.fail_refund(&payment.refund("2").unwrap()).unwrap();
    payment.dispute_for("3").unwrap();
    assert_eq!(m.statement("cards")[2], "A reversal pending 3.00 USD");
    payment.resolve(payloom_sandbox::Ruling::Dismiss).unwrap();
    payment.reverse().unwrap();
    let expected = [
        "A payment succeeded 10.00 USD, fee 0.10 USD",
        "A refund failed 2.00 USD",
        "A reversal failed 3.00 USD",
        "A reversal succeeded 10.00 USD",
    ];
    assert_eq!(m.statement("cards"), expected);
    let lines = m.sandbox.statement("cards", ..).unwrap();
    assert_eq!(json!(lines[1].refund_ref), m.get("refunds").await["data"][0]["id"]);
    assert_eq!(json!(lines[3].refund_ref), m.get("disputes").await["data"][0]["id"]);
}

#[tokio::test]
async fn a_wrong_parameter_of_a_list_is_named() {
    let m = Merchant::start().await;
    let circle = ".source.balance_transaction".repeat(100);
    let deep = format!("balance_transactions?expand[0]=data{circle}");
    for (path, param) in [
        (deep.as_str(), "expand"),
        ("refunds?limit=0", "limit"),
        ("refunds?limit=101", "limit"),
        ("refunds?starting_after=re_none", "starting_after"),
        ("checkout/sessions?client_reference_id=A", "client_reference_id"),
        ("payment_intents?expand[0]=latest_charge", "expand"),
        ("payment_intents?expand[0]=data.amount", "expand"),
        ("payment_intents?created[gte]=today", "created[gte]"),
        ("payment_intents/search?query=metadata['", "query"),
    ] {
        let (status, body) = reply(m.cards(Method::GET, path)).await;
        assert_eq!((status, &body["error"]["param"]), (400, &json!(param)), "{path}");
    }
}
