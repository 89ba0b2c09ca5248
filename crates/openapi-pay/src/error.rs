//! The gateway's codes, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind, Outcome};
use payloom_transport::{Repeat, Reply};

/// A code with which the gateway refuses a call.
///
/// A code that is not listed keeps its number in `Error::provider_code`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorCode {
    /// 400: the request is malformed.
    BadRequest = 400,
    /// 100000: either the upstream channel refused the order and its id is used up, or the
    /// credentials are invalid.
    NotAccepted = 100_000,
    /// 100001: a parameter is not valid.
    InvalidParameter = 100_001,
    /// 100101: the timestamp is out of date by the gateway's clock.
    RequestExpired = 100_101,
    /// 100102: our IP address is not on the allowlist.
    AddressNotAllowed = 100_102,
    /// 100103: this very request has arrived before.
    Replay = 100_103,
    /// 100104: the signature is wrong.
    InvalidSignature = 100_104,
    /// 100105: our IP address is on the blocklist.
    AddressBlocked = 100_105,
    /// 100106: too many failed authentications have locked the merchant out.
    LockedOut = 100_106,
    /// 100107: the gateway is down for maintenance.
    Maintenance = 100_107,
    /// 100108: the gateway asks for fewer calls.
    RateLimited = 100_108,
    /// 200002: the account is disabled.
    AccountDisabled = 200_002,
    /// 210002: the merchant is disabled.
    MerchantDisabled = 210_002,
    /// 300101: a payment with this id exists.
    DuplicatePayment = 300_101,
    /// 300201: a payout with this id exists.
    DuplicatePayout = 300_201,
    /// 300301: there is no such order.
    OrderNotFound = 300_301,
    /// 300302: the gateway failed partway.
    InternalError = 300_302,
    /// 300304: the gateway is busy and did not create the order.
    Busy = 300_304,
    /// 300308: there is no such ticket.
    TicketNotFound = 300_308,
    /// 300309: the order takes no ticket in its present state.
    TicketRefused = 300_309,
    /// 300401: the channel is missing or switched off.
    ChannelUnavailable = 300_401,
    /// 300402: the upstream channel is not set up.
    UpstreamUnconfigured = 300_402,
    /// 300403: no fee rate is set up for the merchant.
    FeeUnconfigured = 300_403,
    /// 300404: no channel serves this method, currency and country.
    NoChannel = 300_404,
    /// 300405: details of the customer are missing.
    MissingCustomer = 300_405,
    /// 300406: a parameter that this method needs is missing.
    MissingParameter = 300_406,
    /// 300407: `payee.bank_code` is not one of the gateway's codes.
    InvalidBankCode = 300_407,
    /// 300408: this channel gives no proof of payment.
    ProofUnsupported = 300_408,
    /// 300409: no proof is available for the payout just now.
    ProofUnavailable = 300_409,
    /// 300410: only a payout that succeeded has a receipt.
    ReceiptUnavailable = 300_410,
    /// 300411: the receipt could not be drawn.
    ReceiptFailed = 300_411,
    /// 300415: the channel refused the payment, which now exists as failed.
    ChannelRefused = 300_415,
    /// 300416: there are no receipts with test keys, or on this channel.
    ReceiptUnsupported = 300_416,
    /// 300501: the balance does not cover the payout.
    InsufficientBalance = 300_501,
}

#[rustfmt::skip]
const CODES: &[(ErrorCode, ErrorKind, &str)] = &[
    (ErrorCode::BadRequest, ErrorKind::InvalidRequest, "the request is malformed"),
    (ErrorCode::NotAccepted, ErrorKind::Refused, "either the upstream channel refused the order and its id is used up, or the credentials are invalid"),
    (ErrorCode::InvalidParameter, ErrorKind::InvalidRequest, "a parameter is not valid"),
    (ErrorCode::RequestExpired, ErrorKind::Authentication, "the timestamp is out of date by the gateway's clock"),
    (ErrorCode::AddressNotAllowed, ErrorKind::Authentication, "our IP address is not on the allowlist"),
    (ErrorCode::Replay, ErrorKind::Authentication, "this very request has arrived before"),
    (ErrorCode::InvalidSignature, ErrorKind::Authentication, "the signature is wrong"),
    (ErrorCode::AddressBlocked, ErrorKind::Authentication, "our IP address is on the blocklist"),
    (ErrorCode::LockedOut, ErrorKind::Authentication, "too many failed authentications have locked the merchant out"),
    (ErrorCode::Maintenance, ErrorKind::Unavailable, "the gateway is down for maintenance"),
    (ErrorCode::RateLimited, ErrorKind::RateLimited, "the gateway asks for fewer calls"),
    (ErrorCode::AccountDisabled, ErrorKind::Authentication, "the account is disabled"),
    (ErrorCode::MerchantDisabled, ErrorKind::Authentication, "the merchant is disabled"),
    (ErrorCode::DuplicatePayment, ErrorKind::Conflict, "a payment with this id exists"),
    (ErrorCode::DuplicatePayout, ErrorKind::Conflict, "a payout with this id exists"),
    (ErrorCode::OrderNotFound, ErrorKind::NotFound, "there is no such order"),
    (ErrorCode::InternalError, ErrorKind::Unavailable, "the gateway failed partway"),
    (ErrorCode::Busy, ErrorKind::Unavailable, "the gateway is busy and did not create the order"),
    (ErrorCode::TicketNotFound, ErrorKind::NotFound, "there is no such ticket"),
    (ErrorCode::TicketRefused, ErrorKind::Refused, "the order takes no ticket in its present state"),
    (ErrorCode::ChannelUnavailable, ErrorKind::Refused, "the channel is missing or switched off"),
    (ErrorCode::UpstreamUnconfigured, ErrorKind::Refused, "the upstream channel is not set up"),
    (ErrorCode::FeeUnconfigured, ErrorKind::Refused, "no fee rate is set up for the merchant"),
    (ErrorCode::NoChannel, ErrorKind::Refused, "no channel serves this method, currency and country"),
    (ErrorCode::MissingCustomer, ErrorKind::InvalidRequest, "details of the customer are missing"),
    (ErrorCode::MissingParameter, ErrorKind::InvalidRequest, "a parameter that this method needs is missing"),
    (ErrorCode::InvalidBankCode, ErrorKind::InvalidRequest, "`payee.bank_code` is not one of the gateway's codes"),
    (ErrorCode::ProofUnsupported, ErrorKind::Refused, "this channel gives no proof of payment"),
    (ErrorCode::ProofUnavailable, ErrorKind::Refused, "no proof is available for the payout just now"),
    (ErrorCode::ReceiptUnavailable, ErrorKind::Refused, "only a payout that succeeded has a receipt"),
    (ErrorCode::ReceiptFailed, ErrorKind::Refused, "the receipt could not be drawn"),
    (ErrorCode::ChannelRefused, ErrorKind::Refused, "the channel refused the payment, and its order id is used up"),
    (ErrorCode::ReceiptUnsupported, ErrorKind::Refused, "there are no receipts with test keys, or on this channel"),
    (ErrorCode::InsufficientBalance, ErrorKind::InsufficientBalance, "the balance does not cover the payout"),
];

impl ErrorCode {
    /// The listed code in an error from this provider.
    pub fn of(error: &Error) -> Option<Self> {
        row(error.provider_code()?).map(|&(code, ..)| code)
    }

    /// The number that the gateway sends.
    pub fn number(self) -> u32 {
        self as u32
    }
}

fn row(code: &str) -> Option<&'static (ErrorCode, ErrorKind, &'static str)> {
    let number: u32 = code.parse().ok()?;
    CODES.iter().find(|(code, ..)| code.number() == number)
}

/// The error for an envelope whose `code` is not 0.
pub(crate) fn refusal(reply: &Reply, repeat: Repeat, code: &str, missing: &[String]) -> Error {
    let status = reply.status();
    let error = match row(code) {
        Some(&(ErrorCode::Busy | ErrorCode::Maintenance, kind, text)) => {
            Error::new(kind, text).with_outcome(Outcome::NotApplied)
        }
        // With any other code, a 5xx is a server that failed partway, whatever it says.
        _ if status.is_server_error() => reply.error(),
        // Each attempt has a new nonce, so something on the way sent this one twice.
        Some(&(ErrorCode::Replay, kind, text)) => {
            Error::new(kind, text).with_outcome(Outcome::Unknown)
        }
        Some(&(ErrorCode::NotAccepted, _, text))
            if repeat != Repeat::SameOrder || matches!(status.as_u16(), 401 | 403) =>
        {
            Error::new(ErrorKind::Authentication, text)
        }
        Some(&(ErrorCode::ChannelRefused, kind, text)) => Error::new(kind, text)
            .with_advice("Nothing was paid. To try again, use a new order id."),
        Some(&(ErrorCode::InvalidBankCode, kind, text)) => {
            Error::new(kind, text).with_field("payee.bank_code")
        }
        Some(&(_, kind, text)) => match missing.first() {
            Some(first) => {
                Error::new(kind, format!("{text}: {}", missing.join(", "))).with_field(first)
            }
            None => Error::new(kind, text),
        },
        // Code 400 mirrors an HTTP status, so these are taken to as well.
        None if matches!(code.parse(), Ok(500..=599)) => {
            Error::new(ErrorKind::Unavailable, "the gateway is failing")
        }
        None if status.is_success() => {
            Error::new(ErrorKind::Refused, "the gateway refused the call")
        }
        None => reply.error(),
    };
    error.with_provider_code(code)
}
