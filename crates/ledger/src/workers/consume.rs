//! Delivering events to one consumer.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::{Mutex, OwnedMutexGuard, watch};

use super::HandlerError;
use super::lanes::{Item, Lanes};
use super::runner::Worker;
use crate::error::{self, Result};
use crate::model::{OrderEvent, OutboxKind};
use crate::store::{Open, Sql, Tx, from_json};
use crate::{Ledger, Settings};

/// How many events are copied to the outbox in one transaction.
const PICK_UP: i64 = 1024;

pub(super) type Handling = BoxFuture<'static, Result<(), HandlerError>>;

pub(super) enum Handler {
    Plain(Box<dyn Fn(OrderEvent) -> Handling + Send + Sync>),
    Transactional(Box<dyn Fn(OrderEvent, Transaction) -> Handling + Send + Sync>),
}

/// The transaction in which an event is marked as done.
///
/// The ledger commits it when the handler returns `Ok`, and otherwise rolls it back. The handler
/// must do neither, and must not keep it after it returns.
#[derive(Debug)]
pub struct Transaction(OwnedMutexGuard<Tx>);

impl Transaction {
    /// The connection to run queries on.
    ///
    /// # Errors
    /// `Config` when the ledger is on PostgreSQL.
    #[cfg(feature = "sqlite")]
    pub fn sqlite(&mut self) -> Result<&mut sqlx::SqliteConnection> {
        match &mut self.0.open {
            Open::Sqlite(tx) => Ok(tx),
            #[cfg(feature = "postgres")]
            Open::Postgres(_) => Err(error::config("this ledger is on PostgreSQL, not SQLite")),
        }
    }

    /// The connection to run queries on.
    ///
    /// # Errors
    /// `Config` when the ledger is on SQLite.
    #[cfg(feature = "postgres")]
    pub fn postgres(&mut self) -> Result<&mut sqlx::PgConnection> {
        match &mut self.0.open {
            Open::Postgres(tx) => Ok(tx),
            #[cfg(feature = "sqlite")]
            Open::Sqlite(_) => Err(error::config("this ledger is on SQLite, not PostgreSQL")),
        }
    }
}

pub(super) struct Consumer {
    lanes: Lanes,
    handler: Handler,
    /// The last claim found all the work that it had room for.
    busy: AtomicBool,
}

impl Consumer {
    pub(super) fn new(ledger: &Ledger, name: &str, handler: Handler) -> Self {
        Self {
            lanes: Lanes::new(ledger, OutboxKind::Event, name),
            handler,
            busy: AtomicBool::new(false),
        }
    }

    /// Copies new events to the outbox. Doing it here keeps it out of a callback's transaction,
    /// and lets a consumer be added at any time.
    async fn pick_up(&self) -> Result<()> {
        let (store, name) = (&self.lanes.context.store, self.name());
        let current = Sql::new(
            "SELECT 1 FROM payloom_consumers c, payloom_meta m \
             WHERE name = ? AND c.last_event = m.last_event",
        );
        if !store.read(current.bind(name)).await?.is_empty() {
            return Ok(());
        }
        let mut tx = store.begin().await?;
        // The update changes nothing, and locks the row against other processes.
        let cursor = Sql::new(
            "INSERT INTO payloom_consumers VALUES (?, 0) \
             ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING last_event",
        );
        let from = only_int(&mut tx, cursor.bind(name)).await?;
        let advance = Sql::new(
            "UPDATE payloom_consumers SET last_event = COALESCE( \
             (SELECT id FROM payloom_events WHERE id > ? ORDER BY id LIMIT 1 OFFSET ?), \
             (SELECT last_event FROM payloom_meta)) WHERE name = ? RETURNING last_event",
        );
        let to = only_int(&mut tx, advance.bind(from).bind(PICK_UP - 1).bind(name)).await?;
        let copy = Sql::new(
            "INSERT INTO payloom_outbox \
             (kind, target, lane, order_key, type, created_at, due_at, body) \
             SELECT 'event', ?, order_id, order_key, type, created_at, ?, body \
             FROM payloom_events WHERE id > ? AND id <= ? ORDER BY id",
        );
        tx.run(copy.bind(name).bind(self.lanes.context.now()).bind(from).bind(to)).await?;
        tx.commit().await
    }

    /// The inner error is the handler's fault, and the outer one the database's.
    async fn deliver(&self, item: &Item) -> Result<Result<(), String>> {
        let event = match from_json(&item.body) {
            Ok(event) => event,
            Err(error) => return Ok(Err(error.message().to_owned())),
        };
        let handler = match &self.handler {
            Handler::Transactional(handler) => handler,
            Handler::Plain(handler) => {
                let handled = self.guarded(async { handler(event).await }).await;
                if handled.is_ok() {
                    self.lanes.delivered(item).await?;
                }
                return Ok(handled);
            }
        };
        let store = &self.lanes.context.store;
        let _loan = store.loans.acquire().await;
        let mut tx = store.begin().await?;
        if tx.run(item.remove()).await?.is_empty() {
            return Ok(Ok(()));
        }
        let shared = Arc::new(Mutex::new(tx));
        let lent = Transaction(Arc::clone(&shared).lock_owned().await);
        if let Err(cause) = self.guarded(async { handler(event, lent).await }).await {
            return Ok(Err(cause));
        }
        let Some(mut tx) = Arc::into_inner(shared).map(Mutex::into_inner) else {
            return Ok(Err("the handler kept its transaction after it returned".to_owned()));
        };
        // After an error that the handler swallowed, PostgreSQL would roll back and call it a
        // commit. A deferred constraint fails only at the commit.
        let committed = async {
            tx.run(Sql::new("SELECT 1")).await?;
            tx.commit().await
        };
        Ok(committed.await.map_err(|error| error.message().to_owned()))
    }

    async fn guarded(
        &self,
        handling: impl Future<Output = Result<(), HandlerError>>,
    ) -> Result<(), String> {
        let limit = self.settings().call_timeout();
        match tokio::time::timeout(limit, AssertUnwindSafe(handling).catch_unwind()).await {
            Ok(Ok(handled)) => handled.map_err(|error| error.to_string()),
            Ok(Err(_)) => Err("the handler panicked".to_owned()),
            Err(_) => Err(format!("the handler did not finish within {limit:?}")),
        }
    }
}

async fn only_int(tx: &mut Tx, sql: Sql) -> Result<i64> {
    tx.run(sql).await?.first().ok_or_else(|| error::damaged("a consumer's row is missing"))?.int(0)
}

impl Worker for Consumer {
    type Job = Item;

    fn name(&self) -> &str {
        &self.lanes.target
    }

    fn settings(&self) -> &Settings {
        &self.lanes.context.settings
    }

    fn wake(&self) -> Option<&watch::Sender<()>> {
        Some(&self.lanes.context.events)
    }

    async fn claim(&self, most: usize) -> Result<Vec<Item>> {
        // A long history is copied only as fast as it is handled.
        if !self.busy.load(Ordering::Relaxed) {
            self.pick_up().await?;
        }
        let items = self.lanes.claim(most).await?;
        self.busy.store(items.len() == most, Ordering::Relaxed);
        Ok(items)
    }

    async fn work(&self, item: Item) -> Result<Duration> {
        if let Err(cause) = self.deliver(&item).await? {
            let park = item.failures.saturating_add(1) >= self.settings().max_handler_failures;
            self.lanes.failed(&item, &cause, park).await?;
        }
        Ok(Duration::ZERO)
    }
}
