//! Reconciling with providers that send no callback.

use payloom_core::Status;
use payloom_ledger::OrderStatus;

use crate::harness::*;

pub(crate) async fn silent_outcomes_are_found(shop: Shop) {
    let _workers = shop.work();
    shop.pay("wallets", "A").await.unwrap();
    shop.pay("wallets", "B").await.unwrap();
    shop.wallets.pay("A");
    shop.wallets.set("B", Status::Failed);
    shop.poll_after(15).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
    assert_eq!(shop.story("B").await, ["payment_failed"]);
    assert_eq!(shop.order("A").await.due_at, None);
}

/// Follows an order's schedule for up to `most` polls, and returns the seconds before each.
async fn waits(shop: &Shop, id: &str, most: usize) -> Vec<i64> {
    let mut waits = Vec::new();
    while let Some(due) = shop.order(id).await.due_at.filter(|_| waits.len() < most) {
        let wait = (due.as_millisecond() - shop.now().as_millisecond() + 999) / 1000;
        shop.poll_after(wait).await;
        waits.push(wait);
    }
    waits
}

pub(crate) async fn polls_back_off_and_a_payout_never_expires(shop: Shop) {
    let _workers = shop.work();
    shop.pay_out("wallets", "W").await.unwrap();
    assert_eq!(waits(&shop, "W", 6).await, [15, 15, 15, 23, 34, 51]);
    shop.poll_after(400 * DAY).await;
    assert_eq!(waits(&shop, "W", 1).await, [10 * MINUTE]);
    assert_eq!(shop.order("W").await.status, OrderStatus::Pending);
}

pub(crate) async fn expired_payment_is_polled_rarely_until_the_horizon(shop: Shop) {
    let _workers = shop.work();
    shop.pay("wallets", "A").await.unwrap();
    shop.poll_after(DAY - 1).await;
    assert_eq!(shop.story("A").await, NOTHING);
    shop.poll_after(1).await;
    assert_eq!(shop.story("A").await, ["payment_expired"]);

    let waits = waits(&shop, "A", 100).await;
    assert_eq!((waits.len(), waits.iter().sum()), (11, 7 * DAY));
    shop.tell("wallets", shop.wallets.pay("A")).await;
    assert_eq!(shop.story("A").await, ["payment_expired", "payment_succeeded"]);
    assert!(shop.events("A").await[1].late);
}

pub(crate) async fn hung_provider_holds_up_no_other(shop: Shop) {
    let shop = shop.open_with(|settings| settings.concurrency = 3).await;
    for number in 0..8 {
        shop.pay("exchange", &number.to_string()).await.unwrap();
    }
    let _workers = shop.work();
    shop.exchange.queries.shut();
    shop.advance(15);
    until(async || shop.exchange.queries.arrivals() >= 3).await;

    shop.pay("wallets", "A").await.unwrap();
    shop.wallets.pay("A");
    shop.advance(15);
    until(async || shop.story("A").await == ["payment_succeeded"]).await;
    assert_eq!(shop.exchange.queries.arrivals(), 3);
}

pub(crate) async fn processes_share_polls_without_repeating_any(shop: Shop) {
    let _workers = [shop.work(), shop.open().await.work(), shop.open().await.work()];
    let ids: Vec<_> = (0..60).map(|number| number.to_string()).collect();
    futures_util::future::try_join_all(ids.iter().map(|id| shop.pay("wallets", id))).await.unwrap();
    shop.poll_after(15).await;
    assert_eq!(shop.wallets.queries.arrivals(), 60);
}

pub(crate) async fn dead_workers_order_is_taken_over_when_its_lease_ends(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.wallets.pay("A");
    shop.wallets.queries.shut();
    shop.advance(15);
    let dying = shop.work();
    until(async || shop.wallets.queries.arrivals() == 1).await;
    drop(dying);
    let next = shop.open().await;
    assert_eq!(next.order("A").await.due_at.unwrap().as_second(), shop.now().as_second() + 60);

    let _workers = next.work();
    shop.advance(60);
    until(async || shop.wallets.queries.arrivals() == 2).await;
    shop.wallets.queries.open();
    shop.poll_after(0).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}
