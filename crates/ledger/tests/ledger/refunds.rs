//! Refunds that the shop records by hand.

use payloom_core::ErrorKind;
use payloom_ledger::ReviewKind;

use crate::harness::*;

pub(crate) async fn review_asks_whether_a_recorded_and_a_reported_refund_are_one(shop: Shop) {
    let _workers = shop.work();
    for (id, refunds, total) in [("one", 1, "20"), ("two", 2, "40")] {
        shop.sell(id).await;
        shop.ledger.record_refund(id, "ours", php("20")).await.unwrap();
        shop.tell("wallets", refund(id, "theirs", "20")).await;
        assert_eq!(shop.order(id).await.refunded_amount, Some(php("20")));
        let review = shop.only_review(ReviewKind::DuplicateRefund).await;
        match refunds {
            1 => shop.ledger.reject_review(review.id, "the same").await.unwrap(),
            _ => shop.ledger.accept_review(review.id, "another").await.unwrap(),
        };
        shop.tell("wallets", refund(id, "theirs", "20")).await;
        shop.drain().await;
        assert_eq!(shop.order(id).await.refunded_amount, Some(php(total)));
        assert_eq!(shop.creators.history(id)[1..], vec!["refunded 20.00 PHP"; refunds]);
        assert_eq!(shop.reviews().await, []);
    }
}

pub(crate) async fn recorded_refund_can_be_taken_back(shop: Shop) {
    shop.sell("A").await;
    shop.ledger.record_refund("A", "R1", php("20")).await.unwrap();
    for _ in 0..2 {
        let order = shop.ledger.undo_refund("A", "R1", "never made").await.unwrap();
        assert_eq!(order.refunded_amount, None);
    }
    assert_eq!(shop.story("A").await[..3], ["payment_succeeded", "refunded", "refund_failed"]);
    let movements = ["payment 100.00 PHP", "refund -20.00 PHP", "correction 20.00 PHP"];
    assert_eq!(shop.movements("A").await, movements);
    shop.only_review(ReviewKind::SaleShort).await;

    shop.tell("wallets", refund("A", "theirs", "5")).await;
    let refusals = [
        shop.ledger.record_refund("A", "R1", php("20")).await,
        shop.ledger.undo_refund("A", "theirs", "never made").await,
        shop.ledger.undo_refund("A", "missing", "never made").await,
    ];
    let kinds = [ErrorKind::Conflict, ErrorKind::Conflict, ErrorKind::NotFound];
    assert_eq!(refusals.map(|refusal| refusal.unwrap_err().kind()), kinds);
}
