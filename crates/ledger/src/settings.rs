//! Timings and limits.

use std::time::Duration;

use payloom_core::Error;

use crate::error::{self, Result};

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

/// The ledger's timings and limits. Give every process on one database the same values.
///
/// ```
/// # use std::time::Duration;
/// let mut settings = payloom_ledger::Settings::default();
/// settings.payment_lifetime = Duration::from_secs(30 * 60);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// How long to wait for the database. Default 5 s, inside the 8 s that providers allow a
    /// callback.
    pub store_timeout: Duration,
    /// How long a create may take, with all its attempts. Default 90 s.
    pub create_timeout: Duration,
    /// How long a create waits for another create of the same order. Default 10 s.
    pub create_wait: Duration,
    /// How long a provider's queries may still show no sign of something. A create with an unknown
    /// outcome counts as never made, and a callback as false, only after this. Default 10 min: the
    /// 300 s for which a signature is good, and as much again for queries that lag.
    pub stale_after: Duration,
    /// How far apart two answers must be before they overturn an outcome. Keep it above the time by
    /// which your providers' queries usually lag. Default 15 s.
    pub confirm_after: Duration,
    /// How long an order may be in doubt before a person is asked. Default 1 h.
    pub review_after: Duration,
    /// The shortest wait between polls of an open order. The wait is half the time since its
    /// status changed. Default 15 s.
    pub poll_min: Duration,
    /// The longest wait between polls of an open order. Default 10 min.
    pub poll_max: Duration,
    /// The shortest wait between two queries of one order that callbacks ask for. Default 1 s.
    pub hint_gap: Duration,
    /// When a payment expires, if neither its request nor its provider says. It does not apply
    /// at a provider that cannot be queried. Default 24 h.
    pub payment_lifetime: Duration,
    /// The first wait before an order that did not succeed is polled again. Each later wait is
    /// twice as long. Default 15 min.
    pub watch_min: Duration,
    /// How long an order that did not succeed is still polled. Callbacks count for ever.
    /// Default 7 days.
    pub horizon: Duration,
    /// How long after its success an order is queried again, in case it has changed with no
    /// callback. At most 16. Default 1 h, 1 day, 7 days and 30 days; empty for never.
    pub recheck: Vec<Duration>,
    /// Whether the workers reconcile and apply each day's statement, for providers that have a
    /// call for it. Default false.
    pub reconcile_daily: bool,
    /// How long a worker holds what it claimed. A query, report or handler is given three
    /// quarters of this. Default 60 s.
    pub lease: Duration,
    /// The wait after a report or handler first fails. It doubles each time. Default 1 s.
    pub retry_min: Duration,
    /// The longest wait before a report or handler is tried again. Default 5 min.
    pub retry_max: Duration,
    /// How many times a handler may fail on one event before it is parked. Default 12.
    pub max_handler_failures: u32,
    /// How often a worker looks for work that is due or that another process made.
    /// Default 250 ms.
    pub tick: Duration,
    /// How many calls run at once for each provider, sink and consumer. Default 16.
    pub concurrency: usize,
    /// How many callbacks may wait for a commit. More are answered 503. Default 4096.
    pub queue_limit: usize,
}

impl Default for Settings {
    fn default() -> Self {
        let seconds = Duration::from_secs;
        Self {
            store_timeout: seconds(5),
            create_timeout: seconds(90),
            create_wait: seconds(10),
            stale_after: seconds(10 * MINUTE),
            confirm_after: seconds(15),
            review_after: seconds(HOUR),
            poll_min: seconds(15),
            poll_max: seconds(10 * MINUTE),
            hint_gap: seconds(1),
            payment_lifetime: seconds(DAY),
            watch_min: seconds(15 * MINUTE),
            horizon: seconds(7 * DAY),
            recheck: [HOUR, DAY, 7 * DAY, 30 * DAY].map(seconds).into(),
            reconcile_daily: false,
            lease: seconds(MINUTE),
            retry_min: seconds(1),
            retry_max: seconds(5 * MINUTE),
            max_handler_failures: 12,
            tick: Duration::from_millis(250),
            concurrency: 16,
            queue_limit: 4096,
        }
    }
}

impl Settings {
    /// Checks each setting's range, as opening a ledger does.
    ///
    /// # Errors
    /// `Config`, whose field is the setting.
    pub fn validate(&self) -> Result<()> {
        // Both stores count their own timeouts in 32 bits of milliseconds.
        let (short, long) = (7, 36_500);
        let lengths = [
            ("store_timeout", self.store_timeout, short),
            ("create_timeout", self.create_timeout, short),
            ("create_wait", self.create_wait, short),
            ("stale_after", self.stale_after, long),
            ("confirm_after", self.confirm_after, long),
            ("review_after", self.review_after, long),
            ("poll_min", self.poll_min, long),
            ("poll_max", self.poll_max, long),
            ("hint_gap", self.hint_gap, long),
            ("payment_lifetime", self.payment_lifetime, long),
            ("watch_min", self.watch_min, long),
            ("horizon", self.horizon, long),
            ("lease", self.lease, short),
            ("retry_min", self.retry_min, long),
            ("retry_max", self.retry_max, long),
            ("tick", self.tick, short),
        ];
        let rechecks = self.recheck.iter().map(|&wait| ("recheck", wait, long));
        for (name, value, days) in lengths.into_iter().chain(rechecks) {
            if value < Duration::from_millis(1) || value > Duration::from_secs(days * DAY) {
                return Err(out_of_range(name, format_args!("1 ms to {days} days")));
            }
        }
        for (name, value, most) in [
            ("max_handler_failures", self.max_handler_failures as usize, 1 << 20),
            ("concurrency", self.concurrency, 1 << 10),
            ("queue_limit", self.queue_limit, 1 << 20),
        ] {
            if !(1..=most).contains(&value) {
                return Err(out_of_range(name, format_args!("1 to {most}")));
            }
        }
        if self.recheck.len() > 16 {
            return Err(out_of_range("recheck", "0 to 16 lengths of time"));
        }
        Ok(())
    }

    /// How long a worker's call may take, leaving time to store its result inside the lease.
    pub(crate) fn call_timeout(&self) -> Duration {
        self.lease * 3 / 4
    }
}

fn out_of_range(name: &str, range: impl std::fmt::Display) -> Error {
    error::config(format!("the ledger setting `{name}` must be from {range}")).with_field(name)
}

/// `first`, doubled once for each failure after the first, up to `most`.
pub(crate) fn back_off(first: Duration, most: Duration, failures: u32) -> Duration {
    let factor = 1 << failures.saturating_sub(1).min(30);
    first.saturating_mul(factor).min(most)
}
