//! Replies that are easy to misread. The store is in test mode.

use payloom::sandbox::Fault;
use payloom::{ErrorKind, LineKind, Order, Result, StatementQuery, Status};
use serde_json::{Value, json};

use crate::sandbox::{query, start, won};

const TIME: &str = "2027-01-15T17:00:00+09:00";

fn with(mut object: Value, changes: Value) -> Value {
    object.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    object
}

/// How a payment of 10,000 won is read, with these changes to it.
async fn read(changes: Value) -> Result<Order> {
    let paid = json!({
        "id": "A-1",
        "storeId": "store-sandbox",
        "status": "PAID",
        "channel": { "type": "TEST" },
        "currency": "KRW",
        "amount": { "total": 10000, "paid": 10000, "discount": 0, "cancelled": 0 },
        "paidAt": TIME,
    });
    let (sandbox, korea) = start().await;
    sandbox.inject("korea", Fault::reply(200, &with(paid, changes).to_string())).unwrap();
    korea.find_order(&query()).await.map(Option::unwrap)
}

fn cancellation(id: &str, status: &str, amount: i64, trigger: &str) -> Value {
    json!({ "id": id, "status": status, "totalAmount": amount, "reason": "반품", "trigger": trigger })
}

#[tokio::test]
async fn a_coupon_is_no_underpayment() {
    let amount = json!({ "total": 10000, "paid": 9000, "discount": 1000, "cancelled": 0 });
    assert!(read(json!({ "amount": amount })).await.unwrap().is_paid(won("10000")));
}

#[tokio::test]
async fn cancelled_is_a_full_refund_only_if_it_was_paid() {
    let all = [cancellation("c-1", "SUCCEEDED", 10000, "CONSOLE")];
    let cancelled = json!({ "status": "CANCELLED", "cancellations": all });
    let refunded = read(cancelled.clone()).await.unwrap();
    assert_eq!(
        (refunded.status, refunded.refunded_amount),
        (Status::Succeeded, Some(won("10000")))
    );

    let closed = read(with(cancelled.clone(), json!({ "paidAt": null }))).await.unwrap();
    assert_eq!((closed.status, closed.refunds.len()), (Status::Cancelled, 0));

    let ours = with(all[0].clone(), json!({ "reason": "[refund:R-1]" }));
    let undated = with(cancelled, json!({ "paidAt": null, "cancellations": [ours] }));
    assert_eq!(read(undated).await.unwrap().status, Status::Succeeded);

    assert_eq!(read(json!({ "status": "CANCELLED" })).await.unwrap().status, Status::Unknown);
}

#[tokio::test]
async fn only_refunds_that_succeeded_are_in_the_total() {
    let order = read(json!({
        "status": "PARTIAL_CANCELLED",
        "amount": { "total": 10000, "paid": 10000, "discount": 0, "cancelled": 9000 },
        "cancellations": [
            cancellation("c-1", "SUCCEEDED", 2000, "API"),
            cancellation("c-2", "SUCCEEDED", 3000, "CHARGEBACK"),
            cancellation("c-3", "REQUESTED", 4000, "API"),
            cancellation("c-4", "FAILED", 500, "API"),
        ],
    }));
    let order = order.await.unwrap();
    assert_eq!(order.refunded_amount, Some(won("5000")));
    assert_eq!(order.refundable_amount(), Some(won("1000")));
    assert_eq!((order.refunds[1].amount, order.refunds[1].chargeback), (won("3000"), true));
}

#[tokio::test]
async fn a_dispute_holds_a_payment_and_a_whole_chargeback_undoes_it() {
    for (dispute, status) in [("UNRESOLVED", Status::Disputed), ("RESOLVED", Status::Succeeded)] {
        assert_eq!(
            read(json!({ "disputes": [{ "status": dispute }] })).await.unwrap().status,
            status
        );
    }
    let lost = [cancellation("c-1", "SUCCEEDED", 10000, "CHARGEBACK")];
    let order = read(json!({ "status": "CANCELLED", "cancellations": lost })).await.unwrap();
    assert_eq!((order.status, order.refunds.len()), (Status::Failed, 0));
}

#[tokio::test]
async fn a_payment_of_the_other_mode_or_another_store_is_an_error() {
    for (changes, words) in [
        (json!({ "channel": { "type": "LIVE" } }), "is on a LIVE channel"),
        (json!({ "channel": null }), "names no channel"),
        (json!({ "storeId": "store-other" }), "another store"),
    ] {
        let error = read(changes).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidReply);
        assert!(error.message().contains(words), "{error}");
    }
    let opened = json!({ "status": "READY", "channel": null, "paidAt": null });
    assert_eq!(read(opened).await.unwrap().status, Status::Pending);
}

#[tokio::test]
async fn a_statement_has_only_this_mode_and_each_refund_alone() {
    let paid = json!({
        "type": "PAID",
        "paymentId": "A-1",
        "storeId": "store-sandbox",
        "channel": { "type": "TEST" },
        "createdAt": TIME,
        "currency": "KRW",
        "totalAmount": { "total": 10000, "paid": 9000, "discount": 1000, "cancelled": 5000 },
        "eventAmount": 9000,
    });
    let lost = cancellation("c-2", "SUCCEEDED", 3000, "CHARGEBACK");
    let rows = [
        json!({}),
        json!({ "channel": { "type": "LIVE" } }),
        json!({ "storeId": "store-other" }),
        json!({ "type": "PARTIAL_CANCELLED", "eventAmount": -2000 }),
        json!({ "type": "PARTIAL_CANCELLED", "eventAmount": -3000, "cancellation": lost }),
        json!({ "type": "CANCELLED", "eventAmount": 0 }),
        json!({ "type": "ADJUSTED", "eventAmount": -7 }),
    ]
    .map(|changes| json!({ "cursor": "last", "paymentEvent": with(paid.clone(), changes) }));
    let (sandbox, korea) = start().await;
    let reply = Fault::reply(200, &json!({ "items": rows }).to_string());
    sandbox.inject("korea", reply.times(2)).unwrap();
    let [start, end] =
        ["2027-01-15T00:00:00Z", "2027-01-16T00:00:00Z"].map(|it| it.parse().unwrap());
    let day = StatementQuery::new(start, end).unwrap();

    let page = korea.statement(&day).await.unwrap();
    let lines: Vec<_> = page.lines.iter().map(|it| (it.kind, it.status, it.amount)).collect();
    let expected = [
        (LineKind::Payment, Status::Succeeded, won("10000")),
        (LineKind::Refund, Status::Succeeded, won("2000")),
        (LineKind::Reversal, Status::Succeeded, won("3000")),
        (LineKind::Other, Status::Succeeded, won("0")),
        (LineKind::Other, Status::Pending, won("7")),
    ];
    assert_eq!(lines, expected);

    let again = korea.statement(&day.with_cursor(page.next.unwrap())).await;
    assert_eq!(again.unwrap_err().kind(), ErrorKind::InvalidReply);
}
