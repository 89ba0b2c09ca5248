//! PortOne's errors, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind, json};
use payloom_transport::Reply;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Refusal {
    r#type: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    message: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    pg_code: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    pg_message: Option<String>,
}

/// The error for a reply that is not a success.
pub(crate) fn refusal(reply: &Reply) -> Error {
    use ErrorKind::*;
    // A proxy's page says nothing about the payment.
    let Ok(Refusal { r#type: code, message, pg_code, pg_message }) = reply.parse() else {
        return reply.error();
    };
    let error = match code.as_str() {
        // A gateway's error may be a refusal or a timeout, and nothing says which.
        _ if !reply.status().is_client_error() => reply.error(),
        "INVALID_REQUEST" | "MAX_TRANSACTION_COUNT_REACHED" => {
            Error::new(InvalidRequest, "PortOne does not accept the request")
        }
        "PAYMENT_NOT_FOUND" => Error::new(NotFound, "PortOne has no such payment"),
        "CHANNEL_NOT_FOUND" => Error::config("channel_key", "names no channel of this store"),
        "ALREADY_PAID" => Error::new(Conflict, "a payment with this id has been paid"),
        "IDEMPOTENCY_OUTSTANDING_REQUEST" => {
            Error::new(Unavailable, "an earlier request with this id is still running")
        }
        "CANCELLABLE_AMOUNT_CONSISTENCY_BROKEN" => {
            Error::new(Refused, "another refund of the payment came in between")
        }
        "PAYMENT_NOT_PAID"
        | "PAYMENT_ALREADY_CANCELLED"
        | "PAYMENT_NOT_WAITING_FOR_DEPOSIT"
        | "MAX_CANCEL_COUNT_REACHED" => Error::new(Refused, "the payment does not allow that now"),
        "CANCEL_AMOUNT_EXCEEDS_CANCELLABLE_AMOUNT"
        | "CANCEL_TAX_AMOUNT_EXCEEDS_CANCELLABLE_TAX_AMOUNT"
        | "CANCEL_TAX_FREE_AMOUNT_EXCEEDS_CANCELLABLE_TAX_FREE_AMOUNT"
        | "SUM_OF_PARTS_EXCEEDS_CANCEL_AMOUNT"
        | "NEGATIVE_PROMOTION_ADJUSTED_CANCEL_AMOUNT"
        | "PROMOTION_DISCOUNT_RETAIN_OPTION_SHOULD_NOT_BE_CHANGED" => {
            Error::new(Refused, "that amount cannot be refunded")
        }
        _ => reply.error(),
    };
    let words: Vec<_> = [message, pg_code, pg_message].into_iter().flatten().collect();
    error.with_provider_code(code).with_provider_message(&words.join(": "))
}
