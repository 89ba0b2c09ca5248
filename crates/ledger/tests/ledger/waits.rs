//! Providers and sinks that ask to be left alone for a while.

use std::time::Duration;

use payloom_core::{Error, ErrorKind};

use crate::harness::*;

fn asking_for(seconds: u64, kind: ErrorKind) -> Error {
    Error::new(kind, "come back later").with_retry_after(Duration::from_secs(seconds))
}

/// Starts the workers of another process, and says how many queries they make after `seconds`.
async fn queries_after(shop: &Shop, seconds: i64) -> usize {
    let (before, other) = (shop.wallets.queries.arrivals(), shop.open().await);
    let workers = other.work();
    other.poll_after(seconds).await;
    workers.stop().await;
    shop.wallets.queries.arrivals() - before
}

pub(crate) async fn poll_waits_as_asked_in_every_process_up_to_the_limit(shop: Shop) {
    for (asked, kind, waited) in [
        (200, ErrorKind::Unavailable, 200),
        (250, ErrorKind::Refused, 250),
        (u64::MAX, ErrorKind::RateLimited, 5 * MINUTE),
    ] {
        let id = format!("{kind}");
        shop.pay("wallets", &id).await.unwrap();
        shop.wallets.fail_next_query(asking_for(asked, kind));
        assert_eq!(queries_after(&shop, 15).await, 1);
        assert_eq!(queries_after(&shop, waited - 1).await, 0, "{kind}");
        shop.wallets.pay(&id);
        assert_eq!(queries_after(&shop, 1).await, 1, "{kind}");
    }
}

pub(crate) async fn poll_waits_as_a_create_or_a_refresh_was_asked_to(shop: Shop) {
    shop.wallets.inject(Fault::AskToWait(Duration::from_secs(120)));
    shop.pay_out("wallets", "W").await.unwrap_err();
    assert_eq!(queries_after(&shop, 119).await, 0);
    assert_eq!(queries_after(&shop, 1).await, 1);

    shop.wallets.fail_next_query(asking_for(200, ErrorKind::Unavailable));
    let error = shop.ledger.refresh("W").await.unwrap_err();
    assert_eq!(error.retry_after(), Some(Duration::from_secs(200)));
    assert_eq!(queries_after(&shop, 199).await, 0);
    assert_eq!(queries_after(&shop, 1).await, 1);
}

pub(crate) async fn worker_leaves_the_providers_other_orders_too(shop: Shop) {
    let shop = shop.open_with(|settings| settings.concurrency = 1).await;
    for id in ["A", "B"] {
        shop.pay("wallets", id).await.unwrap();
    }
    shop.wallets.fail_next_query(asking_for(200, ErrorKind::Unavailable));
    shop.advance(15);
    let _workers = shop.work();
    until(async || shop.wallets.queries.arrivals() > 0).await;
    tokio::time::sleep(settings().tick * 25).await;
    assert_eq!(shop.wallets.queries.arrivals(), 1);
}

pub(crate) async fn report_waits_as_asked_and_a_refusal_is_parked_in_the_end(shop: Shop) {
    let shop = shop.open_with(|settings| settings.max_handler_failures = 3).await;
    shop.sell("A").await;
    for (failures, asked, kind, due) in [
        (1, 120, ErrorKind::Unavailable, Some(120)),
        (2, u64::MAX, ErrorKind::Refused, Some(5 * MINUTE)),
        (3, 120, ErrorKind::Refused, None),
    ] {
        shop.creators.fail_with("A", asking_for(asked, kind));
        let workers = shop.work();
        until(async || shop.outbox().await[0].failures == failures).await;
        workers.stop().await;
        assert_eq!(shop.health().await.queued_reports, u64::from(due.is_some()));
        let Some(due) = due else { return };
        shop.advance(due);
        let due_now = format!("payloom_outbox WHERE due_at = {}", shop.now().as_millisecond());
        assert_eq!(shop.db.count(&due_now).await, 1, "{kind}");
    }
}
