//! Neither "the last wins" nor "final is final".

use payloom_core::{Direction, Status};
use payloom_ledger::{OrderStatus, ReviewKind};

use crate::harness::*;

pub(crate) async fn delayed_news_leaves_a_paid_order_paid(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let old = [Status::Pending, Status::Processing, Status::Unknown, Status::Failed];
    let old = old.map(|status| shop.wallets.set("A", status));
    shop.tell("wallets", shop.wallets.pay("A")).await;
    for news in old {
        shop.tell("wallets", news).await;
    }
    let _workers = shop.work();
    shop.poll_after(1).await;
    assert_eq!(shop.wallets.queries.arrivals(), 1);
    assert_eq!(shop.order("A").await.status, OrderStatus::Succeeded);
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn failed_or_cancelled_payment_can_succeed_late(shop: Shop) {
    for status in [Status::Failed, Status::Cancelled] {
        let id = status.as_str();
        shop.expect(Direction::Payment, id).await;
        let mut failure = shop.oc.set(id, status);
        failure.finished_at = Some(shop.now());
        for news in [failure.clone(), shop.oc.pay(id), failure] {
            shop.tell("oc", news).await;
        }
        assert_eq!(shop.story(id).await, ["payment_failed", "payment_succeeded"]);
        assert!(shop.events(id).await[1].late && shop.order(id).await.late);
    }
}

pub(crate) async fn undated_failure_after_a_late_success_goes_to_a_person(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    for status in [Status::Failed, Status::Succeeded, Status::Failed, Status::Failed] {
        shop.tell("oc", shop.oc.set("A", status)).await;
    }
    assert_eq!(shop.story("A").await, ["payment_failed", "payment_succeeded", "review_opened"]);
    assert_eq!(shop.order("A").await.status, OrderStatus::Succeeded);
}

pub(crate) async fn success_that_is_older_than_the_failure_is_not_credited(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    let mut paid = shop.oc.pay("A");
    paid.finished_at = Some(shop.now());
    shop.advance(MINUTE);
    let mut returned = shop.oc.set("A", Status::Failed);
    returned.finished_at = Some(shop.now());
    shop.tell("oc", returned).await;
    shop.tell("oc", paid).await;
    assert_eq!(shop.story("A").await, ["payment_failed", "review_opened"]);
}

pub(crate) async fn returned_payout_is_reversed_once_two_answers_confirm_it(shop: Shop) {
    let _workers = shop.work();
    shop.pay_out("wallets", "W").await.unwrap();
    let sent = shop.wallets.pay("W");
    shop.tell("wallets", sent.clone()).await;
    let returned = shop.wallets.set("W", Status::Failed);
    for news in [returned.clone(), sent, returned] {
        shop.tell("wallets", news).await;
        shop.poll_after(1).await;
        shop.poll_after(CONFIRM).await;
        assert_eq!(shop.story("W").await, ["payout_succeeded", "reversed"]);
    }
}

pub(crate) async fn contradiction_with_no_query_goes_to_a_person(shop: Shop) {
    shop.expect(Direction::Payout, "W").await;
    shop.tell("oc", shop.oc.pay("W")).await;
    shop.tell("oc", shop.oc.set("W", Status::Failed)).await;
    assert_eq!(shop.order("W").await.status, OrderStatus::Succeeded);
    let review = shop.reviews().await.remove(0);
    assert_eq!(review.kind, ReviewKind::Contradiction);
    shop.ledger.accept_review(review.id, "it came back").await.unwrap();
    assert_eq!(shop.story("W").await, ["payout_succeeded", "review_opened", "reversed"]);
}

pub(crate) async fn failed_payout_that_was_paid_always_opens_a_review(shop: Shop) {
    let _workers = shop.work();
    shop.pay_out("wallets", "W").await.unwrap();
    shop.tell("wallets", shop.wallets.set("W", Status::Failed)).await;
    let paid = shop.wallets.pay("W");
    shop.poll_after(15 * MINUTE).await;
    assert_eq!(shop.reviews().await[0].kind, ReviewKind::PaidAfterFailure);
    shop.tell("wallets", paid).await;
    assert_eq!(shop.story("W").await, ["payout_failed", "review_opened"]);
}

pub(crate) async fn slow_answer_does_not_undo_a_newer_success(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.wallets.set("A", Status::Failed);
    shop.wallets.queries.shut();
    let (refreshed, ()) = tokio::join!(shop.ledger.refresh("A"), async {
        until(async || shop.wallets.queries.arrivals() == 1).await;
        shop.tell("wallets", shop.wallets.pay("A")).await;
        shop.wallets.queries.open();
    });
    assert_eq!(refreshed.unwrap().status, OrderStatus::Succeeded);
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn dispute_can_undo_a_payment_and_restore_it(shop: Shop) {
    let _workers = shop.work();
    shop.pay("exchange", "A").await.unwrap();
    use Status::{Cancelled, Disputed, Succeeded};
    // The last only repeats what the reversal superseded.
    let news =
        [(Succeeded, 0), (Disputed, 0), (Disputed, 0), (Cancelled, CONFIRM), (Succeeded, STALE)];
    for (status, wait) in news {
        shop.exchange.set("A", status);
        shop.hint("A").await;
        shop.poll_after(1).await;
        shop.poll_after(wait).await;
    }
    let story = ["payment_succeeded", "disputed", "reversed", "payment_succeeded"];
    assert_eq!(shop.story("A").await, story);
}

pub(crate) async fn success_between_two_failures_is_not_credited_when_it_comes_last(shop: Shop) {
    for id in ["told", "marked"] {
        shop.expect(Direction::Payment, id).await;
        let [failed, paid, reversed] =
            [Status::Failed, Status::Succeeded, Status::Failed].map(|to| {
                shop.advance(MINUTE);
                shop.oc
                    .change(id, |order| (order.status, order.finished_at) = (to, Some(shop.now())))
            });
        match id {
            "told" => drop(shop.tell("oc", failed.clone()).await),
            _ => drop(shop.ledger.mark_failed(id, "not on the statement").await.unwrap()),
        }
        for news in [reversed, failed.clone(), paid, failed] {
            shop.tell("oc", news).await;
        }
        assert_eq!(shop.story(id).await, ["payment_failed", "review_opened"], "{id}");
    }
}

pub(crate) async fn failure_that_comes_again_before_its_order_is_not_dropped(shop: Shop) {
    shop.oc.make(Direction::Payment, "A", php("100"));
    for status in [Status::Failed, Status::Succeeded, Status::Failed] {
        shop.tell("oc", shop.oc.set("A", status)).await;
    }
    shop.expect(Direction::Payment, "A").await;
    shop.only_review(ReviewKind::Contradiction).await;
    assert_eq!(shop.health().await.kept_callbacks, 0);
}
