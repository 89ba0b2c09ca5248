//! Signed callbacks in words that payloom does not know.

use payloom_core::{Direction, Event, Notice, Order, Refund, Status};
use payloom_ledger::{Fact, OrderStatus, ReviewKind};

use crate::harness::*;

fn saying(word: &str, mut order: Order) -> Order {
    (order.status, order.raw_status) = (Status::Unknown, word.to_owned());
    order
}

pub(crate) async fn unknown_word_with_no_query_opens_one_review(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    for _ in 0..2 {
        shop.tell("oc", saying("Completed", shop.oc.pay("A"))).await;
    }
    let review = shop.only_review(ReviewKind::UnknownStatus).await;
    assert_eq!(review.reported.raw_status.as_deref(), Some("Completed"));
    assert_eq!(shop.order("A").await.status, OrderStatus::Pending);
    shop.ledger.mark_succeeded("A", "it means paid").await.unwrap();
    assert_eq!(shop.reviews().await, []);

    shop.expect(Direction::Payment, "B").await;
    let mut notice = Notice::new("Income");
    notice.order_id = Some("B".to_owned());
    shop.tell("oc", Event::Other(notice)).await;
    let review = shop.only_review(ReviewKind::UnknownStatus).await;
    assert_eq!(review.reported.raw_status.as_deref(), Some("Income"));
}

pub(crate) async fn unknown_word_is_shown_and_followed_by_a_query(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.tell("wallets", saying("Completed", shop.wallets.pay("A"))).await;
    let Fact::Observation { reported, .. } = shop.history("A").await.pop().unwrap().fact else {
        panic!("the callback is not in the history");
    };
    assert_eq!(reported.unwrap().raw_status.as_deref(), Some("Completed"));
    let _workers = shop.work();
    shop.poll_after(1).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn refund_in_an_unknown_word_counts_only_once_it_is_accepted(shop: Shop) {
    shop.sell("A").await;
    let mut odd = Refund::new("R1", php("20"), Status::Unknown, "Settled");
    odd.order_id = Some("A".to_owned());
    for _ in 0..2 {
        shop.tell("wallets", Event::Refund(odd.clone())).await;
    }
    assert_eq!(shop.order("A").await.refunded_amount, None);
    let review = shop.only_review(ReviewKind::UnknownStatus).await;
    assert_eq!(review.reported.raw_status.as_deref(), Some("Settled"));
    shop.ledger.accept_review(review.id, "it was made").await.unwrap();
    shop.tell("wallets", refund("A", "R1", "20")).await;
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("20")));
    assert_eq!(shop.story("A").await, ["payment_succeeded", "review_opened", "refunded"]);
}
