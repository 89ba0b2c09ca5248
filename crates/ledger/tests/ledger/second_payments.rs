//! An order is credited for one payment. Any other stays on it until it is returned.

use payloom_core::{Direction, Status};
use payloom_ledger::{OrderStatus, ReviewKind};

use crate::harness::*;

async fn accept(shop: &Shop, kind: ReviewKind) {
    shop.ledger.accept_review(shop.only_review(kind).await.id, "looked up").await.unwrap();
}

/// The order is paid at `oc`, which is not its provider, and a person accepts that.
async fn pay_at_oc(shop: &Shop) {
    shop.oc.make(Direction::Payment, "A", php("100"));
    shop.tell("oc", shop.oc.pay("A")).await;
    accept(shop, ReviewKind::WrongProvider).await;
}

async fn uncredited(shop: &Shop) -> Option<String> {
    shop.order("A").await.uncredited_amount.map(|sum| sum.to_string())
}

pub(crate) async fn own_payment_after_one_elsewhere_is_found_and_shown(shop: Shop) {
    let _workers = shop.work();
    shop.pay("wallets", "A").await.unwrap();
    pay_at_oc(&shop).await;
    let paid = shop.wallets.pay("A");
    shop.poll_after(20 * MINUTE).await;
    shop.tell("wallets", paid).await;
    shop.only_review(ReviewKind::PaidTwice).await;
    assert_eq!(uncredited(&shop).await.as_deref(), Some("100.00 PHP"));
    assert_eq!(shop.story("A").await, ["review_opened", "payment_succeeded", "review_opened"]);
}

pub(crate) async fn rejected_money_stays_when_another_payment_is_credited(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.tell("wallets", shop.wallets.pay_only("A", php("60"))).await;
    shop.ledger.reject_review(shop.reviews().await[0].id, "too little").await.unwrap();
    shop.ledger.record_refund("A", "R1", php("25")).await.unwrap();
    pay_at_oc(&shop).await;
    assert_eq!(shop.events("A").await.last().unwrap().amount, php("100"));
    shop.ledger.refresh("A").await.unwrap();
    assert_eq!(uncredited(&shop).await.as_deref(), Some("35.00 PHP"));
    assert_eq!(shop.reviews().await, []);
}

pub(crate) async fn second_payment_goes_back_in_parts_before_the_credit_does(shop: Shop) {
    shop.sell("A").await;
    pay_at_oc(&shop).await;
    for (id, amount) in [("R1", "70"), ("R2", "40")] {
        shop.ledger.record_refund("A", id, php(amount)).await.unwrap();
    }
    assert_eq!(uncredited(&shop).await, None);
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("10")));
    let _workers = shop.work();
    shop.drain().await;
    assert_eq!(shop.creators.history("A")[1..], ["refunded 10.00 PHP"]);
}

pub(crate) async fn return_of_a_second_payment_is_not_counted_again_by_its_callback(shop: Shop) {
    shop.sell("A").await;
    pay_at_oc(&shop).await;
    shop.ledger.record_refund("A", "R1", php("100")).await.unwrap();
    shop.tell("oc", refund("A", "theirs", "100")).await;
    accept(&shop, ReviewKind::WrongProvider).await;
    shop.only_review(ReviewKind::DuplicateRefund).await;
    assert_eq!(shop.order("A").await.refunded_amount, None);
}

pub(crate) async fn reversal_of_a_second_payment_leaves_the_credit(shop: Shop) {
    shop.sell("A").await;
    pay_at_oc(&shop).await;
    shop.tell("oc", shop.oc.set("A", Status::Failed)).await;
    accept(&shop, ReviewKind::WrongReference).await;
    assert_eq!(
        (shop.order("A").await.status, uncredited(&shop).await),
        (OrderStatus::Succeeded, None)
    );
}

pub(crate) async fn second_payment_can_be_returned_after_the_first_is_reversed(shop: Shop) {
    shop.sell("A").await;
    pay_at_oc(&shop).await;
    shop.wallets.set("A", Status::Failed);
    assert_eq!(shop.ask_twice("A", 15).await.status, OrderStatus::Reversed);
    shop.ledger.record_refund("A", "R1", php("100")).await.unwrap();
    assert_eq!(shop.health().await.uncredited_orders, 0);
}

pub(crate) async fn failure_of_another_attempt_does_not_reverse_the_one_that_was_paid(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let mut other = shop.wallets.set("A", Status::Cancelled);
    other.provider_ref = Some("another".into());
    shop.tell("wallets", other).await;
    shop.tell("wallets", shop.wallets.pay("A")).await;
    accept(&shop, ReviewKind::WrongReference).await;
    assert_eq!(shop.order("A").await.status, OrderStatus::Succeeded);
}
