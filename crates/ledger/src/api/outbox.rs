//! Listing and mending undelivered reports and events.

use super::ledger::Ledger;
use super::listing::Listing;
use crate::error::Result;
use crate::model::{Action, OutboxFilter, OutboxItem};
use crate::rules::Entry;
use crate::store::{consumers, outbox};

impl Ledger {
    /// Lists the reports and events that are not delivered yet. An event is here only once its
    /// consumer has picked it up.
    pub fn outbox(&self, filter: &OutboxFilter) -> Listing<OutboxItem> {
        Listing::new(self, outbox::select(filter))
    }

    /// Queues a parked item again, with those behind it.
    ///
    /// # Errors
    /// `NotFound` when no parked item has this id.
    pub async fn retry_parked(&self, id: i64) -> Result<()> {
        outbox::retry_parked(&self.context.store, id, self.context.now()).await
    }

    /// Gives up on a parked item for good, and queues those behind it. Its order's history records that.
    ///
    /// # Errors
    /// `NotFound` when no parked item has this id.
    pub async fn discard_parked(&self, id: i64) -> Result<()> {
        let entry = Entry::Decided { action: Action::DiscardParked, by: self.actor.clone() };
        outbox::discard_parked(&self.context.store, id, &entry, self.context.now()).await
    }

    /// Forgets a consumer that will not run again, with its undelivered events. Until then it
    /// counts in the backlog, and holds back pruning.
    ///
    /// If it is still running it gets no more events, and logs an error. Started again, it is a new
    /// consumer, and begins with the oldest event.
    ///
    /// # Errors
    /// `NotFound` when no consumer has run under this name.
    pub async fn remove_consumer(&self, name: &str) -> Result<()> {
        consumers::remove(&self.context.store, name).await
    }
}
