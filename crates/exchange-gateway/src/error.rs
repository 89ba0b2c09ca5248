//! The gateway's failures, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind, Outcome};
use payloom_transport::Reply;

/// The one code that the gateway documents: a parameter is not valid.
const INVALID_PARAMETER: i64 = 401_015;

/// The error for an envelope whose `code` is not 200.
pub(crate) fn refusal(reply: &Reply, code: i64) -> Error {
    let (kind, text) = match code {
        _ if is_failing(code) => (ErrorKind::Unavailable, "the gateway is failing"),
        _ if !reply.status().is_success() => return reply.error().with_provider_code(code),
        INVALID_PARAMETER => (ErrorKind::InvalidRequest, "a parameter is not valid"),
        401 | 403 => (ErrorKind::Authentication, "the gateway denied access"),
        429 => (ErrorKind::RateLimited, "the gateway asks for fewer calls"),
        _ => (ErrorKind::Refused, "the gateway refused the call"),
    };
    Error::new(kind, text).with_provider_code(code)
}

/// Codes appear to begin with an HTTP status, and a server that failed may have acted first.
pub(crate) fn is_failing(code: i64) -> bool {
    matches!(code, 500..=599 | 500_000..=599_999)
}

/// Whether the gateway itself refused, with a code that could be its way to say "no such order".
pub(crate) fn may_mean_not_found(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Refused | ErrorKind::InvalidRequest)
        && error.provider_code().is_some()
}

/// Warns against the repeat that other providers allow, if the create may have arrived.
pub(crate) fn unrepeatable(error: Error) -> Error {
    if error.outcome() == Outcome::NotApplied {
        return error;
    }
    error.with_retryable(false).with_advice(
        "The outcome is unknown, and this gateway can make two orders for one id: do not send \
         it again, under this id or a new one. Find the order by its id; until well over five \
         minutes have passed, not finding it proves nothing.",
    )
}

/// The failure of the query that comes before a payout, as the failure of the payout.
pub(crate) fn unsent(error: Error) -> Error {
    let error = error.with_outcome(Outcome::NotApplied);
    if error.kind() == ErrorKind::Conflict {
        return error;
    }
    error.with_context("cannot tell whether the payout exists already").with_advice(
        "This call sent no payout, and says nothing of any earlier call: deal with the cause, \
         and keep the same order id.",
    )
}
