//! Balance transactions: the sandbox's, and those that only a real account has.

use std::time::Duration;

use payloom::sandbox::{Fault, Ruling};
use payloom_core::{
    CaptureRequest, ErrorKind, LineKind, PaymentProvider, StatementLine, StatementQuery, Timestamp,
};
use serde_json::{Value, json};

use crate::sandbox::{World, money, payment, query};

fn today() -> StatementQuery {
    let (now, hour) = (Timestamp::now(), Duration::from_secs(3600));
    StatementQuery::new(now - hour, now + hour).unwrap()
}

fn brief(line: &StatementLine) -> String {
    let fee = line.fee.map_or("none".to_owned(), |fee| fee.to_string());
    let order = line.order_id.as_deref().unwrap_or("-");
    format!("{order} {} {} {}, fee {fee}", line.kind, line.status, line.amount)
}

impl World {
    /// Oldest first.
    async fn lines(&self, mut query: StatementQuery) -> Vec<StatementLine> {
        let mut lines = Vec::new();
        loop {
            let page = self.stripe().statement(&query).await.unwrap();
            lines.extend(page.lines);
            let Some(next) = page.next else { return lines.into_iter().rev().collect() };
            query = query.with_cursor(next);
        }
    }

    fn answer_with(&self, data: Value, has_more: bool) {
        let body = json!({ "data": data, "has_more": has_more }).to_string();
        self.0.inject("cards", Fault::reply(200, &body)).unwrap();
    }
}

/// A transaction on a balance in euros, for a payment of 1,500 yen.
fn transaction(category: &str, amount: i64, fee: i64, status: &str) -> Value {
    let intent = json!({ "id": "pi_1", "metadata": { "payloom": "default", "order_id": "A-1" } });
    let source = json!({
        "id": "x_1", "status": status, "amount": 1500, "amount_captured": 1500, "currency": "jpy",
        "payment_intent": intent,
    });
    json!({
        "id": format!("txn_{category}_{status}"), "reporting_category": category, "amount": amount,
        "fee": fee, "currency": "eur", "created": 1_800_000_000, "source": source,
    })
}

async fn read(data: Value) -> Vec<StatementLine> {
    let world = World::start().await;
    world.answer_with(data, false);
    world.stripe().statement(&today()).await.unwrap().lines
}

#[tokio::test]
async fn refunds_and_disputes_stand_as_they_do_now_under_the_ids_that_a_query_gives() {
    let world = World::paid(payment("card").with_manual_capture()).await;
    let capture = CaptureRequest::new(query()).unwrap().with_amount(money("80 USD")).unwrap();
    world.stripe().capture_payment(&capture).await.unwrap();
    world.refund("R-1", "5 USD").await.unwrap();
    let truth = world.truth();
    truth.fail_refund(&truth.refund("6").unwrap()).unwrap();
    for (amount, ruling) in [("7", Ruling::Dismiss), ("8", Ruling::Cancel)] {
        truth.dispute_for(amount).unwrap();
        truth.resolve(ruling).unwrap();
    }
    let order = world.order().await;
    truth.dispute_for("9").unwrap();

    let lines = world.lines(today()).await;
    let expected = [
        "A-1 payment succeeded 80.00 USD, fee 0.80 USD",
        "A-1 refund succeeded 5.00 USD, fee 0.00 USD",
        "A-1 refund failed 6.00 USD, fee 0.00 USD",
        "A-1 refund failed 6.00 USD, fee 0.00 USD",
        "A-1 reversal failed 7.00 USD, fee 0.00 USD",
        "A-1 reversal failed 7.00 USD, fee 0.00 USD",
        "A-1 reversal succeeded 8.00 USD, fee 0.00 USD",
        "A-1 reversal pending 9.00 USD, fee 0.00 USD",
    ];
    assert_eq!(Vec::from_iter(lines.iter().map(brief)), expected);
    assert!(lines.iter().all(|line| line.provider_ref == order.other_ref));
    assert_eq!((lines[0].time, order.refunds.len()), (order.finished_at, 4));
    for line in &lines[1..7] {
        let told = order.refunds.iter().find(|it| Some(&it.refund_ref) == line.refund_ref.as_ref());
        let told = told.unwrap();
        assert_eq!((&told.refund_id, told.status), (&line.refund_id, line.status));
        assert_eq!(told.chargeback, line.kind == LineKind::Reversal);
    }
}

#[tokio::test]
async fn others_money_names_no_order_and_every_page_is_read() {
    let world = World::paid(payment("intent")).await;
    for index in 0..40 {
        let marks = [json!({ "payloom": "outlet", "order_id": "A-1" }), json!({})];
        let body = json!({ "metadata": marks[index % 2] });
        let made = world.0.control("cards", "foreign_payment", &body).unwrap();
        let foreign = world.0.payment("cards", made["provider_ref"].as_str().unwrap());
        foreign.refund("100").unwrap();
        foreign.dispute().unwrap();
    }
    let lines = world.lines(today()).await;
    assert_eq!(lines[0].kind, LineKind::Payment);
    let others = Vec::from_iter(lines[1..].iter().map(brief));
    assert_eq!(others, ["- other succeeded 100.00 USD, fee none"; 120]);
}

#[tokio::test]
async fn periods_that_meet_inside_a_second_share_no_line() {
    let world = World::paid(payment("intent")).await;
    let paid_at = world.order().await.finished_at.unwrap();
    for (edge, before) in [(paid_at, 0), (paid_at + Duration::from_millis(1), 1)] {
        let first = world.lines(StatementQuery::new(today().start(), edge).unwrap()).await;
        let second = world.lines(StatementQuery::new(edge, today().end()).unwrap()).await;
        assert_eq!((first.len(), second.len()), (before, 1 - before));
    }
}

#[tokio::test]
async fn each_category_is_read_in_the_currency_of_its_source() {
    let lines = read(json!([
        transaction("charge", 930, 39, "succeeded"),
        transaction("charge", 930, 39, "pending"),
        transaction("charge_failure", -930, -39, "succeeded"),
        transaction("refund", -930, 0, "canceled"),
        transaction("dispute", -930, 2000, "under_review"),
        transaction("dispute", -930, 0, "prevented"),
        transaction("partial_capture_reversal", -100, 0, "succeeded"),
        transaction("payout", -5000, 0, "paid"),
        transaction("fee", -200, 38, ""),
    ]));
    let expected = [
        "A-1 payment succeeded 1500 JPY, fee 0.39 EUR",
        "A-1 payment pending 1500 JPY, fee 0.39 EUR",
        "A-1 payment failed 1500 JPY, fee -0.39 EUR",
        "A-1 refund failed 1500 JPY, fee 0.00 EUR",
        "A-1 reversal pending 1500 JPY, fee 20.00 EUR",
        "A-1 other pending 9.30 EUR, fee 0.00 EUR",
        "- other succeeded 1.00 EUR, fee 0.00 EUR",
        "- other succeeded 50.00 EUR, fee 0.00 EUR",
        "- other succeeded 0.00 EUR, fee 2.38 EUR",
    ];
    assert_eq!(Vec::from_iter(lines.await.iter().map(brief)), expected);
}

#[tokio::test]
async fn an_odd_transaction_is_a_pending_line_and_a_repeat_is_none() {
    let good = transaction("charge", 930, 39, "succeeded");
    let (mut unreadable, mut bare) = (transaction("refund", -930, 0, "succeeded"), good.clone());
    unreadable["source"]["amount"] = "much".into();
    (bare["id"], bare["source"]) = ("txn_bare".into(), Value::Null);
    let lines = read(json!([unreadable, bare, 7, good, good])).await;
    let seen =
        lines.iter().map(|it| (it.kind.as_str(), it.status.as_str(), it.provider_ref.as_deref()));
    let expected = [
        ("other", "pending", Some("pi_1")),
        ("other", "pending", Some("txn_bare")),
        ("other", "pending", None),
        ("payment", "succeeded", Some("pi_1")),
    ];
    assert_eq!(Vec::from_iter(seen), expected);
}

#[tokio::test]
async fn a_list_that_does_not_advance_is_an_error() {
    let world = World::start().await;
    world.answer_with(json!([{ "id": "txn_1" }]), true);
    let error = world.stripe().statement(&today().with_cursor("txn_1")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidReply);
}
