//! Stripe's errors, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind, json};
use payloom_transport::Reply;
use serde::Deserialize;

#[derive(Deserialize)]
struct Envelope {
    error: Refusal,
}

/// The rest of an error may hold a client secret, and is never quoted.
#[derive(Deserialize)]
struct Refusal {
    #[serde(default, deserialize_with = "json::optional_text")]
    r#type: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    code: Option<String>,
    #[serde(default, deserialize_with = "json::or_default")]
    message: String,
}

/// The error for a reply that is not a success.
pub(crate) fn refusal(reply: &Reply) -> Error {
    use ErrorKind::*;
    // A proxy's page says nothing about the order.
    let Ok(Envelope { error: Refusal { r#type, code, message } }) = reply.parse() else {
        return reply.error();
    };
    let code = code.or(r#type).unwrap_or_default();
    let mut error = match (reply.status().as_u16(), code.as_str()) {
        // A server that failed may have acted first, whatever it says.
        (500.., _) => reply.error(),
        (424, _) => Error::new(Unavailable, "a service that Stripe relies on is failing"),
        (_, "idempotency_key_in_use") | (409, _) => {
            Error::new(Unavailable, "an earlier request with this id is still running")
        }
        (_, "idempotency_error") => Error::new(Conflict, "this id was sent with other details"),
        (_, "rate_limit" | "lock_timeout") => {
            Error::new(RateLimited, "Stripe asks for fewer calls")
        }
        (_, "resource_missing") => Error::new(NotFound, "Stripe has nothing under that id")
            .with_advice("Check the id, and that `api_key` is of the same account and mode."),
        (_, "balance_insufficient") => Error::new(InsufficientBalance, "the balance is too low"),
        (400, code) if code.starts_with("amount_too_") || code.starts_with("parameter_") => {
            Error::new(InvalidRequest, "Stripe does not accept the request")
        }
        _ => reply.error(),
    };
    if let Some(advice) = reply.headers().get("stripe-should-retry") {
        let again = advice == "true" || (advice != "false" && error.is_retryable());
        error = error.with_retryable(again);
    }
    let error = error.with_provider_message(&message);
    if code.is_empty() { error } else { error.with_provider_code(code) }
}
