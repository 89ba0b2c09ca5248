//! Backing a ledger up, and going on from a backup.

use std::fs;
use std::path::{Path, PathBuf};

use payloom_core::{ErrorKind, Result, Status};
use payloom_ledger::{EventFilter, OrderFilter, OrderStatus, Restored};

use crate::harness::*;

/// A closed ledger with `before` and `after` paid, and a backup in which `after` is still pending.
async fn backed_up() -> (World, PathBuf) {
    let world = World::new(Database::sqlite());
    let (shop, backup) = (world.open().await, world.db.file().with_file_name("backup.db"));
    shop.sell("before").await;
    shop.pay("wallets", "after").await.unwrap();
    shop.ledger.backup(&backup).await.unwrap();
    shop.tell("wallets", shop.wallets.pay("after")).await;
    shop.ledger.close().await;
    (world, backup)
}

async fn restore(world: &World, backup: &Path) -> Result<Restored> {
    world.builder().restore(backup, &world.db.url).await
}

fn files(world: &World) -> Vec<String> {
    let entries = fs::read_dir(world.db.file().parent().unwrap()).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> =
        names.filter(|it| !it.ends_with("-wal") && !it.ends_with("-shm")).collect();
    names.sort();
    names
}

#[tokio::test]
async fn backup_beside_live_writes_is_of_one_moment() {
    let shop = World::new(Database::sqlite()).open().await;
    let copies = [(); 4].map(|()| World::new(Database::sqlite()));
    let writer = shop.open().await;
    let selling = tokio::spawn(async move {
        for number in 0.. {
            writer.sell(&format!("A{number}")).await;
        }
    });
    let mut sold = 0;
    for copy in &copies {
        until(async || shop.health().await.last_event_id > sold + 2).await;
        let before = shop.health().await.last_event_id;
        shop.ledger.backup(copy.db.file()).await.unwrap();
        let health = copy.open().await.health().await;
        sold = health.last_event_id;
        assert!(sold >= before);
        for rows in
            ["payloom_orders WHERE status = 'succeeded'", "payloom_events", "payloom_outbox"]
        {
            assert_eq!(copy.db.count(rows).await as i64, sold, "{rows}");
        }
        assert_eq!(copy.db.texts("PRAGMA integrity_check").await, ["ok"]);
    }
    assert!(!selling.is_finished(), "a write failed");
    selling.abort();
}

#[tokio::test]
async fn backup_is_private_and_overwrites_nothing() {
    let (world, backup) = backed_up().await;
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(fs::metadata(&backup).unwrap().permissions().mode() & 0o777, 0o600);
    }
    let (shop, bytes) = (world.open().await, fs::read(&backup).unwrap());
    assert_eq!(shop.ledger.backup(&backup).await.unwrap_err().kind(), ErrorKind::Conflict);
    assert!(fs::read(&backup).unwrap() == bytes);
}

#[tokio::test]
async fn restore_moves_ids_on_and_checks_orders_again() {
    let (world, backup) = backed_up().await;
    world.wallets.set("before", Status::Failed);
    let bytes = fs::read(&backup).unwrap();
    let restored = restore(&world, &backup).await.unwrap();
    assert_eq!(restored.orders_to_check, 2);
    assert!(fs::read(&backup).unwrap() == bytes);

    let shop = world.open().await;
    assert_eq!(shop.order("after").await.status, OrderStatus::Pending);
    let _workers = shop.work();
    shop.poll_for(MINUTE).await;
    // A reader had got as far as the event that the restore lost.
    let events = shop.ledger.events(&EventFilter::new().with_after_id(2)).into_vec().await.unwrap();
    let lines: Vec<_> = events.iter().map(|it| format!("{} {}", it.order_id, it.kind)).collect();
    assert_eq!(lines, ["after payment_succeeded", "before reversed"]);
    assert_eq!(events[0].id, restored.last_event_id + 1);

    let replaced = World::new(Database::sqlite());
    fs::copy(restored.replaced.unwrap(), replaced.db.file()).unwrap();
    assert_eq!(replaced.open().await.order("after").await.status, OrderStatus::Succeeded);
}

#[tokio::test]
async fn restore_refuses_a_ledger_that_is_in_use() {
    let (world, backup) = backed_up().await;
    let shop = world.open().await;
    assert_eq!(restore(&world, &backup).await.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(shop.order("after").await.status, OrderStatus::Succeeded);
    assert_eq!(files(&world), ["backup.db", "ledger.db"]);
}

#[tokio::test]
async fn restore_refuses_what_is_no_sound_backup() {
    let (world, backup) = backed_up().await;
    let sound = fs::read(&backup).unwrap();
    let (other, newer) = (Database::sqlite(), Database::sqlite());
    other.run("CREATE TABLE customers (name TEXT)").await;
    fs::write(newer.file(), &sound).unwrap();
    newer.run("UPDATE payloom_meta SET schema_version = 99").await;
    let mut scrambled = sound.clone();
    scrambled[4096..].fill(0xa5);
    let cases = [
        ("missing", None),
        ("empty", Some(Vec::new())),
        ("text", Some(b"not a database, only a few words".to_vec())),
        ("cut short", Some(sound[..sound.len() / 2].to_vec())),
        ("scrambled", Some(scrambled)),
        ("no ledger", Some(fs::read(other.file()).unwrap())),
        ("newer", Some(fs::read(newer.file()).unwrap())),
    ];
    fs::remove_file(&backup).unwrap();
    for (name, bytes) in cases {
        bytes.into_iter().for_each(|bytes| fs::write(&backup, bytes).unwrap());
        let error = restore(&world, &backup).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Config, "{name}: {error}");
    }
    assert_eq!(restore(&world, &world.db.file()).await.unwrap_err().kind(), ErrorKind::Config);
    assert_eq!(files(&world), ["backup.db", "ledger.db"]);
    assert_eq!(world.open().await.order("after").await.status, OrderStatus::Succeeded);
}

#[tokio::test]
async fn restore_replaces_a_damaged_or_missing_ledger() {
    for damage in [Some(vec![0xa5; 8192]), None] {
        let (world, backup) = backed_up().await;
        match &damage {
            Some(bytes) => fs::write(world.db.file(), bytes).unwrap(),
            None => fs::remove_file(world.db.file()).unwrap(),
        }
        let replaced = restore(&world, &backup).await.unwrap().replaced;
        assert!(replaced.map(|path| fs::read(path).unwrap()) == damage);
        assert_eq!(world.open().await.story("before").await, ["payment_succeeded"]);
    }
}

#[tokio::test]
async fn restore_upgrades_a_backup_of_schema_1() {
    let (world, backup) = (World::new(Database::sqlite()), Database::sqlite());
    backup.load("schema-1.db").await;
    world.advance(MINUTE);
    assert_eq!(restore(&world, &backup.file()).await.unwrap().orders_to_check, 5);
    assert_eq!(backup.count("payloom_meta WHERE schema_version = 1").await, 1);
    let shop = world.open().await;
    assert_eq!(shop.ledger.orders(&OrderFilter::new()).into_vec().await.unwrap().len(), 7);
    assert_eq!(shop.movements("refunded").await, ["payment 100.00 PHP", "refund -8.20 PHP"]);
}

pub(crate) async fn after_a_restore_recent_orders_are_checked_and_ids_jump(shop: Shop) {
    shop.sell("old").await;
    shop.advance(8 * DAY);
    shop.sell("recent").await;
    shop.wallets.inject(Fault::Refuse);
    shop.pay_out("wallets", "sent-again").await.unwrap_err();
    // What happened after the backup, and is forgotten.
    shop.wallets.set("recent", Status::Failed);
    shop.wallets.make(payloom_core::Direction::Payout, "sent-again", php("100"));
    shop.wallets.pay("sent-again");

    let restored = shop.ledger.after_restore().await.unwrap();
    assert_eq!((restored.orders_to_check, &restored.replaced), (2, &None));
    assert!((1_000_000..1 << 53).contains(&restored.last_event_id));
    assert_eq!(shop.ledger.after_restore().await.unwrap(), restored);
    assert_eq!(shop.order("old").await.due_at, None);

    let _workers = Running::start(shop.ledger.workers().consumer("mail", async |_| Ok(())));
    shop.poll_for(MINUTE).await;
    shop.drain().await;
    assert_eq!(shop.story("recent").await, ["payment_succeeded", "reversed"]);
    assert_eq!(shop.story("sent-again").await, ["payout_succeeded"]);
    assert!(shop.events("sent-again").await[0].id > restored.last_event_id);
}

pub(crate) async fn only_a_sqlite_ledger_is_backed_up_to_a_file(shop: Shop) {
    let copy = Database::sqlite();
    let made = shop.ledger.backup(copy.file()).await.map_err(|error| error.kind());
    assert_eq!(made, if shop.db.is_sqlite() { Ok(()) } else { Err(ErrorKind::Config) });
    assert_eq!(copy.file().exists(), shop.db.is_sqlite());
}
