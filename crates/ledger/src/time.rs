//! Times as they are stored.

use std::time::Duration;

use payloom_core::Timestamp;

/// Milliseconds since 1970.
pub(crate) type Millis = i64;

pub(crate) const HOUR: Millis = 60 * 60 * 1000;
pub(crate) const DAY: Millis = 24 * HOUR;

pub(crate) fn after(start: Millis, wait: Duration) -> Millis {
    start.saturating_add(Millis::try_from(wait.as_millis()).unwrap_or(Millis::MAX))
}

pub(crate) fn before(end: Millis, wait: Duration) -> Millis {
    end.saturating_sub(after(0, wait))
}

/// Zero if the clock went backwards.
pub(crate) fn between(start: Millis, end: Millis) -> Duration {
    Duration::from_millis(end.saturating_sub(start).try_into().unwrap_or(0))
}

pub(crate) fn timestamp(time: Millis) -> Timestamp {
    Timestamp::from_millisecond(time).unwrap_or(Timestamp::MAX)
}

/// Whether it may stand for a whole day. A statement's line that has only a date is given the last
/// millisecond of that day, in its own time zone.
pub(crate) fn is_date(time: Millis) -> bool {
    time.rem_euclid(60_000) == 59_999
}
