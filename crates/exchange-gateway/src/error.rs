//! The gateway's failures, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind, Outcome};
use payloom_transport::Reply;

/// The one code that the gateway documents: a parameter is not valid.
const INVALID_PARAMETER: i64 = 401_015;

/// The error for an envelope whose `code` is not 200.
pub(crate) fn refusal(reply: &Reply, code: i64) -> Error {
    let (kind, text) = match status_in(code) {
        _ if is_failing(code) => (ErrorKind::Unavailable, "the gateway is failing"),
        // These two statuses say less than a code that turns the caller away.
        _ if !matches!(reply.status().as_u16(), 200..=299 | 400 | 404) => return http(reply, code),
        401 | 403 if turns_away(code) => (ErrorKind::Authentication, "the gateway denied access"),
        429 => (ErrorKind::RateLimited, "the gateway asks for fewer calls"),
        _ if !reply.status().is_success() => return http(reply, code),
        _ if code == INVALID_PARAMETER => (ErrorKind::InvalidRequest, "a parameter is not valid"),
        _ => (ErrorKind::Refused, "the gateway refused the call"),
    };
    Error::new(kind, text).with_provider_code(code)
}

fn http(reply: &Reply, code: i64) -> Error {
    reply.error().with_provider_code(code)
}

/// Codes appear to be an HTTP status, alone or with three more digits.
fn status_in(code: i64) -> i64 {
    if (100_000..=999_999).contains(&code) { code / 1000 } else { code }
}

/// A server that failed may have acted first.
pub(crate) fn is_failing(code: i64) -> bool {
    matches!(status_in(code), 500..=599)
}

/// Whether a code or HTTP status is about the caller or the moment, and so not about an order.
pub(crate) fn turns_away(code: i64) -> bool {
    code != INVALID_PARAMETER
        && matches!(status_in(code), 401..=403 | 407 | 408 | 423 | 425 | 429 | 451 | 500..=599)
}

/// The code of a refusal that could be the gateway's way to say "no such order".
pub(crate) fn possible_not_found_code(error: &Error) -> Option<i64> {
    let is_refusal = matches!(error.kind(), ErrorKind::Refused | ErrorKind::InvalidRequest);
    error.provider_code()?.parse().ok().filter(|&code| is_refusal && !turns_away(code))
}

/// Whether a code blames what was asked for. Any other could as well mean "busy".
pub(crate) fn is_about_the_id(code: i64) -> bool {
    code == INVALID_PARAMETER || status_in(code) == 404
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
    let advice = match possible_not_found_code(&error) {
        Some(_) => {
            "This call sent no payout, and says nothing of any earlier call: keep the same order \
             id. `payloom check` shows whether this code belongs in `not_found_codes`."
        }
        None => {
            "This call sent no payout, and says nothing of any earlier call: deal with the cause, \
             and keep the same order id."
        }
    };
    error
        .with_context("cannot tell whether the payout exists already")
        .with_field("order_id")
        .with_advice(advice)
}
