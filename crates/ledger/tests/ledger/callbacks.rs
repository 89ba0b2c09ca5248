//! Callbacks: early, repeated, forged, and in floods.

use futures_util::future::join_all;
use payloom_core::{CallbackRequest, Direction, ErrorKind, Event, Notice, Refund, Status};
use payloom_ledger::{Disposition, EventKind, Expectation, OrderStatus};

use crate::harness::*;

pub(crate) async fn repeat_is_acknowledged_and_changes_nothing(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let paid = shop.wallets.pay("A");
    let first = shop.tell("wallets", paid.clone()).await;
    assert_eq!(shop.db.count("payloom_events").await, 1, "it is committed already");
    assert_eq!(first.disposition, Disposition::Applied);
    assert_eq!(first.events, [EventKind::PaymentSucceeded]);

    let before = shop.order("A").await;
    shop.advance(MINUTE);
    let again = shop.open().await.tell("wallets", paid).await;
    assert_eq!(again.disposition, Disposition::Unchanged);
    assert_eq!(again.acknowledgement, first.acknowledgement);
    assert_eq!(shop.order("A").await, before);
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn callback_before_the_create_returns_is_applied_once(shop: Shop) {
    shop.wallets.creates.shut();
    let (created, ()) = tokio::join!(shop.pay("wallets", "A"), async {
        until(async || shop.wallets.creates.arrivals() == 1).await;
        shop.tell("wallets", shop.wallets.pay("A")).await;
        shop.wallets.creates.open();
    });
    assert_eq!(created.unwrap().status, OrderStatus::Succeeded);
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn callbacks_and_polls_at_one_moment_make_one_event(shop: Shop) {
    let others = [shop.open().await, shop.open().await];
    for id in ["A", "B", "C", "D", "E", "F"] {
        shop.pay("wallets", id).await.unwrap();
        let paid = shop.wallets.pay(id);
        let callbacks = join_all(others.iter().map(|other| other.tell("wallets", paid.clone())));
        tokio::join!(shop.ledger.refresh(id), callbacks).0.unwrap();
        assert_eq!(shop.story(id).await, ["payment_succeeded"]);
    }
}

pub(crate) async fn callback_for_an_unknown_order_waits_for_it(shop: Shop) {
    shop.oc.make(Direction::Payment, "A", php("100"));
    for _ in 0..2 {
        assert_eq!(shop.tell("oc", shop.oc.pay("A")).await.disposition, Disposition::Kept);
    }
    let kept = shop.ledger.kept_callbacks().into_vec().await.unwrap();
    assert_eq!(kept.iter().map(|kept| kept.order_id.as_deref()).collect::<Vec<_>>(), [Some("A")]);

    let expectation = Expectation::payment("A", php("100")).unwrap();
    let order = shop.open().await.ledger.expect("oc", &expectation).await.unwrap();
    assert_eq!(order.status, OrderStatus::Succeeded);
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
    assert_eq!(shop.db.count("payloom_inbox").await, 0);
}

pub(crate) async fn callback_that_races_its_order_is_not_lost(shop: Shop) {
    let (other, _workers) = (shop.open().await, shop.work());
    for number in 0..20 {
        let id = number.to_string();
        shop.oc.make(Direction::Payment, &id, php("100"));
        let expectation = Expectation::payment(&id, php("100")).unwrap();
        let callback = other.tell("oc", shop.oc.pay(&id));
        tokio::join!(shop.ledger.expect("oc", &expectation), callback).0.unwrap();
    }
    until(async || {
        shop.advance(1);
        shop.db.count("payloom_inbox").await == 0
    })
    .await;
    assert_eq!(shop.db.count("payloom_orders WHERE status = 'succeeded'").await, 20);
    assert_eq!(shop.db.count("payloom_events").await, 20);
}

pub(crate) async fn refund_named_only_by_the_providers_id_finds_its_payment(shop: Shop) {
    let _workers = shop.work();
    let mut refund = Refund::new("R1", php("30"), Status::Succeeded, "success");
    refund.provider_ref = Some("ref-1".to_owned());
    assert_eq!(shop.tell("wallets", Event::Refund(refund)).await.disposition, Disposition::Kept);
    shop.sell("A").await;
    until(async || {
        shop.advance(1);
        shop.story("A").await == ["payment_succeeded", "refunded"]
    })
    .await;
}

pub(crate) async fn forgeries_and_notices_are_not_stored(shop: Shop) {
    shop.wallets.make(Direction::Payment, "A", php("100"));
    let body = serde_json::to_vec(&Event::from(shop.wallets.pay("A"))).unwrap();
    let forged = CallbackRequest::from_pairs([("signature", "guess")], &body);
    let error = shop.ledger.receive("wallets", &forged).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
    let notice = shop.tell("wallets", Event::Other(Notice::new("ticket"))).await;
    assert_eq!(notice.disposition, Disposition::Ignored);
    assert_eq!(shop.db.count("payloom_inbox").await + shop.db.count("payloom_orders").await, 0);
}

pub(crate) async fn notice_that_comes_before_its_id_is_known_still_leads_to_a_query(shop: Shop) {
    let _workers = shop.work();
    shop.pay("wallets", "A").await.unwrap();
    shop.wallets.change("A", |order| order.other_ref = Some("intent-7".into()));
    let success = shop.wallets.pay("A");
    shop.wallets.set("A", Status::Failed);
    let mut notice = Notice::new("dispute");
    notice.provider_ref = Some("intent-7".into());
    shop.tell("wallets", Event::Other(notice)).await;
    assert_eq!(shop.health().await.kept_callbacks, 0);

    shop.tell("wallets", success).await;
    shop.advance(1);
    until(async || shop.db.count("payloom_inbox").await == 0).await;
    shop.poll_for(STALE).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "reversed"]);
}

pub(crate) async fn odd_text_in_a_callback_spoils_no_other(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let odd = ["nul\0".to_owned(), "'); -- ? {rows} $1".to_owned(), "語".repeat(40_000)];
    let callbacks = odd.iter().map(|id| {
        shop.wallets.make(Direction::Payment, id, php("1"));
        shop.tell("wallets", shop.wallets.pay(id))
    });
    tokio::join!(join_all(callbacks), shop.tell("wallets", shop.wallets.pay("A")));
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
    assert_eq!(shop.ledger.kept_callbacks().into_vec().await.unwrap().len(), 3);
}

pub(crate) async fn hint_flood_costs_few_queries_and_credits_nothing(shop: Shop) {
    let _workers = shop.work();
    shop.pay("exchange", "A").await.unwrap();
    shop.pay("wallets", "B").await.unwrap();
    for _ in 0..4 {
        for receipt in join_all((0..100).map(|_| shop.hint("A"))).await {
            assert_eq!(receipt.disposition, Disposition::QueryDue);
        }
        for id in ["B", "unknown"] {
            assert_eq!(shop.hint(id).await.disposition, Disposition::Ignored);
        }
        shop.poll_after(0).await;
    }
    assert_eq!((shop.exchange.queries.arrivals(), shop.wallets.queries.arrivals()), (1, 0));
    assert_eq!(shop.db.count("payloom_events").await + shop.db.count("payloom_inbox").await, 0);
}

pub(crate) async fn hint_during_a_query_earns_another(shop: Shop) {
    let _workers = shop.work();
    shop.pay("exchange", "A").await.unwrap();
    shop.exchange.queries.shut();
    shop.hint("A").await;
    until(async || shop.exchange.queries.arrivals() == 1).await;
    shop.exchange.pay("A");
    shop.hint("A").await;
    shop.exchange.queries.open();
    shop.poll_after(1).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}
