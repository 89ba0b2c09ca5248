//! Matching kept callbacks that recording their order did not: one that raced with it in another
//! process, or a refund that names its payment only by the provider's id. It also undoes the delays of
//! a clock that was ahead.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use tokio::sync::Notify;

use super::runner::Worker;
use crate::error::Result;
use crate::rules::{self, Notification};
use crate::settings::Settings;
use crate::store::{clock, inbox};
use crate::time::{Millis, after};
use crate::write::{Change, Writer};

/// The longest wait between looks for work that was put off by a wrong clock.
const CLOCK_CHECKS: Duration = Duration::from_secs(15);

pub(super) struct Sweeper {
    writer: Arc<Writer>,
    clock_checked_at: AtomicI64,
}

impl Sweeper {
    pub(super) fn new(writer: &Arc<Writer>) -> Self {
        Self { writer: Arc::clone(writer), clock_checked_at: AtomicI64::new(0) }
    }

    async fn check_clock(&self, now: Millis) -> Result<()> {
        let (context, checked_at) = (&self.writer.context, self.clock_checked_at.load(Relaxed));
        let settings = &context.settings;
        if (checked_at..after(checked_at, settings.poll_min.min(CLOCK_CHECKS))).contains(&now) {
            return Ok(());
        }
        let future = rules::future(now, settings);
        let last_retry = after(future, settings.retry_max.max(settings.lease));
        clock::bring_back(&context.store, now, future, last_retry).await?;
        self.clock_checked_at.store(now, Relaxed);
        Ok(())
    }
}

impl Worker for Sweeper {
    type Job = Result<(i64, Notification)>;

    fn name(&self) -> &str {
        "kept callbacks"
    }

    fn settings(&self) -> &Settings {
        &self.writer.context.settings
    }

    fn wake(&self) -> Option<&Notify> {
        None
    }

    async fn claim(&self, most: usize) -> Result<Vec<Self::Job>> {
        let now = self.writer.context.now();
        self.check_clock(now).await?;
        inbox::claim(&self.writer.context.store, now, after(now, self.settings().tick), most).await
    }

    async fn work(&self, kept: Self::Job) -> Result<Duration> {
        let (row, notification) = kept?;
        self.writer.commit(Change::Callback { notification, kept: Some(row) }).await?;
        Ok(Duration::ZERO)
    }
}
