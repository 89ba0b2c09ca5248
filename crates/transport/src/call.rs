//! The retry loop, and the rule that an unknown outcome stays unknown.

use std::{pin::pin, time::Duration};

use backon::{BackoffBuilder, ExponentialBuilder};
use payloom_core::{Error, ErrorKind, Outcome, Result, Timestamp};
use tokio::time::Instant;
use tracing::Instrument;

use crate::{Reply, Request, Transport, attempt::Attempt, check::clock_fault, times};

const FIRST_WAIT: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(2);
const USUAL_WINDOW_SECONDS: u64 = 300;

/// What happens if the provider gets a request twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Repeat {
    /// Nothing: it only reads, or it counts once by an id of its own.
    Safe,
    /// It creates an order, and a repeat within this call cannot make a second.
    SameOrder,
    /// It could take effect twice. Once it may have arrived, it is not sent again.
    Never,
}

impl Transport {
    /// Makes the call `name`, trying again for as long as that is safe and may help.
    ///
    /// `build` runs for each attempt, with the time, so that each is signed afresh. `read` turns a
    /// reply of any status into a value or an error. For a 2xx reply, an `InvalidRequest` with no
    /// code or words of the provider's is taken for a bad value in that reply: `InvalidReply`.
    ///
    /// # Errors
    /// The last attempt's error. Its outcome is `Unknown` if any attempt's was: a retry can be
    /// refused for lack of balance just because the first attempt took it.
    pub async fn call<'a, T>(
        &self,
        name: &str,
        repeat: Repeat,
        build: impl Fn(Timestamp) -> Result<Request<'a>>,
        read: impl Fn(&Reply) -> Result<T>,
    ) -> Result<T> {
        let span = tracing::info_span!("payloom.call", provider = self.kind, call = name);
        let result = pin!(self.attempts(name, repeat, build, read)).instrument(span).await;
        result.map_err(|error| {
            let error = error.with_context(format_args!("{} {name}", self.kind));
            match (error.outcome(), repeat) {
                (Outcome::Unknown, Repeat::Never) => error.with_retryable(false),
                (Outcome::Unknown, Repeat::Safe) if error.kind() != ErrorKind::Conflict => {
                    error.with_advice("The outcome is unknown, and the call is safe to repeat.")
                }
                _ => error,
            }
        })
    }

    async fn attempts<'a, T>(
        &self,
        name: &str,
        repeat: Repeat,
        build: impl Fn(Timestamp) -> Result<Request<'a>>,
        read: impl Fn(&Reply) -> Result<T>,
    ) -> Result<T> {
        // A create leaves time for the query that settles it.
        let kept = if repeat == Repeat::Safe { Duration::ZERO } else { self.timeout };
        let end = Instant::now() + self.deadline - kept.min(self.deadline / 2);
        let mut waits = None;
        let mut unknown: Option<Error> = None;
        let mut number = 0;
        let last = loop {
            number += 1;
            let mut attempt = Attempt::new(self.kind, name, number);
            let limit = self.timeout.min(end.saturating_duration_since(Instant::now()));
            let error = match self.attempt(&build, &read, limit, &mut attempt).await {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            attempt.failed(&error);
            let may_have_arrived = error.outcome() == Outcome::Unknown;
            if !error.is_retryable() || (may_have_arrived && repeat == Repeat::Never) {
                break error;
            }
            let wait = waits.get_or_insert_with(|| self.waits()).next();
            let wait = wait.map(|wait| wait.max(error.retry_after().unwrap_or_default()));
            // An attempt with no time to finish would only turn a refusal into an unknown.
            let left = end.saturating_duration_since(Instant::now()).saturating_sub(FIRST_WAIT);
            let Some(wait) = wait.filter(|&wait| wait < left) else { break error };
            if may_have_arrived {
                unknown = Some(error);
            }
            attempt.retry_in = Some(wait);
            drop(attempt);
            tokio::time::sleep(wait).await;
        };
        Err(match unknown {
            Some(earlier) if last.outcome() == Outcome::NotApplied => still_unknown(earlier, last),
            _ => last,
        })
    }

    async fn attempt<'a, T>(
        &self,
        build: impl Fn(Timestamp) -> Result<Request<'a>>,
        read: impl Fn(&Reply) -> Result<T>,
        limit: Duration,
        attempt: &mut Attempt<'_>,
    ) -> Result<T> {
        let request = build(self.now())?;
        request.record(limit).await?;
        let reply = self.send(&request, limit, attempt).await?;
        read(&reply).map_err(|error| {
            let error = blame_reply(error, &reply);
            let error = self.signers.iter().fold(error, |error, signer| signer.redact(error));
            self.annotate(request.redact(error), &reply)
        })
    }

    fn annotate(&self, mut error: Error, reply: &Reply) -> Error {
        error = error.with_http_status(reply.status().as_u16());
        if let Some(wait) = times::retry_after(reply.headers(), self.now()) {
            error = error.with_retry_after(wait);
        }
        let lead = reply.clock_lead(self.now());
        let suspect = match error.kind() {
            ErrorKind::Authentication => {
                // Providers lock a merchant out after repeated failures: never try one again.
                error = error.with_retryable(false);
                lead
            }
            // A provider with undocumented codes may be refusing a stale timestamp.
            ErrorKind::Refused | ErrorKind::InvalidRequest => {
                lead.filter(|lead| lead.unsigned_abs() >= USUAL_WINDOW_SECONDS)
            }
            _ => None,
        };
        match suspect.and_then(clock_fault) {
            Some(fault) => error.with_context(format_args!("{fault}, so set it right")),
            None => error,
        }
    }

    fn waits(&self) -> impl Iterator<Item = Duration> + use<> {
        ExponentialBuilder::new()
            .with_jitter()
            .with_min_delay(FIRST_WAIT)
            .with_max_delay(LONGEST_WAIT)
            .with_max_times(self.max_attempts as usize - 1)
            .build()
    }
}

/// `Money::parse` and its like blame the request. Met while reading a successful reply, their
/// error would say that nothing was applied, when the provider has refused nothing.
fn blame_reply(error: Error, reply: &Reply) -> Error {
    let is_refusal = error.provider_code().or(error.provider_message()).is_some();
    if error.kind() != ErrorKind::InvalidRequest || is_refusal || !reply.status().is_success() {
        return error;
    }
    Error::new(ErrorKind::InvalidReply, "the reply has a value that cannot be read")
        .with_provider_message(error.message())
}

fn still_unknown(earlier: Error, last: Error) -> Error {
    // A later failure to connect says less than the attempt that may have arrived.
    if last.kind() == ErrorKind::Unavailable && last.http_status().is_none() {
        return earlier;
    }
    last.with_outcome(Outcome::Unknown).with_context("an earlier attempt may have been applied")
}
