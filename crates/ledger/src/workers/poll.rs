//! Querying one provider about its orders that are due.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;

use super::query::{answered, find};
use super::runner::{Worker, rest_after};
use crate::error::Result;
use crate::rules::Query;
use crate::settings::Settings;
use crate::store::{StoredOrder, orders};
use crate::time::after;
use crate::write::Writer;

pub(super) struct Poller {
    pub(super) writer: Arc<Writer>,
    pub(super) provider: String,
}

impl Worker for Poller {
    type Job = Result<StoredOrder>;

    fn name(&self) -> &str {
        &self.provider
    }

    fn settings(&self) -> &Settings {
        &self.writer.context.settings
    }

    fn wake(&self) -> Option<&Notify> {
        Some(&self.writer.context.polls)
    }

    async fn claim(&self, most: usize) -> Result<Vec<Self::Job>> {
        let (store, now) = (&self.writer.context.store, self.writer.context.now());
        orders::claim(store, self.name(), now, after(now, self.settings().lease), most).await
    }

    async fn work(&self, order: Self::Job) -> Result<Duration> {
        let StoredOrder { state, due_at: lease, .. } = order?;
        let query = Query::begin(&state, self.writer.context.now(), true);
        let (mut found, mut rest) = (None, Duration::ZERO);
        // Otherwise the order is due only to expire.
        if state.queryable {
            match find(&self.writer.context, &state).await {
                Ok(answer) => found = Some(answer),
                Err(error) => {
                    let (provider, order_id) = (self.name(), &state.order_id);
                    tracing::warn!(provider, order_id, %error, "a query failed");
                    rest = rest_after(&error, self.settings());
                }
            }
        }
        self.writer.commit(answered(&state, query, found, lease)).await?;
        Ok(rest)
    }
}
