//! Querying one provider about its orders that are due.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, Notify};

use super::periodic::Periodic;
use super::runner::Worker;
use crate::error::Result;
use crate::query::{Found, answered, ask};
use crate::rules::{Query, latest_recheck, rest_after};
use crate::settings::Settings;
use crate::store::{StoredOrder, names, orders};
use crate::time::{Millis, after, before};
use crate::write::Writer;

/// Each has a worker of its own.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Duty {
    Polls,
    /// Queries of orders that succeeded.
    Rechecks,
}

pub(super) struct Poller {
    duty: Duty,
    writer: Arc<Writer>,
    provider: String,
    /// The names under which this provider's orders are stored.
    names: Mutex<Vec<String>>,
    names_read: Periodic,
}

impl Poller {
    pub(super) fn new(writer: &Arc<Writer>, provider: &str, duty: Duty) -> Self {
        Self {
            duty,
            writer: Arc::clone(writer),
            provider: provider.to_owned(),
            names: Mutex::default(),
            names_read: Periodic::default(),
        }
    }

    /// Takes none while polls are waiting, which are about money that nobody has been told of.
    async fn claim_rechecks(
        &self,
        names: &[String],
        most: usize,
        check_clock: bool,
    ) -> Result<Vec<Result<StoredOrder>>> {
        let (context, settings) = (&self.writer.context, self.settings());
        let (store, now, mut claimed) = (&context.store, context.now(), Vec::new());
        for name in names {
            if orders::has_late_polls(store, name, before(now, settings.tick * 2)).await? {
                return Ok(claimed);
            }
        }
        let too_far = check_clock.then(|| latest_recheck(now, settings)..=Millis::MAX);
        for times in std::iter::once(Millis::MIN..=now).chain(too_far) {
            for name in names {
                let (until, room) = (after(now, settings.lease), most - claimed.len());
                claimed
                    .extend(orders::claim_rechecks(store, name, times.clone(), until, room).await?);
            }
        }
        Ok(claimed)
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
        (self.duty == Duty::Polls).then_some(&self.writer.context.polls)
    }

    fn concurrency(&self) -> usize {
        match self.duty {
            Duty::Polls => self.settings().concurrency,
            Duty::Rechecks => self.settings().concurrency.div_ceil(4),
        }
    }

    async fn claim(&self, most: usize) -> Result<Vec<Self::Job>> {
        let (store, now) = (&self.writer.context.store, self.writer.context.now());
        let (until, mut claimed) = (after(now, self.settings().lease), Vec::new());
        let mut names = self.names.lock().await;
        let is_periodic = self.names_read.is_due(now, self.settings());
        if is_periodic {
            *names =
                names::of_provider(store, &self.writer.context.directory, &self.provider).await?;
            self.names_read.done(now);
        }
        if self.duty == Duty::Rechecks {
            return self.claim_rechecks(&names, most, is_periodic).await;
        }
        for name in names.iter() {
            if claimed.len() < most {
                claimed.extend(orders::claim(store, name, now, until, most - claimed.len()).await?);
            }
        }
        Ok(claimed)
    }

    async fn work(&self, order: Self::Job) -> Result<Duration> {
        let StoredOrder { state, due_at, .. } = order?;
        let lease = due_at.filter(|_| self.duty == Duty::Polls);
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
