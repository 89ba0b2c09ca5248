//! Matching kept callbacks that recording their order did not: one that raced with it in another
//! process, or a refund that names its payment only by the provider's id. It also undoes the delays of
//! a clock that was ahead.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;

use super::periodic::Periodic;
use super::runner::Worker;
use crate::error::Result;
use crate::rules::{self, Notification};
use crate::settings::Settings;
use crate::store::{clock, inbox};
use crate::time::{Millis, after};
use crate::write::{Change, Writer};

pub(super) struct Sweeper {
    writer: Arc<Writer>,
    clock_checked: Periodic,
}

impl Sweeper {
    pub(super) fn new(writer: &Arc<Writer>) -> Self {
        Self { writer: Arc::clone(writer), clock_checked: Periodic::default() }
    }

    async fn check_clock(&self, now: Millis) -> Result<()> {
        let (context, settings) = (&self.writer.context, self.settings());
        if !self.clock_checked.is_due(now, settings) {
            return Ok(());
        }
        let future = rules::future(now, settings);
        let last_retry = after(future, settings.retry_max.max(settings.lease));
        clock::bring_back(&context.store, now, future, last_retry).await?;
        self.clock_checked.done(now);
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
