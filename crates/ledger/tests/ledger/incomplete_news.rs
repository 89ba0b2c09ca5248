//! News that leaves something out, or that an earlier decision might be taken to cover.

use payloom_core::{Direction, ErrorKind, Event, Order, Status};
use payloom_ledger::{OrderStatus, ReviewKind};

use crate::harness::*;

/// The callback of an underpayment, at a provider whose queries do not give the sum.
fn underpay(shop: &Shop, id: &str) -> Order {
    let callback = shop.wallets.pay_only(id, php("60"));
    shop.wallets.change(id, |order| order.paid_amount = None);
    callback
}

pub(crate) async fn answer_without_the_sum_does_not_make_a_late_underpayment_whole(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.tell("wallets", shop.wallets.set("A", Status::Failed)).await;
    shop.tell("wallets", underpay(&shop, "A")).await;
    assert_eq!(shop.ask_twice("A", 15).await.status, OrderStatus::Failed);
    assert_eq!(shop.only_review(ReviewKind::Underpaid).await.reported.paid_amount, Some(php("60")));
}

pub(crate) async fn earlier_order_that_was_underpaid_is_not_credited_whole(shop: Shop) {
    shop.wallets.make(Direction::Payment, "A", php("100"));
    shop.tell("wallets", underpay(&shop, "A")).await;
    assert_eq!(shop.pay("wallets", "A").await.unwrap_err().kind(), ErrorKind::Conflict);
    shop.ledger.refresh("A").await.unwrap();
    shop.ledger.accept_review(shop.reviews().await[0].id, "it is ours").await.unwrap();
    shop.only_review(ReviewKind::Underpaid).await;
    assert_eq!(shop.order("A").await.paid_amount, None);
}

pub(crate) async fn first_word_of_the_sum_counts_whatever_its_time(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let mut callback = underpay(&shop, "A");
    callback.finished_at = Some(shop.now());
    shop.advance(1);
    shop.wallets.change("A", |order| order.finished_at = Some(shop.now()));
    shop.ledger.refresh("A").await.unwrap();
    shop.tell("wallets", callback).await;
    shop.only_review(ReviewKind::Underpaid).await;
}

pub(crate) async fn crediting_the_whole_settles_the_review_of_a_part(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.tell("wallets", shop.wallets.pay_only("A", php("60"))).await;
    shop.tell("wallets", shop.wallets.pay("A")).await;
    shop.ledger.accept_review(shop.reviews().await[1].id, "the rest came").await.unwrap();
    assert_eq!(
        (shop.order("A").await.paid_amount, shop.reviews().await),
        (Some(php("100")), vec![])
    );
}

pub(crate) async fn failure_that_was_reviewed_before_a_credit_is_new_after_it(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    shop.oc.change("A", |order| order.amount = Some(php("99")));
    for status in [Status::Failed, Status::Succeeded, Status::Failed] {
        shop.tell("oc", shop.oc.set("A", status)).await;
        shop.ledger.accept_review(shop.reviews().await[0].id, "looked up").await.unwrap();
    }
    assert_eq!(shop.order("A").await.status, OrderStatus::Reversed);
}

pub(crate) async fn payout_that_was_reopened_on_a_lagging_answer_fails_again(shop: Shop) {
    shop.pay_out("wallets", "W").await.unwrap();
    shop.wallets.change("W", |order| order.finished_at = Some(shop.now()));
    shop.tell("wallets", shop.wallets.set("W", Status::Failed)).await;
    shop.wallets.set("W", Status::Pending);
    shop.ledger.refresh("W").await.unwrap();
    shop.ledger.accept_review(shop.reviews().await[0].id, "it is pending").await.unwrap();
    shop.wallets.set("W", Status::Failed);
    assert_eq!(shop.ledger.refresh("W").await.unwrap().status, OrderStatus::Pending);
    assert_eq!(shop.ask_twice("W", 10 * MINUTE).await.status, OrderStatus::Failed);
}

pub(crate) async fn failed_refund_may_be_the_one_that_was_recorded(shop: Shop) {
    shop.sell("A").await;
    shop.ledger.record_refund("A", "mine", php("20")).await.unwrap();
    let Event::Refund(mut failed) = refund("A", "theirs", "20") else { unreachable!() };
    failed.status = Status::Failed;
    shop.tell("wallets", Event::Refund(failed)).await;
    let review = shop.only_review(ReviewKind::Contradiction).await;
    shop.ledger.accept_review(review.id, "it bounced").await.unwrap();
    assert_eq!(shop.order("A").await.refunded_amount, None);
    assert_eq!(shop.story("A").await[3], "refund_failed");
}

pub(crate) async fn refund_of_a_payment_that_stays_failed_goes_to_a_person(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.tell("wallets", shop.wallets.set("A", Status::Failed)).await;
    shop.tell("wallets", refund("A", "R1", "20")).await;
    shop.ask_twice("A", 10 * MINUTE).await;
    shop.only_review(ReviewKind::WrongRefund).await;
}

pub(crate) async fn refused_payout_cannot_be_marked_paid(shop: Shop) {
    shop.wallets.inject(Fault::Refuse);
    shop.pay_out("wallets", "W").await.unwrap_err();
    let error = shop.ledger.mark_succeeded("W", "the wrong order").await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conflict);
    shop.pay_out("wallets", "W").await.unwrap();
    assert_eq!(shop.wallets.made("W"), 1);
}

pub(crate) async fn success_that_a_person_had_looked_past_is_not_credited(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    let delayed = shop.oc.pay("A");
    shop.ledger.mark_failed("A", "paid, and then charged back").await.unwrap();
    shop.tell("oc", delayed).await;
    shop.only_review(ReviewKind::Contradiction).await;
    assert_eq!(shop.order("A").await.status, OrderStatus::Failed);
}
