//! The limits on unsigned callbacks.

use std::time::Duration;

use payloom_core::Error;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::error::{self, Result};
use crate::settings::Settings;
use crate::store::within;

/// Anyone can send an unsigned callback, so each kind gets one connection and a queue of its own.
#[derive(Debug)]
pub(super) struct Gate {
    waiting: Semaphore,
    reading: Semaphore,
}

/// A place in a gate's queue.
pub(super) struct Place<'a> {
    reading: &'a Semaphore,
    _waiting: SemaphorePermit<'a>,
}

impl Gate {
    pub(super) fn new(settings: &Settings) -> Self {
        let waiting = Semaphore::new(settings.queue_limit.div_ceil(8));
        Self { waiting, reading: Semaphore::new(1) }
    }

    pub(super) fn enter(&self) -> Result<Place<'_>> {
        let waiting = self.waiting.try_acquire().map_err(|_| busy())?;
        Ok(Place { reading: &self.reading, _waiting: waiting })
    }
}

impl Place<'_> {
    pub(super) async fn read<T>(
        &self,
        limit: Duration,
        read: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let in_turn = async {
            let _reading = self.reading.acquire().await.map_err(|_| busy())?;
            read.await
        };
        within(limit, in_turn).await
    }
}

fn busy() -> Error {
    error::unavailable("too many unsigned callbacks are waiting")
}
