//! The trace of one attempt at a call.

use std::time::Duration;

use payloom_core::{Error, ErrorKind, Outcome, http::Method};
use tokio::time::Instant;
use tracing::Level;

const TARGET: &str = "payloom_transport";

/// Emits its event when it is dropped, so that an attempt which is abandoned has one too.
pub(crate) struct Attempt<'a> {
    provider: &'static str,
    operation: &'a str,
    number: u32,
    /// `None` until there is a request to send, and when nobody is listening.
    sent: Option<(Method, String, Instant)>,
    http_status: Option<u16>,
    failure: Option<(ErrorKind, Outcome)>,
    /// Why no whole reply came, in our own words.
    cause: Option<String>,
    pub(crate) retry_in: Option<Duration>,
}

impl<'a> Attempt<'a> {
    pub(crate) fn new(provider: &'static str, operation: &'a str, number: u32) -> Self {
        Self {
            provider,
            operation,
            number,
            sent: None,
            http_status: None,
            failure: None,
            cause: None,
            retry_in: None,
        }
    }

    pub(crate) fn sending(&mut self, method: &Method, path: &str) {
        if tracing::event_enabled!(target: TARGET, Level::DEBUG) {
            self.sent = Some((method.clone(), path.to_owned(), Instant::now()));
            self.cause = Some("the call was abandoned before a reply came".to_owned());
        }
    }

    pub(crate) fn answered(&mut self, http_status: u16) {
        (self.http_status, self.cause) = (Some(http_status), None);
    }

    pub(crate) fn unanswered(&mut self, error: &Error) {
        (self.http_status, self.cause) = (error.http_status(), Some(error.message().to_owned()));
        self.failed(error);
    }

    /// Keeps none of the error's words: a provider crate may have put a value in them.
    pub(crate) fn failed(&mut self, error: &Error) {
        self.failure = Some((error.kind(), error.outcome()));
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        let Some((method, path, began)) = &self.sent else { return };
        let millis = |time: Duration| u64::try_from(time.as_millis()).unwrap_or(u64::MAX);
        tracing::debug!(
            target: TARGET,
            provider = self.provider,
            operation = self.operation,
            method = method.as_str(),
            path,
            attempt = self.number,
            http_status = self.http_status,
            failure = self.failure.map(|(kind, _)| display(kind)),
            outcome = self.failure.map(|(_, outcome)| display(outcome)),
            cause = self.cause,
            elapsed_ms = millis(began.elapsed()),
            retry_in_ms = self.retry_in.map(millis),
            "{}",
            if self.failure.is_some() || self.cause.is_some() { "attempt failed" } else { "reply" }
        );
    }
}
