//! A process that dies in the middle of the upgrade loses nothing.

use std::process::{Child, Command, Stdio};
use std::{env, fs};

use payloom_core::Providers;
use payloom_ledger::{Ledger, OrderFilter};

use crate::harness::*;

const ORDERS: usize = 20_000;
/// Makes the test the process that upgrades this URL.
const VICTIM: &str = "PAYLOOM_TEST_UPGRADE";

struct Victim(Child);

impl Drop for Victim {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

async fn rows(db: &Database) -> [Vec<String>; 2] {
    let orders = db.texts("SELECT state FROM payloom_orders ORDER BY id").await;
    [orders, db.texts("SELECT body FROM payloom_events ORDER BY id").await]
}

/// Whether the upgrade has written some orders' movements.
async fn is_under_way(db: &Database, name: &str) -> bool {
    if db.is_sqlite() {
        // SQLite's cache of 2 MB has spilt into the log.
        return fs::metadata(db.file().with_extension("db-wal"))
            .is_ok_and(|log| log.len() > 500_000);
    }
    let writing = format!(
        "pg_stat_activity WHERE application_name = '{name}' AND query LIKE 'INSERT INTO payloom_sales%'"
    );
    db.count(&writing).await > 0
}

pub(crate) async fn upgrade_that_is_killed_is_done_whole_by_the_next_process(world: World) {
    if let Ok(url) = env::var(VICTIM) {
        return drop(Ledger::open(&url, Providers::new()).await.unwrap());
    }
    let db = &world.db;
    db.load_many(ORDERS).await;
    let before = rows(db).await;

    let (name, scratch) = (format!("victim-{}", std::process::id()), tempfile::tempdir().unwrap());
    let (store, url) = match db.is_sqlite() {
        true => ("sqlite", db.url.clone()),
        false => ("postgres", format!("{}&application_name={name}", db.url)),
    };
    let case = "killed_migration::upgrade_that_is_killed_is_done_whole_by_the_next_process";
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--include-ignored", "--exact", &format!("{store}::{case}")]);
    command.env(VICTIM, url).env("TMPDIR", scratch.path()).stdout(Stdio::null());
    let mut victim = Victim(command.spawn().unwrap());
    until(async || is_under_way(db, &name).await).await;
    victim.0.kill().unwrap();
    assert!(!victim.0.wait().unwrap().success(), "it finished first");

    assert_eq!(db.count("payloom_meta WHERE schema_version = 1").await, 1);
    assert_eq!(db.count("payloom_orders WHERE details IS NOT NULL").await, ORDERS);
    assert!(rows(db).await == before);

    let shop = world.open().await;
    assert!(rows(db).await == before);
    assert_eq!(db.count("payloom_history").await, ORDERS / 20 * 19);
    assert_eq!(db.count("payloom_sales WHERE body LIKE '%\"held\":{%'").await, ORDERS / 20 * 9);
    let mut newest = shop.ledger.orders(&OrderFilter::new().with_newest_first(true));
    newest.next().await.unwrap();
    let last_paid = newest.next().await.unwrap().unwrap().order_id;
    assert_eq!(shop.movements(&last_paid).await, ["payment 100.00 PHP"]);
}
