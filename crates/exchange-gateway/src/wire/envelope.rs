//! `{ code, msg, data }`, which wraps every reply.

use payloom_core::{
    Error, ErrorKind, Result,
    http::StatusCode,
    json::{self, Map, Scalar, Value},
};
use payloom_transport::Reply;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use crate::error::{refusal, turns_away};

#[derive(Deserialize)]
struct Envelope<'a> {
    code: Scalar,
    #[serde(default, deserialize_with = "json::optional_text")]
    msg: Option<String>,
    #[serde(borrow)]
    data: Option<&'a RawValue>,
}

pub(crate) fn open<T: DeserializeOwned>(reply: &Reply) -> Result<T> {
    let envelope: Envelope<'_> = reply.parse()?;
    let error = match envelope.code.to_i64() {
        Some(200) if reply.status().is_success() => {
            return reply.parse_part(envelope.data.map_or("null", RawValue::get));
        }
        Some(200) | None => {
            Error::new(ErrorKind::InvalidReply, "the reply is neither a success nor a refusal")
        }
        Some(code) => refusal(reply, code),
    };
    Err(error.with_provider_message(&envelope.msg.unwrap_or_default()))
}

/// Whether the gateway itself says that there is no such order. A 404 that is not JSON comes from
/// something in between, and says nothing of the order.
pub(crate) fn is_not_found(reply: &Reply, codes: &[i64]) -> bool {
    let code = reply.parse::<Envelope<'_>>().ok().and_then(|envelope| envelope.code.to_i64());
    if turns_away(reply.status().as_u16().into()) {
        return false;
    }
    code.is_some_and(|code| code == 404 || codes.contains(&code))
        || (reply.status() == StatusCode::NOT_FOUND
            && !code.is_some_and(turns_away)
            && reply.parse::<Map<String, Value>>().is_ok())
}
