//! Moving a ledger from SQLite.

use std::time::Duration;

use payloom_core::{ErrorKind, Result};
use payloom_ledger::{Copied, CopyProgress, EventFilter, Ledger, OrderFilter};

use crate::harness::*;

async fn copy(from: &World, to: &Database) -> Result<Copied> {
    from.builder().copy(&from.db.url, &to.url, |_| {}).await
}

/// A closed ledger with one sale.
async fn source() -> Shop {
    let shop = World::new(Database::sqlite()).open().await;
    shop.sell("A").await;
    shop.ledger.close().await;
    shop
}

async fn tables(db: &Database) -> usize {
    db.count("pg_tables WHERE schemaname = current_schema()").await
}

async fn everything(ledger: &Ledger) -> String {
    let orders = ledger.orders(&OrderFilter::default()).into_vec().await.unwrap();
    let events = ledger.events(&EventFilter::default()).into_vec().await.unwrap();
    let kept = ledger.kept_callbacks().into_vec().await.unwrap();
    let history = ledger.history("A").into_vec().await.unwrap();
    format!("{orders:#?}{events:#?}{kept:#?}{history:#?}")
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn copy_goes_on_where_its_source_stopped() {
    let (old, target) = (World::new(Database::sqlite()).open().await, Database::postgres().await);
    old.db.run("CREATE TABLE payloom_shipped (what TEXT)").await;
    old.sell("A").await;
    let workers = Running::start(old.ledger.workers().consumer("mail", async |_| Ok(())));
    until(async || old.db.count("payloom_consumers WHERE copied_event = 1").await == 1).await;
    old.drain().await;
    workers.stop().await;
    old.tell("wallets", refund("未知", "R1", "1")).await;
    old.pay("wallets", "B").await.unwrap();
    let before = everything(&old.ledger).await;
    old.ledger.close().await;

    let copied = copy(&old, &target).await.unwrap();
    assert_eq!((copied.orders, copied.last_event_id), (2, 1));
    assert_eq!(copied.other_tables, ["payloom_shipped"]);
    let new = old.shop(old.builder().open(&target.url).await.unwrap());
    assert_eq!(everything(&new.ledger).await, before);

    new.sell("C").await;
    assert_eq!(new.events("C").await[0].id, 2);
    assert_eq!(new.health().await.queued_events, 1, "`mail` has had the first");
    // The report and the event of A were 1 and 2.
    assert_eq!(new.outbox().await[0].id, 3);
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn copy_that_is_stopped_leaves_nothing_and_can_be_repeated() {
    let (old, target) = (World::new(Database::sqlite()), Database::postgres().await);
    old.db.load_many(600).await;
    let (said, mut progress) = tokio::sync::watch::channel(None);
    let report = |progress: CopyProgress| _ = said.send_replace(Some(progress));
    tokio::select! {
        _ = old.builder().copy(&old.db.url, &target.url, report) => panic!("it ended first"),
        _ = progress.wait_for(|progress| progress.is_some_and(|it| it.checked > 0)) => {}
    }
    assert_eq!(tables(&target).await, 0);

    until(async || old.builder().copy(&old.db.url, &target.url, report).await.is_ok()).await;
    let CopyProgress { rows, copied, checked, .. } = progress.borrow().unwrap();
    assert_eq!((copied, checked, target.count("payloom_orders").await), (rows, rows, 600));
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn source_is_used_by_nobody_else_during_a_copy() {
    let (old, target) = (source().await.open().await, World::new(Database::postgres().await));
    let error = copy(&old, &target.db).await.unwrap_err();
    assert!(error.kind() == ErrorKind::Conflict && error.message().contains("in use"), "{error}");
    old.ledger.close().await;

    target.open().await.ledger.close().await;
    let mut obstacle = target.db.connect().await;
    obstacle.run("BEGIN; LOCK TABLE payloom_sales").await;
    let latecomer = async {
        let waiting = "pg_locks WHERE NOT granted AND relation = 'payloom_sales'::regclass";
        until(async || target.db.count(waiting).await == 1).await;
        let mut settings = settings();
        settings.store_timeout = Duration::from_millis(100);
        let opened = old.builder().settings(settings).open(&old.db.url).await;
        obstacle.run("ROLLBACK").await;
        opened.unwrap_err()
    };
    let (copied, error) = tokio::join!(copy(&old, &target.db), latecomer);
    assert!(error.message().contains("locked"), "{error}");
    assert_eq!(copied.unwrap().orders, 1);
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn target_that_holds_an_order_or_a_callback_is_refused() {
    let old = source().await;
    for has_order in [true, false] {
        let target = World::new(Database::postgres().await).open().await;
        match has_order {
            true => drop(target.pay("wallets", "theirs").await.unwrap()),
            false => drop(target.tell("wallets", refund("theirs", "R1", "1")).await),
        }
        let before = target.db.contents().await;
        let error = copy(&old, &target.db).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::Conflict && error.message().contains("holds"),
            "{error}"
        );
        assert_eq!(target.db.contents().await, before);
    }
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn row_that_arrives_changed_or_not_at_all_undoes_the_copy() {
    let old = source().await;
    for mischief in ["NEW.amount = '10'; RETURN NEW", "RETURN NULL"] {
        let target = World::new(Database::postgres().await).open().await;
        let trigger = format!(
            "CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {mischief}; END $$; \
             CREATE TRIGGER meddle BEFORE INSERT ON payloom_orders \
             FOR EACH ROW EXECUTE FUNCTION meddle()"
        );
        target.db.run(&trigger).await;
        let error = copy(&old, &target.db).await.unwrap_err();
        assert!(error.message().contains("rows of `payloom_orders`"), "{error}");
        assert_eq!(target.db.count("payloom_events").await, 0);
    }
}
