//! One sink's or consumer's share of the outbox.

use std::sync::Arc;

use crate::context::Context;
use crate::error::Result;
use crate::model::OutboxKind;
use crate::rules::bounded;
use crate::settings::back_off;
use crate::store::outbox::{self, Delivery};
use crate::time::after;

pub(super) struct Deliveries {
    pub(super) context: Arc<Context>,
    kind: OutboxKind,
    pub(super) target: String,
}

impl Deliveries {
    pub(super) fn new(context: &Arc<Context>, kind: OutboxKind, target: &str) -> Self {
        Self { context: Arc::clone(context), kind, target: target.to_owned() }
    }

    pub(super) async fn claim(&self, most: usize) -> Result<Vec<Delivery>> {
        let now = self.context.now();
        let until = after(now, self.context.settings.lease);
        outbox::claim(&self.context.store, (self.kind, &self.target), now, until, most).await
    }

    pub(super) async fn delivered(&self, item: &Delivery) -> Result<()> {
        item.remove(&self.context.store).await
    }

    /// Puts off or parks an item.
    pub(super) async fn failed(&self, item: &Delivery, cause: &str, park: bool) -> Result<()> {
        let (target, order_id, error) = (&self.target, &item.lane, bounded(cause));
        if park {
            tracing::error!(to = target, order_id, error, "a delivery was parked");
        } else {
            tracing::warn!(to = target, order_id, error, "a delivery failed");
        }
        let (now, settings) = (self.context.now(), &self.context.settings);
        let wait =
            back_off(settings.retry_min, settings.retry_max, item.failures.saturating_add(1));
        item.put_off(&self.context.store, &error, now, (!park).then(|| after(now, wait))).await
    }
}
