//! The limits on unsigned callbacks.

use tokio::sync::Semaphore;

use crate::settings::Settings;

/// Anyone can send a hint, so hints get one connection and a queue of their own.
#[derive(Debug)]
pub(super) struct HintGate {
    pub(super) waiting: Semaphore,
    pub(super) reading: Semaphore,
}

impl HintGate {
    pub(super) fn new(settings: &Settings) -> Self {
        let waiting = Semaphore::new(settings.queue_limit.div_ceil(8));
        Self { waiting, reading: Semaphore::new(1) }
    }
}
