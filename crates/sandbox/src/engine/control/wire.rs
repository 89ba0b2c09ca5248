//! How a control reads its body and answers.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::engine::gateway::respond;
use crate::engine::shared::Shared;
use crate::error::{Error, ErrorKind};
use crate::model::message::Reply;

pub(super) type App = State<Arc<Shared>>;
pub(super) type Answer = Result<Response, Refused>;

pub(super) struct Refused(pub Error);

impl From<Error> for Refused {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        let status = match self.0.kind() {
            ErrorKind::InvalidInput => StatusCode::BAD_REQUEST,
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::WrongState => StatusCode::CONFLICT,
            ErrorKind::Unsupported => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::Network => StatusCode::BAD_GATEWAY,
            ErrorKind::NotAcknowledged => StatusCode::GATEWAY_TIMEOUT,
        };
        let body = json!({ "error": self.0.kind(), "message": self.0.to_string() });
        respond(Reply::json(status.as_u16(), &body))
    }
}

pub(super) fn ok(body: &impl Serialize) -> Answer {
    Ok(respond(Reply::json(200, body)))
}

pub(super) fn done() -> Answer {
    ok(&json!({}))
}

/// Reads JSON whatever the content type, so that a bare `curl -d` works. No body means `{}`.
pub(super) fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(if body.is_empty() { b"{}" } else { body })
        .map_err(|error| Error::invalid(format!("the body is not valid: {error}")))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Wait {
    timeout_ms: Option<u64>,
}

impl Wait {
    pub(super) fn limit(body: &[u8]) -> Result<Duration, Error> {
        Ok(Duration::from_millis(read::<Self>(body)?.timeout_ms.unwrap_or(10_000)))
    }
}
