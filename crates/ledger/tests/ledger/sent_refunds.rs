//! Refunds that the ledger sends.

use std::time::Duration;

use payloom_core::{ErrorKind, Money, Outcome, RefundRequest};
use payloom_ledger::{DoubtKind, OrderStatus, RefundStatus, ReviewKind};
use payloom_sandbox::{Fault, Ruling};

use crate::harness::*;

pub(crate) async fn refund_counts_once_and_its_id_cannot_be_used_for_another(shop: Cards) {
    let _workers = shop.work();
    shop.complete(card("A")).await;
    for _ in 0..2 {
        assert_eq!(shop.refund("A", "R1", "30").await.unwrap().status, RefundStatus::Succeeded);
        shop.ledger.refresh("A").await.unwrap();
        shop.ledger.record_refund("A", "R1", php("30")).await.unwrap();
    }
    assert_eq!(shop.refund("A", "R1", "31").await.unwrap_err().kind(), ErrorKind::Conflict);
    shop.drain().await;
    assert_eq!(shop.sandbox.request_count("cards", "refunds").unwrap(), 1);
    assert_eq!(shop.story("A").await, ["payment_succeeded", "refunded"]);
    assert_eq!(shop.creators.history("A"), [SOLD, "refunded 30.00 PHP"]);
    assert_eq!(shop.order("A").await.refundable_amount, Some(php("70")));
}

pub(crate) async fn refund_that_cannot_be_right_is_refused_before_anything_is_sent(shop: Cards) {
    shop.complete(card("A")).await;
    shop.refund("A", "R1", "30").await.unwrap();
    shop.ledger.create_payment("cards", &card("unpaid")).await.unwrap();
    shop.complete(card("disputed")).await;
    shop.truth("disputed").dispute().unwrap();
    shop.ledger.refresh("disputed").await.unwrap();

    let before = shop.sandbox.fault_counts().requests;
    for (id, amount, says) in [
        ("A", "70.01 PHP", "only 70.00 PHP of A remains"),
        ("A", "1 USD", "what remains of A is 70.00 PHP"),
        ("unpaid", "1 PHP", "it is pending"),
        ("disputed", "1 PHP", "100.00 PHP stays with you"),
    ] {
        let amount: Money = amount.parse().unwrap();
        let request = RefundRequest::new(card(id).query(), "R2", amount).unwrap();
        for error in [
            shop.ledger.prepare_refund(id, "R2", Some(amount)).await.unwrap_err(),
            shop.ledger.create_refund(&request).await.unwrap_err(),
        ] {
            assert_eq!(error.outcome(), Outcome::NotApplied);
            assert!(error.to_string().contains(says), "{error}");
        }
    }
    assert_eq!(shop.sandbox.fault_counts().requests, before);
}

pub(crate) async fn no_amount_is_all_that_remains_and_then_the_same_again(shop: Cards) {
    shop.complete(card("A")).await;
    shop.refund("A", "R1", "30").await.unwrap();
    for _ in 0..2 {
        let request = shop.ledger.prepare_refund("A", "R2", None).await.unwrap();
        assert_eq!(shop.ledger.create_refund(&request).await.unwrap().amount, php("70"));
    }
    let error = shop.ledger.prepare_refund("A", "R3", None).await.unwrap_err();
    assert!(error.to_string().contains("0.00 PHP remains"), "{error}");
}

pub(crate) async fn racing_processes_never_ask_for_more_than_was_paid(shop: Cards) {
    shop.complete(card("A")).await;
    let processes = [shop.shop.clone(), shop.another_process().await];
    let mut calls = tokio::task::JoinSet::new();
    for number in 0..12 {
        let process = processes[number % 2].clone();
        calls.spawn(async move { process.refund("A", &format!("R{}", number / 2), "40").await });
    }
    assert_eq!(calls.join_all().await.iter().flatten().count(), 4);
    assert_eq!(shop.sandbox.request_count("cards", "refunds").unwrap(), 2);
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("80")));
}

pub(crate) async fn unknown_refund_holds_its_amount_until_it_is_ruled_out(shop: Cards) {
    shop.complete(card("A")).await;
    shop.sandbox.inject("cards", Fault::lose_request().on("refunds").times(20)).unwrap();
    assert_eq!(shop.refund("A", "R1", "80").await.unwrap_err().outcome(), Outcome::Unknown);
    shop.sandbox.clear_faults();
    assert_eq!(shop.order("A").await.doubt.unwrap().kind, DoubtKind::UnknownOutcome);
    let error = shop.refund("A", "R2", "10").await.unwrap_err();
    assert!(
        error.to_string().contains("refund R1 is unknown, and until that is settled 20.00"),
        "{error}"
    );

    let _workers = shop.work();
    shop.poll_for(2 * HOUR).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "refund_failed"]);
    assert_eq!(shop.refund("A", "R1", "80").await.unwrap().status, RefundStatus::Failed);
    shop.refund("A", "R2", "80").await.unwrap();
    assert_eq!(shop.truth("A").record().unwrap().refunded_amount, "80.00");
}

pub(crate) async fn pending_refund_is_told_only_once_the_money_has_gone_back(shop: Cards) {
    let _workers = shop.work();
    shop.complete(card("A")).await;
    shop.sandbox.set("cards", "refunds", "pending").unwrap();
    assert_eq!(shop.refund("A", "R1", "30").await.unwrap().status, RefundStatus::Pending);
    shop.poll_for(HOUR).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
    assert_eq!(shop.health().await.open_orders, 1);

    shop.truth("A").settle_refund("R1").unwrap();
    shop.poll_for(DAY).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("A"), [SOLD, "refunded 30.00 PHP"]);
    assert_eq!(shop.health().await.open_orders, 0);
}

pub(crate) async fn refund_that_fails_after_it_succeeded_frees_its_amount(shop: Cards) {
    let _workers = shop.work();
    shop.complete(card("A")).await;
    shop.refund("A", "R1", "30").await.unwrap();
    shop.drain().await;
    shop.truth("A").fail_refund("R1").unwrap();
    assert_eq!(shop.ledger.refresh("A").await.unwrap().refunded_amount, None);
    let events = shop.events("A").await;
    assert_eq!((events[2].kind.as_str(), events[2].late), ("refund_failed", true));
    let review = shop.only_review(ReviewKind::SaleShort).await;
    shop.ledger.accept_review(review.id, "settled with the network").await.unwrap();
    assert_eq!(shop.refund("A", "R2", "100").await.unwrap().status, RefundStatus::Succeeded);
}

pub(crate) async fn failed_refund_of_the_whole_does_not_report_the_sale_again(shop: Cards) {
    let _workers = shop.work();
    shop.complete(card("A")).await;
    shop.refund("A", "R1", "100").await.unwrap();
    shop.truth("A").fail_refund("R1").unwrap();
    shop.ledger.refresh("A").await.unwrap();
    shop.drain().await;
    assert_eq!(shop.creators.history("A"), [SOLD, "cancelled"]);
    shop.only_review(ReviewKind::SaleShort).await;
}

pub(crate) async fn recording_a_pending_refund_does_not_confuse_it_with_an_equal_one(shop: Cards) {
    shop.complete(card("A")).await;
    shop.truth("A").refund("5").unwrap();
    shop.ledger.refresh("A").await.unwrap();
    shop.sandbox.set("cards", "refunds", "pending").unwrap();
    let slow = shop.refund("A", "R1", "5").await.unwrap().refund_ref.unwrap();
    let order = shop.ledger.record_refund("A", &slow, php("5")).await.unwrap();
    assert_eq!((order.refunded_amount, order.in_review), (Some(php("10")), false));
}

pub(crate) async fn refund_from_the_dashboard_and_a_partial_chargeback_count_once(shop: Cards) {
    let _workers = shop.work();
    shop.complete(card("A")).await;
    shop.truth("A").refund("20").unwrap();
    shop.truth("A").dispute_for("30").unwrap();
    shop.ledger.refresh("A").await.unwrap();
    shop.truth("A").resolve(Ruling::Cancel).unwrap();
    shop.ledger.refresh("A").await.unwrap();
    shop.poll_for(DAY).await;
    shop.drain().await;
    let order = shop.order("A").await;
    assert_eq!((order.status, order.refundable_amount), (OrderStatus::Succeeded, Some(php("50"))));
    assert_eq!(shop.creators.history("A"), [SOLD, "refunded 20.00 PHP", "refunded 30.00 PHP"]);
    assert_eq!(shop.reviews().await, []);
}

pub(crate) async fn unknown_refund_is_not_sent_again_once_its_key_may_have_lapsed(shop: Cards) {
    shop.complete(card("A")).await;
    shop.sandbox.inject("cards", Fault::lose_request().on("refunds").times(20)).unwrap();
    shop.refund("A", "R1", "30").await.unwrap_err();
    shop.sandbox.clear_faults();
    shop.advance(HOUR);
    assert_eq!(shop.refund("A", "R1", "30").await.unwrap_err().outcome(), Outcome::Unknown);
    assert_eq!(shop.sandbox.refunds().len(), 0);
}

pub(crate) async fn refund_that_the_provider_failed_at_is_left_to_a_person(shop: Cards) {
    shop.complete(card("A")).await;
    shop.sandbox.control("cards", "server_error", &serde_json::json!({})).unwrap();
    assert_eq!(shop.refund("A", "R1", "30").await.unwrap_err().outcome(), Outcome::Unknown);
    let _workers = shop.work();
    shop.poll_for(2 * HOUR).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "review_opened"]);
    let review = shop.only_review(ReviewKind::Unanswered).await;
    shop.ledger.reject_review(review.id, "support says it will not be made").await.unwrap();
    assert_eq!(shop.order("A").await.refundable_amount, Some(php("100")));
}

pub(crate) async fn corrected_refund_that_the_provider_will_not_take_is_not_unknown(shop: Cards) {
    shop.complete(card("A")).await;
    let delay = Fault::delay_request(Duration::from_secs(2));
    shop.sandbox.inject("cards", delay.on("refunds")).unwrap();
    let (refused, _) = tokio::join!(shop.refund("A", "R1", "80"), async {
        until(async || shop.sandbox.fault_counts().delayed_requests == 1).await;
        shop.truth("A").refund("50").unwrap();
    });
    assert_eq!(refused.unwrap_err().outcome(), Outcome::NotApplied);
    let error = shop.refund("A", "R1", "40").await.unwrap_err();
    assert_eq!((error.outcome(), error.field()), (Outcome::NotApplied, Some("refund_id")));
    shop.refund("A", "R2", "40").await.unwrap();
}

pub(crate) async fn chargeback_of_the_whole_after_a_refund_is_booked_in_full(shop: Cards) {
    shop.complete(card("A")).await;
    shop.refund("A", "R1", "30").await.unwrap();
    shop.truth("A").dispute_for("100").unwrap();
    assert!(shop.ledger.refresh("A").await.unwrap().in_dispute);
    shop.truth("A").resolve(Ruling::Cancel).unwrap();
    shop.ledger.refresh("A").await.unwrap();
    let review = shop.only_review(ReviewKind::WrongRefund).await;
    shop.ledger.accept_review(review.id, "the bank took it all").await.unwrap();
    shop.ledger.refresh("A").await.unwrap();
    let lost = ["refund -30.00 PHP", "refund -70.00 PHP", "reversal -30.00 PHP"];
    assert_eq!(shop.movements("A").await[1..], lost);

    shop.truth("A").fail_refund("R1").unwrap();
    assert_eq!(shop.ledger.refresh("A").await.unwrap().refunded_amount, Some(php("100")));
    let back = ["correction 30.00 PHP", "refund -30.00 PHP", "correction 30.00 PHP"];
    assert_eq!(shop.movements("A").await[4..], back);
}

pub(crate) async fn provider_that_cannot_refund_says_what_to_do_instead(shop: Shop) {
    shop.sell("A").await;
    let error = shop.refund("A", "R1", "30").await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Unsupported, Outcome::NotApplied));
    assert_eq!(shop.order("A").await.refunds, []);
}
