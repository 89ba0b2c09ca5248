//! Delivering events to one consumer.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::{Mutex, Notify, OnceCell, OwnedMutexGuard};

use super::delivery::Deliveries;
use super::runner::Worker;
use crate::context::Context;
use crate::error::{self, Result};
use crate::model::{OrderEvent, OutboxKind};
use crate::rules::Failure;
use crate::settings::Settings;
use crate::store::outbox::Delivery;
use crate::store::{Open, Tx, consumers, from_json};

/// Why a handler failed. Its text is stored with the event, so keep secrets out of it.
pub type HandlerError = Box<dyn std::error::Error + Send + Sync>;

pub(crate) type Handling = BoxFuture<'static, Result<(), HandlerError>>;

pub(crate) enum Handler {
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
            #[allow(unreachable_patterns, reason = "it may be the only store")]
            _ => Err(error::config("this ledger is on PostgreSQL, not SQLite")),
        }
    }

    /// The connection to run queries on.
    ///
    /// # Errors
    /// `Config` when the ledger is on SQLite.
    #[cfg(feature = "postgres")]
    pub fn postgres(&mut self) -> Result<&mut sqlx::PgConnection> {
        match &mut self.0.open {
            Open::Postgres(session) => Ok(session.lend()),
            #[allow(unreachable_patterns, reason = "it may be the only store")]
            _ => Err(error::config("this ledger is on SQLite, not PostgreSQL")),
        }
    }
}

pub(super) struct Consumer {
    deliveries: Deliveries,
    handler: Handler,
    /// The last claim found all the work that it had room for.
    busy: AtomicBool,
    /// Once, so that a consumer that is removed while it runs does not start again from the first
    /// event.
    registered: OnceCell<()>,
    removed: AtomicBool,
}

impl Consumer {
    pub(super) fn new(context: &Arc<Context>, name: &str, handler: Handler) -> Self {
        Self {
            deliveries: Deliveries::new(context, OutboxKind::Event, name),
            handler,
            busy: AtomicBool::new(false),
            registered: OnceCell::new(),
            removed: AtomicBool::new(false),
        }
    }

    /// The inner error is the handler's fault, and the outer one the database's.
    async fn deliver(&self, item: &Delivery) -> Result<Result<(), String>> {
        let event = match from_json(&item.body) {
            Ok(event) => OrderEvent::keyed(event),
            Err(error) => return Ok(Err(error.message().to_owned())),
        };
        let handler = match &self.handler {
            Handler::Transactional(handler) => handler,
            Handler::Plain(handler) => {
                let handled = self.guarded(async { handler(event).await }).await;
                if handled.is_ok() {
                    self.deliveries.delivered(item).await?;
                }
                return Ok(handled);
            }
        };
        let store = &self.deliveries.context.store;
        let _loan = store.loans.acquire().await;
        let mut tx = store.begin_loan().await?;
        if !item.remove_in(&mut tx).await? {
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
            tx.check().await?;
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

impl Worker for Consumer {
    type Job = Delivery;

    fn name(&self) -> &str {
        &self.deliveries.target
    }

    fn settings(&self) -> &Settings {
        &self.deliveries.context.settings
    }

    fn wake(&self) -> Option<&Notify> {
        Some(&self.deliveries.context.events)
    }

    async fn claim(&self, most: usize) -> Result<Vec<Delivery>> {
        // A long history is copied only as fast as it is handled.
        if !self.busy.load(Ordering::Relaxed) {
            let context = &self.deliveries.context;
            self.registered
                .get_or_try_init(|| consumers::register(&context.store, self.name()))
                .await?;
            let removed = !consumers::pick_up(&context.store, self.name(), context.now()).await?;
            if !self.removed.swap(removed, Ordering::Relaxed) && removed {
                tracing::error!(consumer = self.name(), "it was removed, and gets no more events");
            }
        }
        let items = self.deliveries.claim(most).await?;
        self.busy.store(items.len() == most, Ordering::Relaxed);
        Ok(items)
    }

    async fn work(&self, item: Delivery) -> Result<Duration> {
        if let Err(cause) = self.deliver(&item).await? {
            self.deliveries.failed(&item, Failure::Handler(&cause)).await?;
        }
        Ok(Duration::ZERO)
    }
}
