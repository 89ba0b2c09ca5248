//! Reading and refreshing orders.

use payloom_core::Providers;

use super::ledger::Ledger;
use super::listing::Listing;
use crate::error::{self, Result};
use crate::model::{HistoryEntry, OrderFilter, OrderRecord};
use crate::query;
use crate::rules::{Directory, Origin};
use crate::store::{StoredOrder, history, orders};

impl Ledger {
    /// The order as it is stored. It calls no provider.
    pub async fn order(&self, order_id: &str) -> Result<Option<OrderRecord>> {
        self.stored(order_id).await?.map(StoredOrder::into_record).transpose()
    }

    /// Lists orders.
    pub fn orders(&self, filter: &OrderFilter) -> Listing<OrderRecord> {
        Listing::new(self, orders::select(filter))
    }

    /// Lists what was observed of an order, what money moved and what was decided, oldest first.
    pub fn history(&self, order_id: &str) -> Listing<HistoryEntry> {
        Listing::new(self, history::select(order_id))
    }

    /// Queries the order's provider now, and applies the answer as a worker would.
    ///
    /// An answer that disagrees with the order's outcome puts it [in doubt](OrderRecord::doubt).
    /// The workers settle that, and so does another call after
    /// [`confirm_after`](crate::Settings::confirm_after).
    ///
    /// # Errors
    /// `NotFound` for an order that is not in the ledger, or the provider's error.
    pub async fn refresh(&self, order_id: &str) -> Result<OrderRecord> {
        query::refresh(&self.writer, &self.must_have(order_id).await?.state).await?.into_record()
    }

    pub(super) async fn must_have(&self, order_id: &str) -> Result<StoredOrder> {
        let order = self.stored(order_id).await?;
        order.ok_or_else(|| error::not_found(format_args!("order {order_id:?}")))
    }

    pub(super) async fn stored(&self, order_id: &str) -> Result<Option<StoredOrder>> {
        orders::find(&self.context.store, order_id).await
    }
}

impl OrderRecord {
    /// What `providers` calls the provider that has this order: the one with its name or former name,
    /// unless that is another account, and otherwise one with its account.
    pub fn provider_in(&self, providers: &Providers) -> Option<String> {
        let origin = Origin { name: &self.provider, account: self.account.as_deref() };
        Directory::new(providers).provider(origin).map(|provider| provider.name.clone())
    }
}
