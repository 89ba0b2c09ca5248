//! Matching kept callbacks that recording their order did not: one that raced with it in another
//! process, or a refund that names its payment only by the provider's id.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;

use super::runner::Worker;
use crate::error::Result;
use crate::rules::Notification;
use crate::settings::Settings;
use crate::store::inbox;
use crate::time::after;
use crate::write::{Change, Writer};

pub(super) struct Sweeper(pub(super) Arc<Writer>);

impl Worker for Sweeper {
    type Job = Result<(i64, Notification)>;

    fn name(&self) -> &str {
        "kept callbacks"
    }

    fn settings(&self) -> &Settings {
        &self.0.context.settings
    }

    fn wake(&self) -> Option<&Notify> {
        None
    }

    async fn claim(&self, most: usize) -> Result<Vec<Self::Job>> {
        let now = self.0.context.now();
        inbox::claim(&self.0.context.store, now, after(now, self.settings().tick), most).await
    }

    async fn work(&self, kept: Self::Job) -> Result<Duration> {
        let (row, notification) = kept?;
        self.0.commit(Change::Callback { notification, kept: Some(row) }).await?;
        Ok(Duration::ZERO)
    }
}
