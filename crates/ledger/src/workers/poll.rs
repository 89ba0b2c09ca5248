//! Querying one provider about its orders that are due.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, Notify};

use super::periodic::Periodic;
use super::query::{Found, answered, ask};
use super::runner::Worker;
use crate::error::Result;
use crate::rules::{Query, rest_after};
use crate::settings::Settings;
use crate::store::names::{self, Name, Role};
use crate::store::{StoredOrder, orders};
use crate::time::after;
use crate::write::Writer;

pub(super) struct Poller {
    writer: Arc<Writer>,
    provider: String,
    /// The names under which this provider's orders are stored.
    names: Mutex<Vec<String>>,
    names_read: Periodic,
}

impl Poller {
    pub(super) fn new(writer: &Arc<Writer>, provider: &str) -> Self {
        Self {
            writer: Arc::clone(writer),
            provider: provider.to_owned(),
            names: Mutex::default(),
            names_read: Periodic::default(),
        }
    }

    async fn stored_names(&self) -> Result<Vec<String>> {
        let context = &self.writer.context;
        let stored = names::all(&context.store).await?;
        let origins = stored.iter().filter(|name| name.role != Role::Sink).map(Name::origin);
        Ok(context.directory.names_to_poll(&self.provider, origins))
    }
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
        let (until, mut claimed) = (after(now, self.settings().lease), Vec::new());
        let mut names = self.names.lock().await;
        if self.names_read.is_due(now, self.settings()) {
            *names = self.stored_names().await?;
            self.names_read.done(now);
        }
        for name in names.iter() {
            if claimed.len() < most {
                claimed.extend(orders::claim(store, name, now, until, most - claimed.len()).await?);
            }
        }
        Ok(claimed)
    }

    async fn work(&self, order: Self::Job) -> Result<Duration> {
        let StoredOrder { state, due_at: lease, .. } = order?;
        let query = Query::begin(&state, self.writer.context.now());
        let (mut found, mut rest) = (Found::default(), Duration::ZERO);
        // Otherwise the order is due only to expire, or for a review.
        if state.queryable {
            match ask(&self.writer, &state).await {
                Ok(answer) => found = answer,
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
