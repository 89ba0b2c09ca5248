//! Opening a database, and one that is locked, full, damaged or down.

use std::time::Duration;

use futures_util::future::{join_all, try_join_all};
use payloom_core::{Error, ErrorKind, Outcome, Providers};
use payloom_ledger::sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use payloom_ledger::sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions, SqliteSynchronous};
use payloom_ledger::{Ledger, OrderFilter, OrderStatus, sqlx};

use crate::harness::*;

#[track_caller]
pub(crate) fn assert_unavailable(error: &Error, cause: &str) {
    assert_eq!(error.callback_status(), 503);
    assert!(error.to_string().contains(cause), "{error}");
}

/// The provider repeats its callback until it is acknowledged.
pub(crate) async fn assert_recovers(shop: &Shop, patient: &Shop, id: &str) {
    until(async || shop.post("wallets", shop.wallets.pay(id)).await.is_ok()).await;
    assert_eq!(patient.story(id).await, ["payment_succeeded"]);
}

pub(crate) async fn locked_store_waits_or_refuses_and_never_acknowledges_early(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let hasty = shop.open_impatient(&shop.db.url).await;
    let mut other = shop.db.connect().await;
    let table_lock = "BEGIN; LOCK TABLE payloom_orders IN EXCLUSIVE MODE";
    other.run(if shop.db.is_sqlite() { "BEGIN IMMEDIATE" } else { table_lock }).await;

    let waiting = shop.tell("wallets", shop.wallets.pay("A"));
    tokio::pin!(waiting);
    tokio::select! {
        _ = &mut waiting => panic!("it was acknowledged under another's lock"),
        refused = hasty.post("wallets", shop.wallets.pay("A")) => {
            assert_unavailable(&refused.unwrap_err(), "locked");
        }
    }
    hasty.pay_out("exchange", "W").await.unwrap_err();
    assert_eq!(shop.exchange.creates.arrivals(), 0);
    other.run("ROLLBACK").await;
    waiting.await;
    assert_recovers(&hasty, &shop, "A").await;
}

#[tokio::test]
async fn writers_that_give_up_on_a_locked_file_leave_connections_for_readers() {
    let shop = World::new(Database::sqlite()).open().await;
    let hasty = shop.open_impatient(&shop.db.url).await;
    let mut other = shop.db.connect().await;
    other.run("BEGIN IMMEDIATE").await;

    // Each gets its turn just before it gives up, while SQLite would go on waiting for it.
    let writer = async |place: u64| {
        tokio::time::sleep(Duration::from_millis(20 * place)).await;
        let error = match place % 2 {
            0 => hasty.ledger.retry_parked(1).await.unwrap_err(),
            _ => hasty.ledger.prune(payloom_core::Timestamp::UNIX_EPOCH).await.unwrap_err(),
        };
        assert_unavailable(&error, "locked");
    };
    join_all((0..8).map(writer)).await;
    let pool = hasty.ledger.sqlite_pool().unwrap();
    let in_use = pool.size() - pool.num_idle() as u32;
    assert!(in_use < pool.options().get_max_connections(), "{in_use} are in use");
}

pub(crate) async fn full_disk_is_named_and_nothing_is_acknowledged(shop: Shop) {
    let ids: Vec<_> = (0..60).map(|number| number.to_string()).collect();
    try_join_all(ids.iter().map(|id| shop.pay("wallets", id))).await.unwrap();
    let cramped = on_own_pool(&shop, true).await.unwrap();
    // SQLite's page limit fails as a full disk does. PostgreSQL is made to raise `disk_full`.
    let set_full = async |full: bool| match cramped.ledger.sqlite_pool() {
        Some(pool) => {
            let sql =
                if full { "PRAGMA max_page_count = 1" } else { "PRAGMA max_page_count = 99999" };
            sqlx::raw_sql(sql).execute(pool).await.unwrap();
        }
        None if full => {
            let sql = "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS \
                       $$ BEGIN RAISE disk_full; END $$; \
                       CREATE TRIGGER no_room BEFORE INSERT ON payloom_events \
                       FOR EACH ROW WHEN (NEW.id > 5) EXECUTE FUNCTION no_room()";
            shop.db.run(sql).await;
        }
        None => shop.db.run("DROP TRIGGER no_room ON payloom_events").await,
    };
    set_full(true).await;
    let mut refused = None;
    for id in &ids {
        let answer = cramped.post("wallets", shop.wallets.pay(id)).await;
        assert_eq!(shop.story(id).await.len(), usize::from(answer.is_ok()));
        if let Err(error) = answer {
            assert_unavailable(&error, "disk space");
            refused = Some(id);
            break;
        }
    }
    assert!(cramped.ledger.health().await.unwrap().write_error.is_some());
    set_full(false).await;
    assert_recovers(&cramped, &shop, refused.expect("the store filled up")).await;
    assert_eq!(cramped.ledger.health().await.unwrap().write_error, None);
}

pub(crate) async fn damaged_row_fails_only_its_own_order(shop: Shop) {
    try_join_all(["A", "B"].map(|id| shop.pay("wallets", id))).await.unwrap();
    shop.db.run("UPDATE payloom_orders SET state = '{\"order' WHERE order_id = 'A'").await;
    let answers = join_all(["A", "B"].map(|id| shop.post("wallets", shop.wallets.pay(id)))).await;
    assert_unavailable(answers[0].as_ref().unwrap_err(), "damaged");
    assert_eq!(shop.story("B").await, ["payment_succeeded"]);
    assert_eq!(shop.pay("wallets", "A").await.unwrap_err().outcome(), Outcome::Unknown);
}

pub(crate) async fn row_that_the_database_refuses_fails_no_neighbour(shop: Shop) {
    let ids: Vec<_> = (0..9).map(|number| number.to_string()).collect();
    try_join_all(ids.iter().map(|id| shop.pay("wallets", id))).await.unwrap();
    let rule = if shop.db.is_sqlite() {
        "CREATE TRIGGER picky BEFORE INSERT ON payloom_events WHEN NEW.order_id = '4' \
         BEGIN SELECT RAISE(ABORT, 'picky'); END"
    } else {
        "ALTER TABLE payloom_events ADD CONSTRAINT picky CHECK (order_id <> '4')"
    };
    shop.db.run(rule).await;
    let answers = join_all(ids.iter().map(|id| shop.post("wallets", shop.wallets.pay(id)))).await;
    for (id, answer) in ids.iter().zip(answers) {
        assert_eq!(shop.story(id).await.len(), usize::from(id != "4"), "order {id}");
        match answer {
            Ok(_) => assert_ne!(id, "4"),
            Err(error) => assert_unavailable(&error, "picky"),
        }
    }
}

pub(crate) async fn nul_character_fails_nothing(shop: Shop) {
    try_join_all(["A", "B"].map(|id| shop.pay("wallets", id))).await.unwrap();
    let callbacks = [refund("no\0order", "R\0", "1"), refund("A", "R\0", "1")];
    let callbacks = callbacks.into_iter().chain([shop.wallets.pay("B").into()]);
    try_join_all(callbacks.map(|callback| shop.post("wallets", callback))).await.unwrap();
    assert_eq!(shop.story("B").await, ["payment_succeeded"]);
    assert_eq!(shop.health().await.kept_callbacks, 1);
}

#[tokio::test]
async fn damaged_file_is_named_and_nothing_is_acknowledged() {
    let shop = World::new(Database::sqlite()).open().await;
    shop.pay("wallets", "A").await.unwrap();
    shop.ledger.close().await;
    shop.db.run("PRAGMA wal_checkpoint(TRUNCATE)").await;
    let page = "SELECT CAST(rootpage AS TEXT) FROM sqlite_schema WHERE name = 'payloom_orders'";
    let page: usize = shop.db.texts(page).await[0].parse().unwrap();
    let mut bytes = std::fs::read(shop.db.file()).unwrap();
    bytes[(page - 1) * 4096..][..4096].fill(0xAA);
    std::fs::write(shop.db.file(), &bytes).unwrap();
    let shop = shop.open().await;
    assert_unavailable(&shop.post("wallets", shop.wallets.pay("A")).await.unwrap_err(), "damaged");
    shop.ledger.close().await;

    bytes[..100].fill(0xAA);
    let other = Database::sqlite();
    std::fs::write(other.file(), &bytes).unwrap();
    assert_unavailable(&shop.builder().open(&other.url).await.unwrap_err(), "damaged");
    assert!(std::fs::read(other.file()).unwrap() == bytes, "the file is left as it was");
}

pub(crate) async fn store_that_is_down_acknowledges_and_sends_nothing(shop: Shop) {
    shop.ledger.create_attributed_payment("wallets", &payment("A"), &sale()).await.unwrap();
    let relay = if shop.db.is_sqlite() { None } else { Some(Relay::to(&shop.db.url).await) };
    let url = relay.as_ref().map_or(&shop.db.url, |relay| &relay.url);
    let cut_off = shop.open_impatient(url).await;
    let _workers = cut_off.work();
    match &relay {
        Some(relay) => relay.set_down(true),
        None => cut_off.ledger.close().await,
    }
    let error = cut_off.post("wallets", shop.wallets.pay("A")).await.unwrap_err();
    assert_unavailable(&error, "database is unavailable");
    cut_off.pay_out("exchange", "W").await.unwrap_err();
    assert_eq!((shop.exchange.creates.arrivals(), shop.story("A").await.len()), (0, 0));
    let Some(relay) = &relay else { return };
    assert_unavailable(&shop.builder().open(url).await.unwrap_err(), "database is unavailable");
    relay.set_down(false);
    assert_recovers(&cut_off, &shop, "A").await;
    until(async || {
        shop.advance(1);
        shop.creators.history("A").len() == 1
    })
    .await;
}

pub(crate) async fn callbacks_past_the_queue_limit_are_refused_at_once(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let shop = shop.open_with(|settings| settings.queue_limit = 4).await;
    let answers = join_all((0..10).map(|_| shop.post("wallets", shop.wallets.pay("A")))).await;
    assert_eq!(answers.iter().filter(|answer| answer.is_ok()).count(), 4);
    assert_unavailable(answers[9].as_ref().unwrap_err(), "queue_limit");
}

pub(crate) async fn newer_schema_is_refused_and_left_alone(shop: Shop) {
    shop.db.run("UPDATE payloom_meta SET schema_version = 99").await;
    let error = shop.builder().open(&shop.db.url).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Config);
    assert!(error.to_string().contains("schema version 99"), "{error}");
    assert_eq!(shop.db.count("payloom_meta WHERE schema_version = 99").await, 1);
}

pub(crate) async fn process_stops_writing_when_the_schema_is_raised_under_it(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.sell("B").await;
    shop.advance(HOUR);
    let rows = "SELECT state || COALESCE(due_at, 0) FROM payloom_orders ORDER BY id";
    let before = shop.db.texts(rows).await;
    shop.db.run("UPDATE payloom_meta SET schema_version = schema_version + 1").await;

    let errors = [
        shop.post("wallets", shop.wallets.pay("A")).await.unwrap_err(),
        shop.pay_out("wallets", "W").await.unwrap_err(),
        shop.ledger.refresh("A").await.unwrap_err(),
        shop.ledger.record_refund("B", "R1", php("1")).await.unwrap_err(),
        shop.ledger.after_restore().await.unwrap_err(),
    ];
    assert_eq!(errors[0].callback_status().as_u16() / 100, 5, "the provider must send it again");
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::Config, "{error}");
        assert!(error.to_string().contains("schema version"), "{error}");
    }
    assert_eq!((shop.db.texts(rows).await, shop.wallets.made("W")), (before, 0));
    assert!(shop.health().await.write_error.unwrap().contains("schema version"));
}

pub(crate) async fn workers_and_pruning_stop_when_the_schema_is_raised_under_them(shop: Shop) {
    shop.sell("A").await;
    shop.pay("exchange", "due").await.unwrap();
    shop.oc.make(payloom_core::Direction::Payment, "kept", php("1"));
    shop.tell("oc", shop.oc.pay("kept")).await;
    shop.advance(HOUR);
    shop.db.run("UPDATE payloom_meta SET schema_version = schema_version + 1").await;

    let workers = shop.work();
    let pruned = shop.ledger.prune(shop.now()).await.map_err(|error| error.kind());
    // Stopping waits for whatever their first claims have begun.
    workers.stop().await;
    let leased = shop.db.count("payloom_orders WHERE leased = 1").await;
    let written = (shop.db.count("payloom_inbox").await, leased, shop.creators.history("A"));
    assert_eq!((pruned, written), (Err(ErrorKind::Config), (1, 0, vec![])));
}

pub(crate) async fn processes_that_start_together_make_the_tables_once(shop: Shop) {
    let empty = if shop.db.is_sqlite() { Database::sqlite() } else { Database::postgres().await };
    let world = World::new(empty);
    let error = world.builder().create_if_missing(false).open(&world.db.url).await.unwrap_err();
    assert!(error.to_string().contains("no ledger"), "{error}");
    join_all((0..4).map(|_| world.open())).await;
    assert_eq!(world.db.count("payloom_meta").await, 1);
}

/// A ledger on a pool of one connection.
async fn on_own_pool(world: &World, durable: bool) -> Result<Shop, Error> {
    let ledger = if world.db.is_sqlite() {
        let sync = if durable { SqliteSynchronous::Full } else { SqliteSynchronous::Normal };
        let options = world.db.url.parse::<SqliteConnectOptions>().unwrap().synchronous(sync);
        let pool = SqlitePoolOptions::new().max_connections(1).connect_lazy_with(options);
        world.builder().open_sqlite(pool).await
    } else {
        let sync = [("synchronous_commit", if durable { "on" } else { "off" })];
        let options = world.db.direct_url.parse::<PgConnectOptions>().unwrap().options(sync);
        let pool = PgPoolOptions::new().max_connections(1).connect_lazy_with(options);
        world.builder().open_postgres(pool).await
    };
    Ok(world.shop(ledger?))
}

pub(crate) async fn applications_pool_is_used_and_left_open(shop: Shop) {
    let shop = on_own_pool(&shop, true).await.unwrap();
    let workers = shop.work();
    shop.sell("A").await;
    shop.drain().await;
    workers.stop().await;
    shop.ledger.close().await;
    assert_eq!(shop.order("A").await.status, OrderStatus::Succeeded);
    assert_eq!(shop.creators.history("A").len(), 1);

    let error = on_own_pool(&shop, false).await.err().unwrap();
    assert!(error.to_string().contains("synchronous"), "{error}");
}

pub(crate) async fn listings_page_through_everything_in_both_directions(shop: Shop) {
    let ids: Vec<_> = (0..520).map(|number| format!("{number:03}")).collect();
    try_join_all(ids.iter().map(|id| shop.pay("wallets", id))).await.unwrap();
    join_all(ids[..300].iter().map(|id| shop.tell("wallets", shop.wallets.pay(id)))).await;
    let list = async |change: fn(&mut OrderFilter)| {
        let mut filter = OrderFilter::default();
        change(&mut filter);
        let orders = shop.ledger.orders(&filter).into_vec().await.unwrap();
        orders.into_iter().map(|order| order.order_id).collect::<Vec<_>>()
    };
    assert_eq!(list(|_| {}).await, ids);
    assert!(list(|filter| filter.newest_first = true).await.iter().eq(ids.iter().rev()));
    assert_eq!(list(|filter| filter.open = true).await, ids[300..]);
    assert_eq!(list(|filter| filter.status = Some(OrderStatus::Succeeded)).await, ids[..300]);
    assert_eq!(list(|filter| filter.provider = Some("oc".into())).await, NOTHING);
}

#[tokio::test]
async fn sqlite_file_is_durable_and_private() {
    let shop = World::new(Database::sqlite()).open().await;
    let sql = "SELECT journal_mode, synchronous FROM pragma_journal_mode, pragma_synchronous";
    let modes = sqlx::query_as(sql).fetch_one(shop.ledger.sqlite_pool().unwrap()).await;
    assert_eq!(modes.ok(), Some(("wal".to_owned(), 2)));
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&shop.db.file().metadata().unwrap()) & 0o77, 0);
}

#[tokio::test]
async fn applications_sqlite_file_is_put_in_wal_mode() {
    let world = World::new(Database::sqlite());
    let options = world.db.url.parse::<SqliteConnectOptions>().unwrap().create_if_missing(true);
    let pool = SqlitePoolOptions::new().connect_lazy_with(options);
    world.builder().open_sqlite(pool.clone()).await.unwrap();
    let mode = sqlx::query_scalar("PRAGMA journal_mode").fetch_one(&pool).await;
    assert_eq!(mode.ok(), Some("wal".to_owned()));
}

#[tokio::test]
async fn wrong_url_or_setting_is_named_without_the_password() {
    for url in [
        "",
        "shop.db",
        "sqlite:",
        "mysql://u:hunter2@db/x",
        "postgres://u:hunter2@db:x/x",
        "postgres://127.0.0.1:1/x?sslpassword=hunter2",
    ] {
        let error = Ledger::open(url, Providers::new()).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Config, "{url}");
        assert!(!format!("{error:?}").contains("hunter2"));
    }
    let mut settings = settings();
    settings.lease = Duration::ZERO;
    let builder = Ledger::builder(Providers::new()).settings(settings);
    assert!(builder.open("sqlite::memory:").await.unwrap_err().message().contains("`lease`"));
}
