//! The gateway's failures, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind};
use payloom_transport::Reply;

/// The one code that the gateway documents: a parameter is not valid.
const INVALID_PARAMETER: i64 = 401_015;

/// The error for an envelope whose `code` is not 200.
pub(crate) fn refusal(reply: &Reply, code: i64) -> Error {
    let (kind, text) = match code {
        _ if !reply.status().is_success() => return reply.error().with_provider_code(code),
        INVALID_PARAMETER => (ErrorKind::InvalidRequest, "a parameter is not valid"),
        401 | 403 => (ErrorKind::Authentication, "the gateway denied access"),
        429 => (ErrorKind::RateLimited, "the gateway asks for fewer calls"),
        // Codes appear to begin with an HTTP status, and a server that failed may have acted first.
        500..=599 | 500_000..=599_999 => (ErrorKind::Unavailable, "the gateway is failing"),
        _ => (ErrorKind::Refused, "the gateway refused the call"),
    };
    Error::new(kind, text).with_provider_code(code)
}
