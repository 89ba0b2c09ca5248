//! One sink's or consumer's share of the outbox.

use std::sync::Arc;

use crate::context::Context;
use crate::error::Result;
use crate::model::OutboxKind;
use crate::rules::{self, Failure, bounded};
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
    pub(super) async fn failed(&self, item: &Delivery, failure: Failure<'_>) -> Result<()> {
        let (now, failures) = (self.context.now(), item.failures.saturating_add(1));
        let retry_at = rules::retry_at(&failure, failures, now, &self.context.settings);
        let error = match failure {
            Failure::Damaged(error) => bounded(error.message()),
            Failure::Sink(error) => bounded(&error.to_string()),
            Failure::Handler(cause) => bounded(cause),
        };
        let (target, order_id) = (&self.target, &item.lane);
        match retry_at {
            None => tracing::error!(to = target, order_id, error, "a delivery was parked"),
            Some(_) => tracing::warn!(to = target, order_id, error, "a delivery failed"),
        }
        item.put_off(&self.context.store, &error, now, retry_at).await
    }
}
