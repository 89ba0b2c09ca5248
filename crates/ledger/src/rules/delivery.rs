//! What follows a failed call to a provider, sink or handler.

use std::time::Duration;

use payloom_core::{Error, ErrorKind};

use crate::settings::{Settings, back_off};
use crate::time::{Millis, after};

/// What became of an attempt to deliver a report or an event.
pub(crate) enum Failure<'a> {
    /// What is stored cannot be read.
    Damaged(&'a Error),
    Sink(&'a Error),
    Handler(&'a str),
}

/// When to try again after `failures` in all, or `None` to park the item for a person.
pub(crate) fn retry_at(
    failure: &Failure<'_>,
    failures: u32,
    now: Millis,
    settings: &Settings,
) -> Option<Millis> {
    use ErrorKind::{Conflict, InvalidRequest, Refused};
    let is_hopeless = match failure {
        Failure::Damaged(_) => true,
        Failure::Sink(error) => {
            matches!(error.kind(), InvalidRequest | Refused | Conflict) && !error.is_retryable()
        }
        Failure::Handler(_) => failures >= settings.max_handler_failures,
    };
    (!is_hopeless).then(|| after(now, back_off(settings.retry_min, settings.retry_max, failures)))
}

/// How long all calls to a provider or sink wait after this error.
pub(crate) fn rest_after(error: &Error, settings: &Settings) -> Duration {
    let rest = match error.kind() {
        // Providers lock out a merchant who keeps failing to authenticate.
        ErrorKind::Authentication => settings.retry_min.saturating_mul(60),
        ErrorKind::RateLimited => error.retry_after().unwrap_or(settings.retry_min),
        _ => Duration::ZERO,
    };
    rest.min(settings.retry_max)
}
