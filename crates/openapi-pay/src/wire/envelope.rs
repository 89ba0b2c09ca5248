//! `{ code, message, data }`, which wraps every reply.

use payloom_core::{
    Error, ErrorKind, Result,
    json::{self, Scalar},
};
use payloom_transport::{Repeat, Reply};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use crate::error::refusal;

#[derive(Deserialize)]
struct Envelope<'a> {
    code: Scalar,
    #[serde(default, deserialize_with = "json::optional")]
    message: Option<Box<RawValue>>,
    #[serde(borrow)]
    data: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct Success<T> {
    code: i64,
    data: T,
}

#[derive(Default, Deserialize)]
struct Missing {
    missing_fields: Vec<String>,
}

pub(crate) fn open<T: DeserializeOwned>(reply: &Reply, repeat: Repeat) -> Result<T> {
    // The usual reply needs only one pass.
    if reply.status().is_success()
        && let Ok(Success { code: 0, data }) = json::from_slice(reply.body())
    {
        return Ok(data);
    }
    let envelope: Envelope<'_> = reply.parse()?;
    let data = envelope.data.map_or("null", RawValue::get);
    match envelope.code.to_i64() {
        Some(0) if reply.status().is_success() => reply.parse_part(data),
        Some(0) | None => {
            let message = "the reply is neither a success nor a refusal";
            Err(Error::new(ErrorKind::InvalidReply, message).with_retryable(true))
        }
        Some(_) => {
            let Missing { missing_fields } = serde_json::from_str(data).unwrap_or_default();
            let message = envelope.message.as_deref().map_or("", RawValue::get);
            let message = serde_json::from_str(message).unwrap_or_else(|_| message.to_owned());
            let error = refusal(reply, repeat, envelope.code.as_str(), &missing_fields);
            Err(error.with_provider_message(&message))
        }
    }
}
