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
    let is_spent = failures >= settings.max_handler_failures;
    let (is_hopeless, asked) = match failure {
        Failure::Damaged(_) => (true, None),
        Failure::Sink(error) => {
            let asked = asked_wait(error, settings);
            let is_refusal = matches!(error.kind(), InvalidRequest | Refused | Conflict)
                && !error.is_retryable();
            // A refusal that says when to come back may pass, but must reach a person if it does not.
            (is_refusal && (asked.is_none() || is_spent), asked)
        }
        Failure::Handler(_) => (is_spent, None),
    };
    let wait = back_off(settings.retry_min, settings.retry_max, failures);
    (!is_hopeless).then(|| after(now, wait.max(asked.unwrap_or_default())))
}

/// The wait that a provider or sink asked for. One wrong header must not stop the work for days.
pub(crate) fn asked_wait(error: &Error, settings: &Settings) -> Option<Duration> {
    error.retry_after().map(|wait| wait.min(settings.retry_max))
}

/// How long all calls to a provider or sink wait after this error.
pub(crate) fn rest_after(error: &Error, settings: &Settings) -> Duration {
    let rest = match error.kind() {
        // Providers lock out a merchant who keeps failing to authenticate.
        ErrorKind::Authentication => settings.retry_min.saturating_mul(60),
        ErrorKind::RateLimited => settings.retry_min,
        _ => Duration::ZERO,
    };
    rest.min(settings.retry_max).max(asked_wait(error, settings).unwrap_or_default())
}
