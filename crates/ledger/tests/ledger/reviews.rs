//! What fails a check goes to a person.

use payloom_core::{Direction, ErrorKind, Money, Order, Outcome, Status};
use payloom_ledger::{OrderStatus, ReviewKind, ReviewStatus};

use crate::harness::*;

pub(crate) async fn each_mismatch_opens_one_review_and_credits_nothing(shop: Shop) {
    type Change = fn(&mut Order);
    let cases: [(ReviewKind, &str, Change); 7] = [
        (ReviewKind::WrongProvider, "oc", |_| {}),
        (ReviewKind::WrongDirection, "wallets", |order| order.direction = Direction::Payout),
        (ReviewKind::WrongReference, "wallets", |order| order.provider_ref = Some("x".into())),
        (ReviewKind::WrongCurrency, "wallets", |o| o.paid_amount = Money::parse("100", "CNY").ok()),
        (ReviewKind::WrongAmount, "wallets", |order| order.amount = Some(php("10"))),
        (ReviewKind::Underpaid, "wallets", |order| order.paid_amount = Some(php("99.9999"))),
        (ReviewKind::Overpaid, "wallets", |order| order.paid_amount = Some(php("100.0001"))),
    ];
    for (kind, provider, change) in cases {
        let id = kind.as_str();
        shop.pay("wallets", id).await.unwrap();
        let mut news = shop.wallets.pay(id);
        change(&mut news);
        shop.tell(provider, news.clone()).await;
        shop.tell(provider, news).await;
        assert_eq!(shop.story(id).await, ["review_opened"], "{kind}");
        assert_eq!(shop.reviews().await.last().unwrap().kind, kind);
        assert_eq!(shop.order(id).await.paid_amount, None);
    }
    assert_eq!(shop.ledger.health().await.unwrap().open_reviews, 7);
}

async fn underpaid(shop: &Shop) -> (Order, i64) {
    shop.pay("wallets", "A").await.unwrap();
    let news = shop.wallets.pay_only("A", php("90"));
    shop.tell("wallets", news.clone()).await;
    (news, shop.reviews().await[0].id)
}

pub(crate) async fn accepting_credits_what_was_paid_once(shop: Shop) {
    let ((news, id), other) = (underpaid(&shop).await, shop.open().await);
    let (first, second) =
        tokio::join!(shop.ledger.accept_review(id, "ok"), other.ledger.accept_review(id, "ok"));
    assert_eq!([first.unwrap().status, second.unwrap().status], [ReviewStatus::Accepted; 2]);
    assert_eq!(shop.ledger.reject_review(id, "no").await.unwrap_err().kind(), ErrorKind::Conflict);
    shop.tell("wallets", news).await;
    shop.ledger.refresh("A").await.unwrap();
    assert_eq!(shop.story("A").await, ["review_opened", "payment_succeeded"]);
    assert_eq!(shop.events("A").await[1].amount, php("90"));
}

pub(crate) async fn rejecting_fails_the_payment_for_good(shop: Shop) {
    let (news, id) = underpaid(&shop).await;
    let blank = shop.ledger.reject_review(id, " ").await.unwrap_err();
    assert_eq!(blank.kind(), ErrorKind::InvalidRequest);
    let review = shop.ledger.reject_review(id, "sent back").await.unwrap();
    assert_eq!(review.reason.as_deref(), Some("sent back"));
    shop.tell("wallets", news).await;
    assert_eq!(shop.story("A").await, ["review_opened", "payment_failed"]);
    assert_eq!(shop.reviews().await, []);
}

pub(crate) async fn query_without_the_amount_paid_does_not_overrule_an_underpayment(shop: Shop) {
    underpaid(&shop).await;
    shop.wallets.change("A", |order| order.paid_amount = None);
    let _workers = shop.work();
    shop.poll_after(2 * DAY).await;
    assert_eq!(shop.story("A").await, ["review_opened"]);
}

pub(crate) async fn money_that_goes_back_during_a_review_is_not_overlooked(shop: Shop) {
    let (_, id) = underpaid(&shop).await;
    let _workers = shop.work();
    shop.wallets.set("A", Status::Failed);
    shop.ledger.accept_review(id, "close enough").await.unwrap();
    shop.poll_after(1).await;
    shop.poll_after(CONFIRM).await;
    assert_eq!(shop.order("A").await.status, OrderStatus::Reversed);

    shop.expect(Direction::Payment, "B").await;
    shop.tell("oc", shop.oc.pay_only("B", php("90"))).await;
    shop.tell("oc", shop.oc.set("B", Status::Failed)).await;
    let kinds: Vec<_> = shop.reviews().await.iter().map(|review| review.kind).collect();
    assert_eq!(kinds, [ReviewKind::Underpaid, ReviewKind::Contradiction]);
}

pub(crate) async fn order_that_cannot_be_known_stays_open_until_a_person_settles_it(shop: Shop) {
    let _workers = shop.work();
    shop.expect(Direction::Payment, "A").await;
    shop.poll_after(400 * DAY).await;
    assert_eq!(shop.ledger.health().await.unwrap().open_orders, 1);
    shop.ledger.mark_succeeded("A", "on the statement").await.unwrap();
    shop.tell("oc", shop.oc.pay("A")).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
    assert_eq!(shop.ledger.mark_failed("A", "no").await.unwrap_err().kind(), ErrorKind::Conflict);
}

pub(crate) async fn person_can_reverse_only_what_cannot_be_queried(shop: Shop) {
    shop.sell("A").await;
    shop.expect(Direction::Payment, "B").await;
    for id in ["A", "B"] {
        let error = shop.ledger.mark_reversed(id, "charged back").await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Conflict);
    }
    shop.tell("oc", shop.oc.pay("B")).await;
    for _ in 0..2 {
        shop.ledger.mark_reversed("B", "charged back").await.unwrap();
    }
    shop.tell("oc", shop.oc.pay("B")).await;
    assert_eq!(shop.story("B").await, ["payment_succeeded", "reversed", "review_opened"]);
}

pub(crate) async fn underpayment_shows_that_an_unknown_create_arrived(shop: Shop) {
    shop.wallets.inject(Fault::LoseReply);
    shop.pay("wallets", "A").await.unwrap_err();
    shop.tell("wallets", shop.wallets.pay_only("A", php("90"))).await;
    let order = shop.pay("wallets", "A").await.unwrap();
    assert_eq!((order.status, order.in_review), (OrderStatus::Pending, true));
    assert_eq!(shop.events("A").await[0].provider_ref.as_deref(), Some("ref-1"));
}

pub(crate) async fn rejected_payment_fails_when_its_last_review_is_decided(shop: Shop) {
    let (news, _) = underpaid(&shop).await;
    shop.tell("oc", news).await;
    for review in shop.reviews().await {
        shop.ledger.reject_review(review.id, "no").await.unwrap();
    }
    assert_eq!(shop.story("A").await, ["review_opened", "review_opened", "payment_failed"]);
}

pub(crate) async fn refused_payout_that_the_provider_made_goes_to_a_person(shop: Shop) {
    let _workers = shop.work();
    for id in ["made", "not made"] {
        shop.exchange.inject(Fault::Refuse);
        shop.pay_out("exchange", id).await.unwrap_err();
    }
    shop.exchange.make(Direction::Payout, "made", php("100"));
    shop.poll_after(MINUTE).await;
    assert_eq!(shop.story("made").await, ["review_opened"]);
    assert_eq!(shop.story("not made").await, NOTHING);
    assert_eq!(shop.order("not made").await.due_at, None, "one look is enough");

    shop.pay_out("exchange", "made").await.unwrap_err();
    shop.ledger.accept_review(shop.reviews().await[0].id, "not sent again").await.unwrap();
    shop.exchange.pay("made");
    shop.poll_after(MINUTE).await;
    assert_eq!(shop.story("made").await, ["review_opened", "payout_succeeded"]);
    assert_eq!(shop.exchange.made("made"), 1);
}

pub(crate) async fn failed_payout_that_is_under_way_again_is_raised_before_it_is_paid(shop: Shop) {
    shop.pay_out("wallets", "W").await.unwrap();
    let old = shop.wallets.set("W", Status::Processing);
    shop.tell("wallets", shop.wallets.set("W", Status::Failed)).await;
    shop.tell("wallets", old).await;
    assert_eq!(shop.story("W").await, ["payout_failed"], "a late callback proves nothing");
    shop.wallets.set("W", Status::Processing);
    for _ in 0..2 {
        shop.ledger.refresh("W").await.unwrap();
    }
    assert_eq!(shop.story("W").await, ["payout_failed", "review_opened"]);
}

pub(crate) async fn payment_accepted_from_another_provider_outlasts_the_first(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.oc.make(Direction::Payment, "A", php("100"));
    shop.tell("oc", shop.oc.pay("A")).await;
    shop.ledger.accept_review(shop.reviews().await[0].id, "paid there").await.unwrap();
    shop.wallets.set("A", Status::Cancelled);
    assert_eq!(shop.ledger.refresh("A").await.unwrap().status, OrderStatus::Succeeded);
    assert_eq!(shop.reviews().await[0].kind, ReviewKind::Contradiction);
}

pub(crate) async fn refused_payout_that_the_provider_has_is_never_sent_again(shop: Shop) {
    shop.exchange.inject(Fault::Refuse);
    shop.pay_out("exchange", "W").await.unwrap_err();
    shop.exchange.make(Direction::Payout, "W", php("100"));
    shop.ledger.refresh("W").await.unwrap();
    shop.ledger.reject_review(shop.reviews().await[0].id, "it was refused").await.unwrap();
    for provider in ["exchange", "wallets"] {
        let error = shop.pay_out(provider, "W").await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::Unknown));
        assert!(!error.is_retryable());
    }
    assert_eq!((shop.exchange.made("W"), shop.wallets.made("W")), (1, 0));
}

pub(crate) async fn refused_payout_is_queried_until_there_is_an_answer(shop: Shop) {
    let _workers = shop.work();
    shop.exchange.inject(Fault::Refuse);
    shop.pay_out("exchange", "W").await.unwrap_err();
    shop.exchange.make(Direction::Payout, "W", php("100"));
    for failing in [true, true, false] {
        shop.exchange.fail_queries(failing);
        shop.poll_after(10 * MINUTE).await;
    }
    assert_eq!(shop.story("W").await, ["review_opened"]);
    assert_eq!(shop.order("W").await.due_at, None);
}

pub(crate) async fn payout_returned_during_its_review_is_reversed(shop: Shop) {
    let _workers = shop.work();
    shop.pay_out("wallets", "W").await.unwrap();
    for status in [Status::Failed, Status::Succeeded, Status::Failed] {
        shop.tell("wallets", shop.wallets.set("W", status)).await;
    }
    shop.ledger.accept_review(shop.reviews().await[0].id, "it was paid").await.unwrap();
    shop.poll_after(MINUTE).await;
    shop.poll_after(STALE).await;
    let story = ["payout_failed", "review_opened", "payout_succeeded", "reversed"];
    assert_eq!(shop.story("W").await, story);
}

pub(crate) async fn dispute_of_an_accepted_underpayment_ends(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.tell("wallets", shop.wallets.pay_only("A", php("90"))).await;
    shop.ledger.accept_review(shop.reviews().await[0].id, "near enough").await.unwrap();
    for status in [Status::Disputed, Status::Succeeded, Status::Disputed] {
        shop.wallets.set("A", status);
        shop.ledger.refresh("A").await.unwrap();
    }
    let story = ["review_opened", "payment_succeeded", "disputed", "disputed"];
    assert_eq!(shop.story("A").await, story);
}

pub(crate) async fn with_no_query_a_failure_during_a_review_goes_to_the_person(shop: Shop) {
    for (direction, id, paid) in [(Direction::Payout, "W", "100"), (Direction::Payment, "A", "90")]
    {
        shop.expect(direction, id).await;
        let failed = shop.oc.set(id, Status::Failed);
        for news in [failed.clone(), shop.oc.pay_only(id, php(paid)), failed.clone(), failed] {
            shop.tell("oc", news).await;
        }
        assert_eq!(shop.story(id).await[1..], ["review_opened"; 2], "{id}");
    }
}
