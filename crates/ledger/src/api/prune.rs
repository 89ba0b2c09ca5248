//! Removing what is old and finished.

use payloom_core::Timestamp;

use super::ledger::Ledger;
use crate::error::Result;
use crate::model::Pruned;
use crate::store::prune;

impl Ledger {
    /// Removes the personal details, events and reviews of orders that last changed before
    /// `before`, and the kept callbacks that came before it.
    ///
    /// Each order's ids, amounts, status and history stay, so its id cannot be used again and its
    /// callbacks cannot count again. An order that is open, still polled, in doubt or in review, or
    /// has uncredited money or anything undelivered, is left whole. It works in small transactions,
    /// beside live traffic.
    pub async fn prune(&self, before: Timestamp) -> Result<Pruned> {
        prune::all(&self.context.store, before.as_millisecond()).await
    }
}
