//! Setting up the background work.

use std::collections::BTreeSet;
use std::fmt;

use super::ledger::Ledger;
use crate::error::{self, Result};
use crate::model::OrderEvent;
use crate::workers::{Handler, HandlerError, Handling, Transaction, work_until};

/// The ledger's background work, and the consumers of its events.
///
/// Run it in at least one process. Any number can share the work, each with any consumers.
#[must_use = "workers do nothing until they are run"]
pub struct Workers {
    ledger: Ledger,
    consumers: Vec<(String, Handler)>,
}

impl Ledger {
    /// Prepares the workers, which poll every provider and report to every sink.
    pub fn workers(&self) -> Workers {
        Workers { ledger: self.clone(), consumers: Vec::new() }
    }
}

impl Workers {
    /// Gives every event to `handler` at least once, in order for each order.
    ///
    /// The handler is cloned for each event, so an `async move` closure can hold a pool or an
    /// `Arc`. The ledger remembers progress under `name`, and a new name starts from the oldest
    /// event.
    ///
    /// An event whose handler fails, panics or outlasts its lease is tried again. One that keeps
    /// failing is parked, and holds back only its own order's later events.
    pub fn consumer<F, Fut>(mut self, name: impl Into<String>, handler: F) -> Self
    where
        F: FnOnce(OrderEvent) -> Fut + Clone + Send + Sync + 'static,
        Fut: Future<Output = Result<(), HandlerError>> + Send + 'static,
    {
        let handler = Handler::Plain(Box::new(move |event| Box::pin(handler.clone()(event))));
        self.consumers.push((name.into(), handler));
        self
    }

    /// Like [`consumer`](Self::consumer), but what `handler` writes through the transaction
    /// happens exactly once: it commits together with the record that the event is done.
    ///
    /// On SQLite the transaction holds the only write lock. Keep the handler short, and do not
    /// call the network or write through the ledger or the pool from it.
    pub fn transactional_consumer<F, Fut>(mut self, name: impl Into<String>, handler: F) -> Self
    where
        F: FnOnce(OrderEvent, Transaction) -> Fut + Clone + Send + Sync + 'static,
        Fut: Future<Output = Result<(), HandlerError>> + Send + 'static,
    {
        let handler = Box::new(move |event, tx| Box::pin(handler.clone()(event, tx)) as Handling);
        self.consumers.push((name.into(), Handler::Transactional(handler)));
        self
    }

    /// Works until `stop` completes, and then gives what is running `store_timeout` to finish.
    ///
    /// It outlasts any failure of the database, a provider or a handler, and logs each through
    /// `tracing`. Dropping the future is safe too: unfinished work is taken up again when its
    /// lease ends.
    ///
    /// # Errors
    /// `Config`, at once, when a consumer's name is malformed or used twice.
    pub async fn run(self, stop: impl Future) -> Result<()> {
        self.check_names()?;
        work_until(&self.ledger.writer, self.consumers, stop).await;
        Ok(())
    }

    fn check_names(&self) -> Result<()> {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        let mut seen = BTreeSet::new();
        for (name, _) in &self.consumers {
            if !(1..=128).contains(&name.len()) || !name.bytes().all(allowed) {
                return Err(error::config(format!(
                    "{name:?} cannot name a consumer: use up to 128 ASCII letters, digits, `-`, \
                     `_` and `.`"
                )));
            }
            if !seen.insert(name) {
                return Err(error::config(format!("two consumers are called {name:?}")));
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Workers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let consumers: Vec<_> = self.consumers.iter().map(|(name, _)| name).collect();
        f.debug_struct("Workers").field("consumers", &consumers).finish_non_exhaustive()
    }
}
