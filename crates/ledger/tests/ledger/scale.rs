//! The hot paths cost the same however many orders have finished.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use futures_util::future::join_all;
use payloom_ledger::sqlx::sqlite::SqlitePoolOptions;

use crate::harness::*;

/// Adds copies of the first order and its event, until there are `orders`.
async fn fill(db: &Database, orders: usize) {
    db.run(&format!(
        "WITH RECURSIVE n (i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < {orders}) \
         INSERT INTO payloom_orders (order_id, provider, direction, amount, currency, status, \
         provider_ref, sale_id, created_at, updated_at, closed_at, state) \
         SELECT 'old-' || i, provider, direction, amount, currency, status, 'old-' || i, \
         'old-' || i, created_at, updated_at, closed_at, '{{}}' FROM n, payloom_orders WHERE id = 1; \
         INSERT INTO payloom_events \
         SELECT id, id, order_id, 'payment_succeeded', created_at, '{{}}' \
         FROM payloom_orders WHERE id > 1; \
         UPDATE payloom_meta SET last_event = {orders}; \
         INSERT INTO payloom_consumers VALUES ('mail', {orders})"
    ))
    .await;
}

/// Creates, callbacks, a hint, polls, refunds, reports, events and health.
async fn trade(shop: &Shop) {
    let ids: Vec<_> = (0..20).map(|number| format!("new-{number}")).collect();
    join_all(ids.iter().map(|id| shop.sell(id))).await;
    shop.tell("wallets", refund("new-0", "R1", "100")).await;
    shop.pay("exchange", "hinted").await.unwrap();
    shop.exchange.pay("hinted");
    shop.hint("hinted").await;
    let workers = Running::start(shop.ledger.workers().consumer("mail", async |_| Ok(())));
    until(async || shop.db.count("payloom_orders WHERE closed_at IS NULL").await == 0).await;
    shop.drain().await;
    workers.stop().await;
    assert_eq!(shop.story("hinted").await, ["payment_succeeded"]);
    assert_eq!((shop.outbox().await.len(), shop.reviews().await.len()), (0, 0));
}

/// The most instructions that SQLite runs for any one use of a connection during [`trade`].
async fn sqlite_cost(orders: usize) -> u64 {
    let first = World::new(Database::sqlite()).open().await;
    first.sell("first").await;
    fill(&first.db, orders).await;

    let [steps, most] = [(); 2].map(|()| Arc::new(AtomicU64::new(0)));
    let (counted, taken, noted) = (Arc::clone(&steps), steps, Arc::clone(&most));
    let pool = SqlitePoolOptions::new()
        .max_connections(1)
        .acquire_timeout(Duration::from_secs(60))
        .after_connect(move |connection, _| {
            let steps = Arc::clone(&counted);
            Box::pin(async move {
                let count = move || steps.fetch_add(1, Relaxed) < u64::MAX;
                connection.lock_handle().await?.set_progress_handler(1, count);
                Ok(())
            })
        })
        .after_release(move |_, _| {
            noted.fetch_max(taken.swap(0, Relaxed), Relaxed);
            Box::pin(async { Ok(true) })
        });
    let pool = pool.connect(&first.db.url).await.unwrap();
    trade(&first.shop(first.builder().open_sqlite(pool).await.unwrap())).await;
    most.load(Relaxed)
}

async fn assert_same_cost(few: usize, many: usize) {
    let costs = (sqlite_cost(few).await, sqlite_cost(many).await);
    println!("instructions at {few} and {many} orders: {costs:?}");
    // A scan takes at least one instruction a row.
    assert!(costs.1 < costs.0 * 3 / 2 && costs.1 < many as u64, "{costs:?}");
}

#[tokio::test]
async fn sqlite_reads_no_finished_order() {
    assert_same_cost(100, 30_000).await;
}

#[tokio::test]
#[ignore = "writes a file of 300 MB"]
async fn sqlite_costs_the_same_at_a_million_orders() {
    assert_same_cost(100_000, 1_000_000).await;
}

/// `PAYLOOM_TEST_ORDERS` sets the size. PostgreSQL counts the rows that it reads; SQLite is above.
pub(crate) async fn trade_beside_many_finished_orders_scans_none(shop: Shop) {
    let orders = std::env::var("PAYLOOM_TEST_ORDERS").map_or(30_000, |n| n.parse().unwrap());
    shop.sell("first").await;
    shop.ledger.close().await;
    fill(&shop.db, orders).await;
    shop.db.run("ANALYZE payloom_orders; ANALYZE payloom_events").await;
    let shop = shop.open().await;
    trade(&shop).await;
    if shop.db.is_sqlite() {
        return;
    }
    // A connection hands in its counts when it closes.
    shop.ledger.close().await;
    let tables = "pg_stat_user_tables WHERE schemaname = current_schema() \
                  AND relname IN ('payloom_orders', 'payloom_events')";
    let complete = format!("{tables} AND n_tup_ins >= {orders} + 21");
    until(async || shop.db.count(&complete).await == 2).await;
    let read = format!("SELECT SUM(seq_tup_read + idx_tup_fetch)::text FROM {tables}");
    let read: usize = shop.db.texts(&read).await[0].parse().unwrap();
    // Filling read each order once.
    println!("rows read at {orders} orders: {}", read.saturating_sub(orders));
    assert!(read < orders + 10_000, "{read} rows were read");
}
