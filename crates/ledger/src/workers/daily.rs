//! Reconciling each day's statement of one provider, once across all processes.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::sleep;

use super::periodic::Periodic;
use super::runner::Worker;
use crate::error::Result;
use crate::reconcile::{Options, fetch, reconcile};
use crate::rules::{bounded, future};
use crate::settings::{Settings, back_off};
use crate::store::days::{self, Days};
use crate::time::{DAY, HOUR, Millis, after, timestamp};
use crate::write::Writer;

/// How long after a day's end its statement is taken to be whole.
const GRACE: Millis = HOUR;
/// How much of the day before is read again, for its edge and for lines that came late.
const OVERLAP: Millis = 6 * HOUR;
/// How far back missed days are caught up on.
const MOST_DAYS: Millis = 60;

pub(super) struct Reconciler {
    writer: Arc<Writer>,
    provider: String,
    looked: Periodic,
}

impl Reconciler {
    pub(super) fn new(writer: &Arc<Writer>, provider: &str) -> Self {
        Self {
            writer: Arc::clone(writer),
            provider: provider.to_owned(),
            looked: Periodic::default(),
        }
    }

    async fn reconcile_day(&self, start: Millis) -> Result<()> {
        let (start, end) = (timestamp(start - OVERLAP), timestamp(start + DAY));
        let statement = fetch(&self.writer.context, &self.provider, start, end).await?;
        let options =
            Options { apply: true, on_difference: Box::new(drop), on_progress: Box::new(drop) };
        let summary = reconcile(&self.writer, &self.provider, &statement, options).await?;
        let (lines, differences, left) = (summary.lines, summary.differences, summary.left);
        tracing::info!(statement = statement.name(), lines, differences, left, "reconciled");
        Ok(())
    }

    /// Says whether the lease was still ours.
    async fn store(&self, old: &Days, new: &Days) -> Result<bool> {
        days::replace(&self.writer.context.store, &self.provider, old, new).await
    }

    /// Ends when another process has taken the day over.
    async fn keep_lease(&self, held: &mut Days) -> Result<()> {
        loop {
            sleep(self.settings().lease / 3).await;
            let due_at = after(self.writer.context.now(), self.settings().lease);
            let renewed = Days { due_at, ..held.clone() };
            if !self.store(held, &renewed).await? {
                return Ok(());
            }
            *held = renewed;
        }
    }
}

impl Worker for Reconciler {
    type Job = Days;

    fn name(&self) -> &str {
        &self.provider
    }

    fn settings(&self) -> &Settings {
        &self.writer.context.settings
    }

    fn wake(&self) -> Option<&Notify> {
        None
    }

    fn concurrency(&self) -> usize {
        1
    }

    async fn claim(&self, _: usize) -> Result<Vec<Days>> {
        let (context, settings) = (&self.writer.context, self.settings());
        let now = context.now();
        if !self.looked.is_due(now, settings) {
            return Ok(Vec::new());
        }
        let whole_until = (now - GRACE).div_euclid(DAY) * DAY;
        let Some(old) = days::find(&context.store, &self.provider).await? else {
            let provider = context.provider(&self.provider)?.0;
            return days::begin(&context.store, provider, whole_until - DAY)
                .await
                .map(|()| Vec::new());
        };
        // A clock that was ahead may have passed over days that had not yet come.
        let (is_ahead, latest) =
            (old.done_until > now, after(future(now, settings), settings.poll_max));
        let done_until = match is_ahead {
            true => whole_until - DAY,
            false => old.done_until.max(whole_until - MOST_DAYS * DAY),
        };
        if done_until >= whole_until || (now < old.due_at && old.due_at <= latest) {
            self.looked.done(now);
            return Ok(Vec::new());
        }
        let leased = Days { done_until, due_at: after(now, settings.lease), ..old.clone() };
        Ok(Vec::from_iter(self.store(&old, &leased).await?.then_some(leased)))
    }

    async fn work(&self, mut held: Days) -> Result<Duration> {
        let start = held.done_until;
        let outcome = tokio::select! {
            biased;
            lost = self.keep_lease(&mut held) => return lost.map(|()| Duration::ZERO),
            outcome = self.reconcile_day(start) => outcome,
        };
        let (now, settings) = (self.writer.context.now(), self.settings());
        let next = match outcome {
            Ok(()) => Days { done_until: start + DAY, due_at: now, failures: 0, last_error: None },
            Err(error) => {
                tracing::warn!(provider = self.name(), %error, "could not reconcile a day");
                let failures = held.failures.saturating_add(1);
                let wait = back_off(settings.poll_min, settings.poll_max, failures);
                let last_error = format!("{}, from {}: {error}", self.provider, timestamp(start));
                let last_error = Some(bounded(&last_error));
                Days { done_until: start, due_at: after(now, wait), failures, last_error }
            }
        };
        self.store(&held, &next).await.map(|_| Duration::ZERO)
    }
}
