//! What the workers find by themselves once an order is paid: re-checks, and each day's statement.

use std::time::Duration;

use payloom_core::{Status, Timestamp};
use payloom_ledger::{DoubtKind, OrderStatus};

use crate::harness::*;

/// Moves the clock, and waits until every re-check that is then due has been answered.
async fn recheck_after(shop: &Shop, seconds: i64) {
    shop.advance(seconds);
    let soon = shop.now().as_millisecond() + 60_000;
    until(async || shop.db.count(&format!("payloom_orders WHERE recheck_at <= {soon}")).await == 0)
        .await;
}

pub(crate) async fn paid_order_is_asked_about_after_each_wait_and_then_no_more(shop: Shop) {
    let _workers = shop.work();
    shop.sell("A").await;
    let mut asked = Vec::new();
    for wait in [HOUR / 2, HOUR / 2, 22 * HOUR, HOUR, 6 * DAY, 23 * DAY, 300 * DAY] {
        recheck_after(&shop, wait).await;
        asked.push(shop.wallets.queries.arrivals());
    }
    assert_eq!(asked, [0, 1, 1, 2, 3, 4, 4]);
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn one_odd_recheck_is_a_doubt_and_more_are_a_reversal(shop: Shop) {
    let _workers = shop.work();
    for id in ["slip", "gone"] {
        shop.sell(id).await;
        shop.wallets.set(id, Status::Failed);
    }
    recheck_after(&shop, HOUR).await;
    for id in ["slip", "gone"] {
        let order = shop.order(id).await;
        assert_eq!(
            (order.status, order.doubt.unwrap().kind),
            (OrderStatus::Succeeded, DoubtKind::Contradicted)
        );
    }
    shop.wallets.pay("slip");
    shop.poll_for(2 * STALE).await;
    assert_eq!(shop.story("slip").await, ["payment_succeeded"]);
    assert_eq!(shop.story("gone").await, ["payment_succeeded", "reversed"]);

    shop.wallets.deny_orders(true);
    recheck_after(&shop, DAY).await;
    assert_eq!(shop.order("slip").await.doubt.unwrap().kind, DoubtKind::Unanswered);
}

pub(crate) async fn recheck_that_fails_is_made_again(shop: Shop) {
    let _workers = shop.work();
    shop.sell("A").await;
    shop.wallets.set("A", Status::Failed);
    shop.wallets.fail_queries(true);
    recheck_after(&shop, 31 * DAY).await;
    assert_eq!(shop.order("A").await.doubt, None);
    shop.wallets.fail_queries(false);
    recheck_after(&shop, HOUR).await;
    assert_eq!(shop.order("A").await.doubt.unwrap().kind, DoubtKind::Contradicted);
}

pub(crate) async fn open_orders_never_wait_for_rechecks(world: World) {
    let shop = world.open_with(|it| it.concurrency = 4).await;
    for number in 0..8 {
        shop.sell(&format!("paid-{number}")).await;
    }
    shop.advance(HOUR);
    shop.wallets.queries.shut();
    let _workers = shop.work();
    until(async || shop.wallets.queries.arrivals() == 1).await;
    for number in 0..4 {
        shop.pay("wallets", &format!("open-{number}")).await.unwrap();
    }
    shop.advance(20);
    until(async || shop.db.count("payloom_orders WHERE leased = 1").await == 4).await;
    until(async || shop.wallets.queries.arrivals() >= 5).await;
    assert_eq!(shop.wallets.queries.arrivals(), 5);
}

pub(crate) async fn each_day_is_reconciled_once_and_missed_days_are_caught_up(world: World) {
    let daily = |it: &mut payloom_ledger::Settings| {
        (it.reconcile_daily, it.recheck, it.retry_min) =
            (true, Vec::new(), Duration::from_millis(1));
    };
    // 1,800,000,000 seconds is 08:00 UTC on 15 January 2027.
    let shops = [world.open_with(daily).await, world.open_with(daily).await];
    let (shop, wallets) = (&shops[0], &world.wallets);
    let done_until = async |day: &str| {
        let end = format!("2027-01-{day}T00:00:00Z").parse::<Timestamp>().unwrap().as_millisecond();
        until(async || {
            world.db.count(&format!("payloom_days WHERE done_until = {end}")).await == 1
        })
        .await;
    };
    let workers = shops.each_ref().map(Shop::work);
    done_until("15").await;
    drop(workers);

    shop.sell("A").await;
    wallets.list(line(&format!("A payment succeeded 100 at={}", world.now().as_second())));
    wallets
        .list(line(&format!("A refund succeeded 30 id=R1 at={}", world.now().as_second() + DAY)));
    world.advance(3 * DAY);
    wallets.fail_queries(true);
    let _workers = shops.each_ref().map(Shop::work);
    until(async || shop.health().await.statement_error.is_some()).await;
    wallets.fail_queries(false);
    world.advance(MINUTE);
    done_until("18").await;

    assert_eq!(shop.story("A").await, ["payment_succeeded", "refunded"]);
    assert_eq!(shop.health().await.statement_error, None);
    let days = [13, 14, 15, 16]
        .map(|day| format!("2027-01-{day}T18:00:00Z 2027-01-{}T00:00:00Z", day + 2));
    assert_eq!(wallets.periods(), days);
}
