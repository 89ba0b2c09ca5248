//! A server that goes silent or read-only, and one that is only slow.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use payloom_core::Outcome;
use payloom_ledger::sqlx::{self, Connection, PgPool};
use payloom_ledger::{EventFilter, OrderFilter};

use crate::harness::*;
use crate::payout_checks::answer;
use crate::stores::{assert_recovers, assert_unavailable};

/// A process, and an impatient one whose database is behind a relay.
async fn shops() -> (Shop, Shop, Relay) {
    let shop = World::new(Database::postgres().await).open().await;
    let relay = Relay::to(&shop.db.url).await;
    let relayed = shop.open_impatient(&relay.url).await;
    (shop, relayed, relay)
}

async fn ends<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(30), work).await.expect("it waits for ever")
}

/// Has the pool open all its connections, and runs `sql` on each.
async fn on_every_connection(pool: &PgPool, sql: &'static str) {
    let mut all = try_join_all((0..pool.options().get_max_connections()).map(|_| pool.begin()))
        .await
        .unwrap();
    try_join_all(all.iter_mut().map(|tx| sqlx::raw_sql(sql).execute(&mut **tx))).await.unwrap();
    try_join_all(all.into_iter().map(|tx| tx.commit())).await.unwrap();
    until(async || pool.num_idle() == pool.size() as usize).await;
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn write_that_goes_silent_closes_its_connection_and_frees_its_locks() {
    let (shop, relayed, relay) = shops().await;
    for (id, words) in [("A", "BEGIN"), ("B", "payment_succeeded"), ("C", "COMMIT\0")] {
        shop.pay("wallets", id).await.unwrap();
        relay.go_silent_after(words);
        let error = ends(relayed.post("wallets", shop.wallets.pay(id))).await.unwrap_err();
        assert_unavailable(&error, "did not answer");
        until(async || relay.silent_connections() == 0).await;
        assert_recovers(&relayed, &shop, id).await;
    }
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn commit_that_is_not_answered_has_an_unknown_outcome() {
    let (shop, relayed, relay) = shops().await;
    shop.db.run("INSERT INTO payloom_consumers VALUES ('mail', 0)").await;
    relay.go_silent_after("COMMIT\0");
    let error = ends(relayed.ledger.remove_consumer("mail")).await.unwrap_err();
    assert_eq!(error.outcome(), Outcome::Unknown, "{error}");
    until(async || shop.db.count("payloom_consumers").await == 0).await;
    until(async || relay.silent_connections() == 0).await;
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn listing_that_goes_silent_fails_and_can_go_on() {
    let (shop, relayed, relay) = shops().await;
    shop.sell("followed").await;
    let mut events = relayed.ledger.events(&EventFilter::new().with_order_id("followed"));
    relay.go_silent_after("followed");
    assert_unavailable(&ends(events.next()).await.unwrap_err(), "did not answer");
    until(async || relay.silent_connections() == 0).await;
    until(async || events.next().await.is_ok_and(|event| event.unwrap().id == 1)).await;
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn one_silence_drops_every_idle_connection() {
    let (_shop, relayed, relay) = shops().await;
    on_every_connection(relayed.ledger.postgres_pool().unwrap(), "SELECT 1").await;
    relay.go_silent();
    assert_unavailable(&ends(relayed.ledger.order("A")).await.unwrap_err(), "did not answer");
    until(async || relay.silent_connections() == 0).await;
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn closing_does_not_wait_for_a_silent_connection() {
    let (_shop, relayed, relay) = shops().await;
    let borrowed = relayed.ledger.postgres_pool().unwrap().acquire().await.unwrap();
    relay.go_silent();
    drop(borrowed);
    // The pool begins to test it.
    tokio::time::sleep(Duration::from_millis(50)).await;
    ends(relayed.ledger.close()).await;
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn handler_whose_connection_goes_silent_is_run_again_and_counts_once() {
    let (shop, _, relay) = shops().await;
    shop.db.run("CREATE TABLE shipped (what TEXT)").await;
    shop.sell("A").await;
    let mut settings = impatient();
    settings.lease = Duration::from_secs(2);
    let ledger = shop.builder().settings(settings).open(&relay.url).await.unwrap();
    relay.go_silent_after("INSERT INTO shipped");
    let _workers =
        Running::start(ledger.workers().transactional_consumer("shipping", async |_, mut tx| {
            sqlx::query("INSERT INTO shipped VALUES ('A')").execute(tx.postgres()?).await?;
            Ok(())
        }));
    until(async || relay.has_heard_last_words()).await;
    until(async || {
        shop.advance(1);
        shop.db.count("shipped").await > 0 && relay.silent_connections() == 0
    })
    .await;
    assert_eq!((shop.db.count("shipped").await, shop.outbox().await.len()), (1, 0));
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn connections_that_have_become_read_only_are_dropped() {
    let shop = World::new(Database::postgres().await).open().await;
    let pool = PgPool::connect(&shop.db.direct_url).await.unwrap();
    let borrowing = shop.shop(shop.builder().open_postgres(pool).await.unwrap());
    for (id, demoted) in [("A", &shop), ("B", &borrowing)] {
        demoted.pay("wallets", id).await.unwrap();
        let pool = demoted.ledger.postgres_pool().unwrap();
        on_every_connection(pool, "SET default_transaction_read_only = on").await;
        assert_recovers(demoted, &shop, id).await;
    }
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn slow_upgrade_and_slow_listing_are_not_cut_off() {
    let world = World::new(Database::postgres().await);
    world.db.load_many(20).await;
    let slow = "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS \
                $$ BEGIN PERFORM pg_sleep(2.5); RETURN NULL; END $$; \
                CREATE TRIGGER slow AFTER UPDATE OF schema_version ON payloom_meta \
                EXECUTE FUNCTION slow()";
    world.db.run(slow).await;
    let ledger = loop {
        match world.builder().settings(impatient()).open(&world.db.url).await {
            // Upgrades in one database take turns.
            Err(error) if error.message().ends_with("it is locked by another writer") => {}
            opened => break opened.unwrap(),
        }
    };

    let slow = "ALTER TABLE payloom_orders RENAME TO hidden; \
                CREATE VIEW payloom_orders AS \
                SELECT * FROM hidden WHERE (SELECT true FROM pg_sleep(2.5))";
    world.db.run(slow).await;
    assert!(ledger.orders(&OrderFilter::default()).next().await.unwrap().is_some());
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn handler_may_be_slow_and_may_use_savepoints() {
    let (shop, hasty, _relay) = shops().await;
    shop.db.run("CREATE TABLE shipped (what TEXT)").await;
    shop.sell("A").await;
    let tries = Arc::new(Gate::default());
    let counted = Arc::clone(&tries);
    let workers = hasty.ledger.workers().transactional_consumer("shipping", move |_, mut tx| {
        let counted = Arc::clone(&counted);
        async move {
            counted.pass().await;
            let db = tx.postgres()?;
            sqlx::query("INSERT INTO shipped SELECT 'kept' FROM pg_sleep(1.5)")
                .execute(&mut *db)
                .await?;
            tokio::time::sleep(Duration::from_millis(1500)).await;
            let mut inner = db.begin().await?;
            sqlx::query("INSERT INTO shipped VALUES ('undone')").execute(&mut *inner).await?;
            Ok(inner.rollback().await?)
        }
    });
    let _workers = Running::start(workers);
    until(async || shop.db.count("shipped").await > 0).await;
    assert_eq!(shop.db.texts("SELECT what FROM shipped").await, ["kept"]);
    assert_eq!(tries.arrivals(), 1);
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn payout_check_waits_out_an_outage_that_is_longer_than_the_store_timeout() {
    let (shop, relayed, relay) = shops().await;
    shop.pay_out("wallets", "W").await.unwrap();
    relay.set_down(true);
    let back = async {
        tokio::time::sleep(Duration::from_millis(2500)).await;
        relay.set_down(false);
    };
    let (answer, ()) = tokio::join!(answer(&relayed, "wallets", ["W", "0012345", "sig-1"]), back);
    assert_eq!(answer, "yes");
}
