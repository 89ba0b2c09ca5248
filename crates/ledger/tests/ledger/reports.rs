//! Refunds, and what a sink is told.

use payloom_core::{ErrorKind, Event, Notice, Refund, Status};
use payloom_ledger::{OutboxStatus, ReviewKind};

use crate::harness::*;

const PAID: &str = "paid 100.00 PHP CLK9";

pub(crate) async fn refunds_of_two_and_three_count_five(shop: Shop) {
    shop.sell("A").await;
    for _ in 0..2 {
        shop.tell("wallets", refund("A", "R1", "2")).await;
        shop.ledger.record_refund("A", "R1", php("2")).await.unwrap();
        shop.ledger.record_refund("A", "R2", php("3")).await.unwrap();
    }
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("5")));
    assert_eq!(shop.outbox().await.len(), 3, "they are queued without any worker");

    shop.creators.lose_replies(4);
    let _workers = [shop.work(), shop.open().await.work()];
    until(async || {
        shop.advance(1);
        shop.outbox().await.is_empty()
    })
    .await;
    assert_eq!(shop.creators.history("A"), [PAID, "refunded 2.00 PHP", "refunded 3.00 PHP"]);
}

pub(crate) async fn refund_of_all_that_remains_cancels_once(shop: Shop) {
    shop.sell("A").await;
    shop.tell("wallets", refund("A", "R1", "50")).await;
    shop.tell("wallets", refund("A", "R2", "50")).await;
    shop.wallets.set("A", Status::Failed);
    shop.ask_twice("A", CONFIRM).await;
    shop.ledger.cancel_sale("A").await.unwrap();
    let topics: Vec<_> = shop.outbox().await.into_iter().map(|item| item.topic).collect();
    assert_eq!(topics, ["paid", "refunded", "cancelled"]);
    assert_eq!(shop.events("A").await[3].amount, php("0"), "nothing was left to reverse");
}

pub(crate) async fn refund_that_overtakes_its_payment_follows_it(shop: Shop) {
    let _workers = shop.work();
    shop.ledger.create_attributed_payment("wallets", &payment("A"), &sale()).await.unwrap();
    shop.wallets.pay("A");
    shop.tell("wallets", refund("A", "R1", "8.2")).await;
    shop.poll_after(0).await;
    shop.drain().await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "refunded"]);
    assert_eq!(shop.creators.history("A"), [PAID, "refunded 8.20 PHP"]);
}

pub(crate) async fn refund_of_more_than_was_paid_does_not_count(shop: Shop) {
    shop.sell("A").await;
    let error = shop.ledger.record_refund("A", "R1", php("100.01")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidRequest);
    shop.tell("wallets", refund("A", "R2", "100.01")).await;
    assert_eq!(shop.reviews().await[0].kind, ReviewKind::WrongRefund);
    assert_eq!(shop.order("A").await.refunded_amount, None);
}

pub(crate) async fn attempts_to_pay_share_the_shops_order_id(shop: Shop) {
    let (_workers, sale) = (shop.work(), sale().with_order_id("CART"));
    for id in ["A1", "A2", "A3"] {
        shop.ledger.create_attributed_payment("wallets", &payment(id), &sale).await.unwrap();
    }
    shop.tell("wallets", shop.wallets.set("A1", Status::Failed)).await;
    shop.tell("wallets", shop.wallets.pay("A2")).await;
    shop.tell("wallets", shop.wallets.pay("A3")).await;
    shop.tell("wallets", refund("A3", "R1", "100")).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), [PAID], "the customer paid twice, and still bought");
    shop.tell("wallets", refund("A2", "R2", "100")).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), [PAID, "cancelled"]);
}

async fn pay_for_cart(shop: &Shop, id: &str) {
    let sale = sale().with_order_id("CART");
    shop.ledger.create_attributed_payment("wallets", &payment(id), &sale).await.unwrap();
    shop.tell("wallets", shop.wallets.pay(id)).await;
}

pub(crate) async fn sink_follows_the_payment_that_the_shop_keeps(shop: Shop) {
    let _workers = shop.work();
    pay_for_cart(&shop, "A1").await;
    shop.tell("wallets", refund("A1", "R1", "2")).await;
    pay_for_cart(&shop, "A2").await;
    shop.tell("wallets", refund("A2", "R2", "30")).await;
    shop.tell("wallets", refund("A1", "R3", "3")).await;
    shop.tell("wallets", refund("A2", "R4", "70")).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), [PAID, "refunded 2.00 PHP", "refunded 3.00 PHP"]);
}

pub(crate) async fn payment_of_a_cancelled_sale_is_not_taken_for_a_repeat(shop: Shop) {
    let _workers = shop.work();
    pay_for_cart(&shop, "A1").await;
    shop.tell("wallets", refund("A1", "R1", "100")).await;
    pay_for_cart(&shop, "A2").await;
    shop.tell("wallets", refund("A2", "R2", "100")).await;

    shop.sell("B").await;
    for status in [Status::Failed, Status::Succeeded, Status::Failed] {
        shop.wallets.set("B", status);
        shop.ask_twice("B", STALE).await;
    }
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), [PAID, "cancelled", PAID, "cancelled"]);
    assert_eq!(shop.creators.history("B"), [PAID, "cancelled", PAID, "cancelled"]);
}

pub(crate) async fn sale_is_taken_back_through_any_of_its_payments(shop: Shop) {
    let (_workers, sale) = (shop.work(), sale().with_order_id("CART"));
    shop.ledger.create_attributed_payment("wallets", &payment("A1"), &sale).await.unwrap();
    pay_for_cart(&shop, "A2").await;
    shop.ledger.decline_sale("A1", None).await.unwrap();
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), [PAID, "declined"]);
}

pub(crate) async fn refund_whose_amount_keeps_changing_counts_the_last_accepted(shop: Shop) {
    shop.sell("A").await;
    shop.tell("wallets", refund("A", "R1", "10")).await;
    for amount in ["20", "30"] {
        shop.tell("wallets", refund("A", "R1", amount)).await;
        shop.ledger.accept_review(shop.reviews().await[0].id, "on the statement").await.unwrap();
    }
    shop.tell("wallets", refund("A", "R1", "10")).await;
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("30")));
    assert_eq!(shop.reviews().await, []);
    let _workers = shop.work();
    shop.drain().await;
    assert_eq!(shop.creators.history("A")[1..], ["refunded 10.00 PHP"; 3]);
}

pub(crate) async fn refund_accepted_before_its_payment_succeeds_follows_it(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.tell("oc", refund("A", "R1", "10")).await;
    shop.ledger.accept_review(shop.reviews().await[0].id, "refunded there").await.unwrap();
    shop.tell("wallets", shop.wallets.pay("A")).await;
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("10")));
}

pub(crate) async fn refund_said_both_to_have_failed_and_not_goes_to_a_person(shop: Shop) {
    for (id, statuses, counted) in [
        ("A", [Status::Succeeded, Status::Failed], Some(php("10"))),
        ("B", [Status::Failed, Status::Succeeded], None),
    ] {
        shop.sell(id).await;
        for status in [statuses, statuses].concat() {
            let Event::Refund(mut refund) = refund(id, "R1", "10") else { unreachable!() };
            refund.status = status;
            shop.tell("wallets", Event::Refund(refund)).await;
        }
        assert_eq!(shop.order(id).await.refunded_amount, counted);
    }
    let reviews = shop.reviews().await;
    let reported: Vec<_> = reviews.iter().map(|review| review.reported.status).collect();
    assert_eq!(reported, [Status::Failed, Status::Succeeded]);
    shop.ledger.accept_review(reviews[1].id, "on the statement").await.unwrap();
    assert_eq!(shop.order("B").await.refunded_amount, Some(php("10")));
}

pub(crate) async fn refunds_and_notices_find_an_order_by_its_second_id(shop: Shop) {
    let _workers = shop.work();
    shop.pay("wallets", "A").await.unwrap();
    shop.wallets.change("A", |order| order.other_ref = Some("intent-7".into()));
    shop.tell("wallets", shop.wallets.pay("A")).await;

    let mut refund = Refund::new("R1", php("10"), Status::Succeeded, "success");
    refund.provider_ref = Some("intent-7".into());
    shop.tell("wallets", Event::Refund(refund)).await;

    shop.wallets.set("A", Status::Disputed);
    let mut notice = Notice::new("dispute");
    notice.provider_ref = Some("intent-7".into());
    shop.tell("wallets", Event::Other(notice)).await;
    shop.poll_after(1).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "refunded", "disputed"]);
}

pub(crate) async fn reversals_and_declines_follow_their_sale(shop: Shop) {
    let _workers = shop.work();
    for id in ["declined", "cancelled"] {
        shop.ledger.create_attributed_payment("wallets", &payment(id), &sale()).await.unwrap();
    }
    shop.ledger.decline_sale("declined", Some("own link")).await.unwrap();
    shop.ledger.cancel_sale("cancelled").await.unwrap();
    for id in ["declined", "cancelled", "reversed"] {
        shop.sell(id).await;
    }
    shop.tell("wallets", shop.wallets.set("reversed", Status::Failed)).await;
    shop.poll_after(1).await;
    shop.poll_after(CONFIRM).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("declined"), [PAID, "declined"]);
    assert_eq!(shop.creators.history("cancelled"), NOTHING);
    assert_eq!(shop.creators.history("reversed"), [PAID, "cancelled"]);
}

pub(crate) async fn refused_report_is_parked_until_a_person_acts(shop: Shop) {
    let _workers = shop.work();
    for id in ["A", "B"] {
        shop.creators.refuse(id, ErrorKind::Refused);
        shop.sell(id).await;
    }
    shop.tell("wallets", refund("A", "R1", "2")).await;
    shop.sell("C").await;
    shop.drain().await;
    assert_eq!(shop.creators.history("C"), [PAID]);
    let items = shop.outbox().await;
    let states: Vec<_> = items.iter().map(|item| item.status).collect();
    assert_eq!(states, [OutboxStatus::Parked, OutboxStatus::Parked, OutboxStatus::Blocked]);
    assert!(items[0].last_error.as_ref().unwrap().contains("the network said no"));

    shop.creators.recover();
    let not_parked = shop.ledger.retry_parked(items[2].id).await.unwrap_err();
    assert_eq!(not_parked.kind(), ErrorKind::NotFound);
    shop.ledger.retry_parked(items[0].id).await.unwrap();
    shop.ledger.discard_parked(items[1].id).await.unwrap();
    shop.drain().await;
    assert_eq!(shop.creators.history("A"), [PAID, "refunded 2.00 PHP"]);
    assert_eq!((shop.creators.history("B"), shop.outbox().await), (vec![], vec![]));
}

pub(crate) async fn bad_credentials_and_outages_keep_reports_queued(shop: Shop) {
    let shop = shop.open_with(|settings| {
        settings.retry_min = std::time::Duration::from_millis(1);
        settings.max_handler_failures = 1;
    });
    let shop = shop.await;
    let _workers = shop.work();
    for (id, kind) in [("A", ErrorKind::Authentication), ("B", ErrorKind::Unavailable)] {
        shop.creators.refuse(id, kind);
        shop.sell(id).await;
    }
    until(async || {
        shop.advance(1);
        shop.outbox().await.iter().all(|item| item.failures >= 3)
    })
    .await;
    assert_eq!(shop.ledger.health().await.unwrap().queued_reports, 2);
    shop.creators.recover();
    until(async || {
        shop.advance(1);
        shop.outbox().await.is_empty()
    })
    .await;
    assert_eq!([shop.creators.history("A"), shop.creators.history("B")], [[PAID], [PAID]]);
}

pub(crate) async fn later_attempts_do_not_undo_a_decline_or_a_cancel(shop: Shop) {
    let _workers = shop.work();
    let attempt = async |id: &str, sale_id: &str| {
        let sale = sale().with_order_id(sale_id);
        shop.ledger.create_attributed_payment("wallets", &payment(id), &sale).await
    };
    attempt("A1", "A").await.unwrap();
    shop.ledger.decline_sale("A1", Some("own link")).await.unwrap();
    attempt("A2", "A").await.unwrap();

    shop.wallets.inject(Fault::Refuse);
    attempt("B1", "B").await.unwrap_err();
    shop.ledger.cancel_sale("B1").await.unwrap();
    let (corrected, sale) = (payment("B1").with_subject("a hat"), sale().with_order_id("B"));
    shop.ledger.create_attributed_payment("wallets", &corrected, &sale).await.unwrap();

    for id in ["A2", "B1"] {
        shop.tell("wallets", shop.wallets.pay(id)).await;
    }
    shop.drain().await;
    assert_eq!(shop.creators.history("A"), [PAID, "declined"]);
    assert_eq!(shop.creators.history("B"), NOTHING);
}

pub(crate) async fn declined_sale_is_not_reopened_by_a_second_payment(shop: Shop) {
    let _workers = shop.work();
    pay_for_cart(&shop, "A1").await;
    shop.ledger.decline_sale("A1", None).await.unwrap();
    pay_for_cart(&shop, "A2").await;
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), [PAID, "declined"]);
}

pub(crate) async fn payments_of_one_sale_that_share_a_commit_are_reported_in_turn(shop: Shop) {
    let sale = sale().with_order_id("CART");
    for id in ["A1", "A2", "A3", "A4"] {
        shop.ledger.create_attributed_payment("wallets", &payment(id), &sale).await.unwrap();
    }
    let paid = |id| shop.tell("wallets", shop.wallets.pay(id));
    let returned = |id| shop.tell("wallets", refund(id, id, "100"));
    paid("A1").await;
    tokio::join!(returned("A1"), paid("A2"));
    returned("A2").await;
    tokio::join!(paid("A3"), paid("A4"));

    let _workers = shop.work();
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), [PAID, "cancelled", PAID, "cancelled", PAID]);
}
