//! One refund counts once, whatever a statement calls it and whenever it comes.

use payloom_core::{Direction, Timestamp};
use payloom_ledger::{OrderFilter, OrderStatus, RefundStatus, ReviewKind};
use payloom_sandbox::Ruling;

use crate::harness::*;

async fn paid(shop: &Shop, id: &str) {
    shop.expect(Direction::Payment, id).await;
    shop.tell("oc", shop.oc.pay(id)).await;
}

pub(crate) async fn listed_refund_counts_once_with_its_callback_and_its_record(shop: Shop) {
    let tellings = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    for (number, order) in tellings.into_iter().enumerate() {
        let id = &format!("A{number}");
        paid(&shop, id).await;
        for teller in order {
            match teller {
                0 => drop(shop.apply("oc", &[&format!("{id} refund succeeded 30 id=r-1")]).await),
                1 => drop(shop.tell("oc", refund(id, "r-1", "30")).await),
                _ => drop(shop.ledger.record_refund(id, "r-1", php("30")).await.unwrap()),
            }
            assert_eq!(shop.story(id).await, ["payment_succeeded", "refunded"], "{order:?}");
        }
    }
}

pub(crate) async fn listed_refund_that_may_be_a_known_one_waits_for_a_person(shop: Shop) {
    for id in ["line-first", "line-last", "nameless"] {
        paid(&shop, id).await;
    }
    shop.apply("oc", &["line-first refund succeeded 30 id=R1", "nameless refund succeeded 30"])
        .await;
    for id in ["line-first", "line-last", "nameless"] {
        shop.tell("oc", refund(id, "r-1", "30")).await;
    }
    let last = ["line-last refund succeeded 30 id=R1"];
    assert_eq!(shop.apply("oc", &last).await, ["line-last refund_missing in_review"]);
    let reviews = shop.reviews().await;
    assert_eq!(Vec::from_iter(reviews.iter().map(|it| it.kind)), [ReviewKind::DuplicateRefund; 3]);
    for review in reviews {
        shop.ledger.reject_review(review.id, "they are one").await.unwrap();
        assert_eq!(shop.order(&review.order_id).await.refunded_amount, Some(php("30")));
    }
    assert_eq!(shop.apply("oc", &last).await, NOTHING);
}

pub(crate) async fn equal_refunds_on_separate_lines_are_separate(shop: Shop) {
    for (id, known, new) in [("named", " id=r-1", " id=r-2"), ("nameless", "", "")] {
        paid(&shop, id).await;
        shop.tell("oc", refund(id, "r-1", "30")).await;
        let lines = [known, new].map(|name| format!("{id} refund succeeded 30{name}"));
        assert_eq!(shop.apply("oc", &[&lines[0]]).await, NOTHING);
        let found = shop.apply("oc", &[&lines[0], &lines[1]]).await;
        assert_eq!(found, [format!("{id} refund_missing settled")]);
        assert_eq!(shop.order(id).await.refunded_amount, Some(php("60")));
    }
}

pub(crate) async fn nameless_refund_days_after_a_like_one_is_not_taken_for_it(shop: Shop) {
    paid(&shop, "A").await;
    shop.tell("oc", refund("A", "r-1", "30")).await;
    shop.advance(3 * DAY);
    let line = format!("A refund succeeded 30 at={}", shop.now().as_second());
    assert_eq!(shop.apply("oc", &[&line]).await, ["A refund_missing in_review"]);
}

pub(crate) async fn listed_refund_never_takes_more_than_remains(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    let lines = [
        "A refund succeeded 70 id=R1",
        "A refund succeeded 60 id=R2",
        "A reversal succeeded 10 refund_ref=D1",
        "A refund failed 5 id=R3",
        "A payment succeeded 100",
    ];
    shop.apply("oc", &lines).await;
    let moved = ["payment 100.00 PHP", "refund -70.00 PHP", "refund -10.00 PHP"];
    assert_eq!(shop.movements("A").await, moved);
    assert_eq!(shop.only_review(ReviewKind::WrongRefund).await.reported.amount, Some(php("60")));
    assert_eq!(shop.differences().await, ["A refund_missing in_review"]);
}

pub(crate) async fn providers_own_statement_finds_what_no_callback_told(shop: Cards) {
    shop.ledger.create_payment("cards", &card("paid")).await.unwrap();
    shop.truth("paid").settle().unwrap();
    for id in ["refunded", "bounced", "part-lost", "plain"] {
        shop.complete(card(id)).await;
    }
    shop.refund("refunded", "R1", "30").await.unwrap();
    shop.truth("refunded").refund("30").unwrap();
    let bounced = shop.refund("bounced", "R2", "40").await.unwrap().refund_ref.unwrap();
    shop.truth("bounced").fail_refund(&bounced).unwrap();
    shop.truth("part-lost").dispute_for("25").unwrap();
    shop.truth("part-lost").resolve(Ruling::Cancel).unwrap();

    shop.advance(HOUR);
    let start = Timestamp::from_second(shop.now().as_second() - DAY).unwrap();
    let statement = shop.ledger.statement("cards", start, shop.now()).await.unwrap();
    let mut found = shop.apply_statement("cards", &statement).await;
    found.sort();
    assert_eq!(
        found,
        [
            "bounced status_differs settled",
            "paid status_differs settled",
            "part-lost refund_missing settled",
            "refunded refund_missing settled"
        ]
    );
    assert_eq!(shop.order("paid").await.status, OrderStatus::Succeeded);
    assert_eq!(shop.order("refunded").await.refunded_amount, Some(php("60")));
    assert_eq!(shop.order("bounced").await.refunds[0].status, RefundStatus::Failed);
    assert_eq!(shop.order("part-lost").await.refunded_amount, Some(php("25")));
    assert_eq!(shop.only_review(ReviewKind::SaleShort).await.order_id, "bounced");
    assert_eq!(shop.differences().await, NOTHING);
}

pub(crate) async fn listed_refund_is_a_movement_of_its_own_day(shop: Shop) {
    paid(&shop, "A").await;
    let refunded_at = shop.now().as_second() + DAY;
    shop.advance(3 * DAY);
    shop.apply("oc", &[&format!("A refund succeeded 30 id=R1 at={refunded_at}")]).await;
    let [since, until] = [-HOUR, HOUR].map(|it| Timestamp::from_second(refunded_at + it).unwrap());
    let day = OrderFilter::new().with_since(since).with_until(until);
    let lines = shop.ledger.movements(&day).into_vec().await.unwrap();
    assert_eq!(Vec::from_iter(lines.iter().map(|line| line.amount)), [php("30")]);
}

pub(crate) async fn nameless_chargeback_of_half_is_taken_once(shop: Shop) {
    paid(&shop, "A").await;
    let line = ["A reversal succeeded 50"];
    shop.apply("oc", &line).await;
    let review = shop.only_review(ReviewKind::WrongRefund).await;
    shop.ledger.accept_review(review.id, "it is in the dashboard").await.unwrap();
    assert_eq!(shop.apply("oc", &line).await, NOTHING);
    assert_eq!(shop.story("A").await, ["payment_succeeded", "review_opened", "refunded"]);
}

pub(crate) async fn nameless_refunds_of_two_days_are_not_taken_for_one(shop: Shop) {
    let at = |days| Timestamp::from_second(shop.now().as_second() - days * DAY).unwrap();
    for id in ["recorded", "undated"] {
        paid(&shop, id).await;
    }
    shop.ledger.record_refund("recorded", "R1", php("20")).await.unwrap();
    let mut found = Vec::new();
    for days in [3, 1] {
        let dated = format!("recorded refund succeeded 20 at={}", at(days).as_second());
        let statement =
            day(&[&dated, "undated refund succeeded 20"]).with_period(at(days), at(days - 1));
        found.push(shop.apply_statement("oc", &statement.unwrap()).await);
    }
    assert_eq!(found[0], ["undated refund_missing settled"]);
    assert_eq!(found[1], ["recorded refund_missing in_review", "undated refund_missing in_review"]);
}

pub(crate) async fn listed_refund_of_an_unpaid_order_shows_until_it_is_paid(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    assert_eq!(
        shop.apply("oc", &["A refund succeeded 20 id=R1"]).await,
        ["A refund_missing in_review"]
    );
    shop.apply("oc", &["A payment succeeded 100"]).await;
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("20")));
    assert_eq!((shop.reviews().await.len(), shop.differences().await.len()), (0, 0));
}
