//! A clock that was a day ahead for a moment.

use payloom_ledger::OrderStatus;

use crate::harness::*;

pub(crate) async fn payment_expires_only_after_an_answer(shop: Shop) {
    shop.pay("exchange", "A").await.unwrap();
    // A provider refuses requests that are signed with such a clock.
    shop.exchange.fail_queries(true);
    let _workers = shop.work();
    shop.poll_after(DAY + 1).await;
    assert!(shop.exchange.queries.arrivals() > 0);
    assert_eq!(shop.order("A").await.status, OrderStatus::Pending);
    shop.exchange.fail_queries(false);
    shop.poll_after(STALE).await;
    assert_eq!(shop.story("A").await, ["payment_expired"]);
}

pub(crate) async fn stored_time_from_the_future_delays_nothing(shop: Shop) {
    for id in ["hinted", "silent"] {
        shop.pay("exchange", id).await.unwrap();
    }
    shop.exchange.fail_queries(true);
    shop.advance(DAY);
    shop.sell("reported").await;
    let workers = shop.work();
    shop.poll_after(4).await;
    workers.stop().await;
    shop.tell("wallets", refund("reported", "R1", "5")).await;

    shop.advance(-DAY);
    shop.exchange.fail_queries(false);
    shop.exchange.pay("hinted");
    shop.exchange.pay("silent");
    shop.hint("hinted").await;
    shop.advance(CONFIRM);
    let _workers = shop.work();
    until(async || shop.health().await.open_orders == 0).await;
    shop.drain().await;
    for id in ["hinted", "silent"] {
        assert_eq!(shop.story(id).await, ["payment_succeeded"]);
    }
    assert_eq!(shop.creators.history("reported"), [SOLD, "refunded 5.00 PHP"]);
}
