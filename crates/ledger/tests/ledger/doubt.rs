//! News that disagrees with an order's outcome, from providers whose queries lag or fail.

use payloom_core::{ErrorKind, Order, Status};
use payloom_ledger::{DoubtKind, OrderFilter, OrderStatus, ReviewKind, ReviewStatus};

use crate::harness::*;

/// Changes an order at `wallets` a minute from now, with the provider's time for it.
fn dated(shop: &Shop, id: &str, status: Status) -> Order {
    shop.advance(MINUTE);
    shop.wallets.change(id, |order| (order.status, order.finished_at) = (status, Some(shop.now())))
}

/// A paid order whose signed, later failure the provider's queries do not show.
async fn contradicted(shop: &Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let paid = dated(shop, "A", Status::Succeeded);
    shop.tell("wallets", paid.clone()).await;
    let failed = dated(shop, "A", Status::Failed);
    shop.wallets.change("A", |order| *order = paid);
    shop.tell("wallets", failed).await;
}

/// A failed payout, whose false success a person has rejected.
async fn rejected_success(shop: &Shop, id: &str) -> Order {
    shop.pay_out("wallets", id).await.unwrap();
    let failed = dated(shop, id, Status::Failed);
    shop.tell("wallets", failed.clone()).await;
    let paid = dated(shop, id, Status::Succeeded);
    shop.wallets.change(id, |order| *order = failed);
    shop.tell("wallets", paid.clone()).await;
    let review = shop.only_review(ReviewKind::PaidAfterFailure).await;
    shop.ledger.reject_review(review.id, "not on the statement").await.unwrap();
    paid
}

pub(crate) async fn success_with_a_later_time_than_a_rejected_one_is_a_new_matter(shop: Shop) {
    let rejected = rejected_success(&shop, "W").await;
    shop.tell("wallets", rejected).await;
    assert_eq!(shop.reviews().await, [], "a repeat is the same matter");
    shop.advance(DAY);
    shop.tell("wallets", dated(&shop, "W", Status::Succeeded)).await;
    shop.only_review(ReviewKind::PaidAfterFailure).await;
}

pub(crate) async fn success_in_fresh_queries_after_a_rejected_one_is_a_new_matter(shop: Shop) {
    rejected_success(&shop, "W").await;
    let _workers = shop.work();
    shop.poll_for(HOUR).await;
    assert_eq!(shop.reviews().await, []);
    shop.wallets.change("W", |order| (order.status, order.finished_at) = (Status::Succeeded, None));
    shop.poll_after(DAY).await;
    shop.poll_after(STALE).await;
    let review = shop.only_review(ReviewKind::PaidAfterFailure).await;
    shop.ledger.accept_review(review.id, "it is on the statement").await.unwrap();
    assert_eq!(shop.order("W").await.status, OrderStatus::Succeeded);
}

pub(crate) async fn failed_payout_that_is_accepted_as_pending_is_open_again(shop: Shop) {
    shop.pay_out("wallets", "W").await.unwrap();
    shop.tell("wallets", shop.wallets.set("W", Status::Failed)).await;
    shop.wallets.set("W", Status::Pending);
    shop.ledger.refresh("W").await.unwrap();
    let review = shop.only_review(ReviewKind::Contradiction).await;
    shop.ledger.accept_review(review.id, "they are trying again").await.unwrap();
    assert_eq!(shop.pay_out("wallets", "W").await.unwrap().status, OrderStatus::Pending);
    assert_eq!((shop.health().await.open_orders, shop.wallets.creates.arrivals()), (1, 1));

    shop.wallets.pay("W");
    let _workers = shop.work();
    shop.poll_after(MINUTE).await;
    assert_eq!(shop.story("W").await, ["payout_failed", "review_opened", "payout_succeeded"]);
}

pub(crate) async fn hinted_order_is_asked_about_again_when_the_first_answer_lags(shop: Shop) {
    let _workers = shop.work();
    for id in ["lags", "false"] {
        shop.pay("exchange", id).await.unwrap();
        shop.exchange.pay(id);
        shop.ledger.refresh(id).await.unwrap();
        shop.advance(HOUR);
        shop.hint(id).await;
        shop.poll_after(1).await;
        if id == "lags" {
            shop.exchange.set(id, Status::Failed);
        }
        shop.poll_for(STALE + MINUTE).await;
    }
    assert_eq!(shop.story("lags").await, ["payment_succeeded", "reversed"]);
    let order = shop.order("false").await;
    assert_eq!((order.status, order.doubt, order.due_at), (OrderStatus::Succeeded, None, None));
}

pub(crate) async fn later_failure_that_queries_never_show_goes_to_a_person(shop: Shop) {
    contradicted(&shop).await;
    let _workers = shop.work();
    shop.poll_for(HOUR - 1).await;
    assert!(shop.wallets.queries.arrivals() > 2);
    assert_eq!(shop.reviews().await, []);
    shop.poll_after(1).await;
    let review = shop.only_review(ReviewKind::Contradiction).await;
    assert_eq!(review.reported.status, Status::Failed);
    assert_eq!(shop.order("A").await.status, OrderStatus::Succeeded);
}

pub(crate) async fn not_found_is_no_answer_for_an_order_that_succeeded(shop: Shop) {
    let _workers = shop.work();
    shop.pay("exchange", "A").await.unwrap();
    shop.exchange.pay("A");
    shop.ledger.refresh("A").await.unwrap();
    shop.exchange.deny_orders(true);
    shop.hint("A").await;
    shop.poll_for(2 * STALE).await;
    let order = shop.order("A").await;
    assert_eq!(order.status, OrderStatus::Succeeded);
    assert_eq!(order.doubt.unwrap().kind, DoubtKind::Unanswered);

    shop.exchange.set("A", Status::Failed);
    shop.exchange.deny_orders(false);
    shop.poll_for(2 * STALE).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "reversed"]);
}

pub(crate) async fn doubt_shows_with_its_age_and_becomes_a_review_while_queries_fail(shop: Shop) {
    shop.sell("calm").await;
    shop.wallets.fail_queries(true);
    contradicted(&shop).await;
    let (since, _workers) = (shop.now(), shop.work());
    shop.poll_for(HOUR / 2).await;
    let doubt = shop.order("A").await.doubt.unwrap();
    assert_eq!((doubt.kind, doubt.since), (DoubtKind::Contradicted, since));
    assert_eq!(doubt.reported.unwrap().status, Status::Failed);
    let health = shop.health().await;
    assert_eq!((health.in_doubt, health.oldest_doubt_at, health.open_reviews), (1, Some(since), 0));
    let listed = shop.ledger.orders(&OrderFilter::new().with_in_doubt(true)).into_vec().await;
    assert_eq!(listed.unwrap(), [shop.order("A").await]);

    shop.poll_for(HOUR / 2).await;
    let review = shop.only_review(ReviewKind::Contradiction).await;
    shop.ledger.accept_review(review.id, "it went back").await.unwrap();
    assert_eq!(shop.story("A").await, ["payment_succeeded", "review_opened", "reversed"]);
    let health = shop.health().await;
    assert_eq!((health.in_doubt, health.oldest_doubt_at), (0, None));
}

pub(crate) async fn unknown_payout_does_not_age_in_silence(shop: Shop) {
    shop.exchange.fail_queries(true);
    shop.exchange.inject(Fault::LoseReply);
    shop.pay_out("exchange", "W").await.unwrap_err();
    let (since, _workers) = (shop.now(), shop.work());
    assert_eq!(shop.order("W").await.doubt.unwrap().kind, DoubtKind::UnknownOutcome);
    shop.poll_for(HOUR).await;
    assert_eq!(shop.health().await.oldest_doubt_at, Some(since));
    shop.only_review(ReviewKind::Unanswered).await;
    assert_eq!(shop.order("W").await.status, OrderStatus::Unknown);
}

pub(crate) async fn review_of_a_doubt_is_settled_by_a_later_answer(shop: Shop) {
    contradicted(&shop).await;
    let _workers = shop.work();
    shop.poll_for(HOUR).await;
    let id = shop.only_review(ReviewKind::Contradiction).await.id;
    dated(&shop, "A", Status::Failed);
    shop.poll_for(2 * STALE).await;
    let review = shop.ledger.review(id).await.unwrap().unwrap();
    assert_eq!((review.status, review.decided_by), (ReviewStatus::Settled, None));
    assert_eq!(shop.health().await.open_reviews, 0);
    for decided in
        [shop.ledger.accept_review(id, "yes").await, shop.ledger.reject_review(id, "no").await]
    {
        assert_eq!(decided.unwrap_err().kind(), ErrorKind::Conflict);
    }
    assert_eq!(shop.story("A").await, ["payment_succeeded", "review_opened", "reversed"]);
}

pub(crate) async fn success_of_a_failed_payment_is_credited_only_if_a_query_agrees(shop: Shop) {
    for id in ["stale", "true"] {
        shop.ledger.create_attributed_payment("wallets", &payment(id), &sale()).await.unwrap();
        let paid = shop.wallets.pay(id);
        shop.wallets.set(id, Status::Failed);
        shop.ledger.refresh(id).await.unwrap();
        shop.tell("wallets", paid).await;
        assert_eq!(shop.story(id).await, ["payment_failed"]);
    }
    shop.wallets.pay("true");
    let _workers = shop.work();
    shop.poll_for(2 * HOUR).await;
    shop.drain().await;
    assert_eq!(shop.story("true").await, ["payment_failed", "payment_succeeded"]);
    assert_eq!(shop.story("stale").await, ["payment_failed"]);
    assert_eq!(shop.creators.history("stale"), NOTHING);
}

pub(crate) async fn answer_that_repeats_a_superseded_failure_reverses_nothing(shop: Shop) {
    shop.ledger.create_attributed_payment("wallets", &payment("A"), &sale()).await.unwrap();
    shop.tell("wallets", shop.wallets.set("A", Status::Failed)).await;
    shop.tell("wallets", shop.wallets.pay("A")).await;
    assert_eq!(shop.ask_twice("A", CONFIRM).await.status, OrderStatus::Succeeded);

    shop.wallets.set("A", Status::Failed);
    assert_eq!(shop.ask_twice("A", STALE - 1).await.status, OrderStatus::Succeeded);
    shop.wallets.pay("A");
    let _workers = shop.work();
    shop.poll_for(2 * HOUR).await;
    shop.drain().await;
    assert_eq!(shop.story("A").await, ["payment_failed", "payment_succeeded"]);
    assert_eq!(shop.creators.history("A"), [SOLD]);
    assert_eq!(shop.order("A").await.doubt, None);
}
