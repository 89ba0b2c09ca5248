//! Stripe's error envelope.

use serde_json::{Value, json};

use crate::error::Error;
use crate::stand_in::Reply;

pub(super) type Answer<T = Value> = Result<T, Refusal>;

#[derive(Debug)]
pub(super) struct Refusal {
    status: u16,
    error: Value,
    /// The call had begun to run, so its idempotency key keeps this answer.
    pub is_kept: bool,
}

impl Refusal {
    /// Of a request that never ran.
    pub(super) fn request(status: u16, message: &str) -> Self {
        let error = json!({ "type": "invalid_request_error", "message": message });
        Self { status, error, is_kept: false }
    }

    pub(super) fn parameter(param: &str, code: &str, why: &str) -> Self {
        Self::invalid(param, why).with("code", code)
    }

    /// As [`parameter`](Self::parameter), where Stripe has no code.
    pub(super) fn invalid(param: &str, why: &str) -> Self {
        Self::request(400, &format!("The parameter {param} {why}.")).with("param", param)
    }

    /// Of a call that the object's state does not allow.
    pub(super) fn state(message: &str) -> Self {
        Self { is_kept: true, ..Self::request(400, message) }
    }

    /// An id in the path is a 404, and one in another parameter a 400.
    pub(super) fn missing(param: &str, id: &str) -> Self {
        let status = if param == "id" { 404 } else { 400 };
        let refusal = Self::request(status, &format!("No such object: '{id}'"));
        refusal.with("code", "resource_missing").with("param", param)
    }

    pub(super) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.error[key] = value.into();
        self
    }

    pub(super) fn reply(&self) -> Reply {
        Reply::json(self.status, &json!({ "error": self.error }))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::state(&error.to_string())
    }
}
