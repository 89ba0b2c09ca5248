//! A summary for monitoring.

use super::ledger::Ledger;
use crate::error::Result;
use crate::model::Health;
use crate::store::health;

impl Ledger {
    /// Counts what is unfinished, in one query whose cost does not grow with finished orders.
    pub async fn health(&self) -> Result<Health> {
        let counts = health::count(&self.context.store, self.context.now()).await?;
        Ok(Health { write_error: self.context.write_error(), ..counts })
    }
}
