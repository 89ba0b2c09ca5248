//! A chore that a worker does now and then, and not at every claim.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use crate::settings::Settings;
use crate::time::{Millis, after};

const LONGEST_WAIT: Duration = Duration::from_secs(15);

/// When it was last done.
#[derive(Default)]
pub(super) struct Periodic(AtomicI64);

impl Periodic {
    /// Also when the clock has gone back.
    pub(super) fn is_due(&self, now: Millis, settings: &Settings) -> bool {
        let done_at = self.0.load(Relaxed);
        !(done_at..after(done_at, settings.poll_min.min(LONGEST_WAIT))).contains(&now)
    }

    pub(super) fn done(&self, now: Millis) {
        self.0.store(now, Relaxed);
    }
}
