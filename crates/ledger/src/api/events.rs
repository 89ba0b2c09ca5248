//! Reading events.

use super::ledger::Ledger;
use super::listing::Listing;
use crate::model::{EventFilter, OrderEvent};
use crate::store::events;

impl Ledger {
    /// Lists events. To act on each one, use a [consumer](crate::Workers::consumer).
    ///
    /// A listing that goes on from an id misses nothing without saying so. It fails with `Conflict`,
    /// for the field `after_id`:
    ///
    /// - while that id is one that the ledger has not reached, as after a restore;
    /// - once, if later events have been pruned. Call it again for those that are left.
    pub fn events(&self, filter: &EventFilter) -> Listing<OrderEvent> {
        Listing::new(self, events::select(filter))
    }
}
