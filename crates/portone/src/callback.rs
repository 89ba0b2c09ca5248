//! Verified bytes in, hint out. A webhook has no amount, currency or channel, so only a query can
//! say what happened.

use payloom_core::{Callback, Direction, Error, Event, Hint, Notice, Result, json};
use serde::Deserialize;

/// The types, after `Transaction.`, that tell of a change to a payment.
const CHANGES: [&str; 10] = [
    "Ready",
    "VirtualAccountIssued",
    "PayPending",
    "Paid",
    "Failed",
    "CancelPending",
    "PartialCancelled",
    "Cancelled",
    "DisputeCreated",
    "DisputeResolved",
];

#[derive(Deserialize)]
struct Webhook {
    r#type: String,
    #[serde(default)]
    data: json::Value,
}

pub(crate) fn read(body: &[u8], store_id: &str) -> Result<Callback> {
    let Webhook { r#type, data } = json::from_slice(body).map_err(|_| {
        Error::invalid_callback("type", "is missing: choose webhook version 2024-04-25, as JSON")
    })?;
    if r#type.strip_prefix("Transaction.").is_some_and(|change| CHANGES.contains(&change)) {
        let text = |name| {
            let missing = || Error::invalid_callback(&format!("data.{name}"), "is missing");
            data[name].as_str().ok_or_else(missing)
        };
        // An id that payloom would not have sent is of another program's payment.
        if text("storeId")? == store_id
            && let Ok(hint) = Hint::new(Direction::Payment, text("paymentId")?)
        {
            return Ok(Callback::Hint(hint));
        }
    }
    Ok(Callback::Verified(Event::Other(Notice::new(r#type))))
}
