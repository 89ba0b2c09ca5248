//! Giving an order its outcome on a person's word, and taking that back.

use payloom_core::{Direction, ErrorKind, Status};
use payloom_ledger::{OrderStatus, ReviewKind};

use crate::harness::*;

pub(crate) async fn mark_on_the_wrong_order_can_be_undone(shop: Shop) {
    let _workers = shop.work();
    shop.ledger.create_attributed_payment("wallets", &payment("A"), &sale()).await.unwrap();
    shop.ledger.mark_succeeded("A", "on the statement").await.unwrap();
    let order = shop.ledger.undo_mark("A", "it was another order").await.unwrap();
    assert_eq!(order.status, OrderStatus::Pending);
    assert_eq!(shop.ledger.undo_mark("A", "again").await.unwrap_err().kind(), ErrorKind::Conflict);

    shop.poll_for(2 * STALE).await;
    shop.wallets.pay("A");
    shop.poll_after(STALE).await;
    shop.drain().await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "reversed", "payment_succeeded"]);
    assert_eq!(shop.creators.history("A"), [SOLD, "cancelled", SOLD]);
}

pub(crate) async fn marked_order_is_still_polled(shop: Shop) {
    for id in ["wrong", "right"] {
        shop.pay("wallets", id).await.unwrap();
        shop.ledger.mark_succeeded(id, "on the statement").await.unwrap();
    }
    shop.wallets.set("wrong", Status::Failed);
    shop.wallets.pay("right");
    let _workers = shop.work();
    shop.poll_for(2 * STALE).await;
    assert_eq!(shop.story("wrong").await, ["payment_succeeded", "reversed"]);
    let undone = shop.ledger.undo_mark("right", "a slip").await;
    assert_eq!(undone.unwrap_err().kind(), ErrorKind::Conflict, "the provider has said the same");
}

pub(crate) async fn failing_a_payout_asks_its_provider_first(shop: Shop) {
    shop.exchange.inject(Fault::LoseReply);
    shop.pay_out("exchange", "W").await.unwrap_err();
    shop.exchange.pay("W");
    let error = shop.ledger.mark_failed("W", "no reply").await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conflict);
    assert_eq!(shop.story("W").await, ["payout_succeeded"]);
}

pub(crate) async fn payout_that_may_be_under_way_fails_only_by_force(shop: Shop) {
    for (id, fault) in [("arrived", Fault::LoseReply), ("may-arrive", Fault::LoseRequest)] {
        shop.exchange.inject(fault);
        shop.pay_out("exchange", id).await.unwrap_err();
        shop.advance(2);
        for failing in [true, false] {
            shop.exchange.fail_queries(failing);
            let error = shop.ledger.mark_failed(id, "no reply").await.unwrap_err();
            assert_eq!((error.kind(), error.field()), (ErrorKind::Conflict, Some("force")));
        }
        assert_eq!(shop.story(id).await, NOTHING);
        shop.ledger.force_failed(id, "they have stopped it").await.unwrap();
        assert_eq!(shop.story(id).await, ["payout_failed"]);
    }
}

pub(crate) async fn failure_after_an_undone_mark_reaches_whoever_reviews_a_success(shop: Shop) {
    shop.expect(Direction::Payout, "W").await;
    shop.ledger.mark_failed("W", "not on the statement").await.unwrap();
    shop.tell("oc", shop.oc.pay("W")).await;
    shop.ledger.undo_mark("W", "it was another order").await.unwrap();
    shop.only_review(ReviewKind::PaidAfterFailure).await;

    let failed = shop.oc.set("W", Status::Failed);
    shop.tell("oc", failed.clone()).await;
    let kinds: Vec<_> = shop.reviews().await.iter().map(|review| review.kind).collect();
    assert_eq!(kinds, [ReviewKind::PaidAfterFailure, ReviewKind::Contradiction]);
    assert_eq!(shop.tell("oc", failed).await.events, []);
}
