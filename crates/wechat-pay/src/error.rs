//! WeChat Pay's errors, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind};
use payloom_transport::Reply;
use serde::Deserialize;

/// The rest of an error echoes the request, and is never quoted.
#[derive(Deserialize)]
struct Refusal {
    code: String,
    message: Option<String>,
}

/// Older pages spell the codes without `_`.
fn plain(code: &str) -> String {
    code.replace('_', "")
}

pub(crate) fn has_code(error: &Error, code: &str) -> bool {
    error.provider_code().is_some_and(|given| plain(given) == plain(code))
}

/// The error for a reply that is not a success.
pub(crate) fn refusal(reply: &Reply) -> Error {
    use ErrorKind::*;
    // A proxy's page says nothing about the order.
    let Ok(Refusal { code, message }) = reply.parse() else { return reply.error() };
    let failing = || Error::new(Unavailable, "WeChat Pay could not finish the request");
    let error = match (reply.status().as_u16(), plain(&code).as_str()) {
        // A server that failed may have acted first, whatever it says.
        (202 | 500.., _) | (_, "SYSTEMERROR" | "BANKERROR") => failing(),
        (_, "PARAMERROR") => Error::new(InvalidRequest, "WeChat Pay does not accept a field"),
        (_, "SIGNERROR") => Error::new(Authentication, "WeChat Pay does not accept our signature")
            .with_advice(
                "Nothing was applied: check that `private_key` and `serial_no` are of one \
                 certificate, and that it is `mchid`'s.",
            ),
        (_, "NOAUTH") => Error::new(Authentication, "the merchant may not use this product"),
        (_, "MCHNOTEXISTS") => Error::new(Authentication, "WeChat Pay does not know `mchid`"),
        (_, "APPIDMCHIDNOTMATCH") => Error::new(Authentication, "`appid` is not bound to `mchid`"),
        (_, "ORDERPAID" | "ORDERCLOSED" | "OUTTRADENOUSED") => {
            Error::new(Conflict, "an order with this id exists")
        }
        (_, "NOTENOUGH") => Error::new(InsufficientBalance, "the balance is too low"),
        (404, "ORDERNOTEXIST" | "ORDERNOTEXISTS" | "RESOURCENOTEXISTS") => {
            Error::new(NotFound, "WeChat Pay has nothing under that id")
        }
        (_, "FREQUENCYLIMITED") => Error::new(RateLimited, "WeChat Pay asks for fewer calls"),
        // It gives this status for business rules too.
        (403, _) => Error::new(Refused, "WeChat Pay refused the request"),
        _ => reply.error(),
    };
    error.with_provider_code(code).with_provider_message(&message.unwrap_or_default())
}
