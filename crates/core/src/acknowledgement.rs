use std::borrow::Cow;

use http::StatusCode;

/// The HTTP response that tells a provider to stop repeating a callback.
///
/// Send it only once the callback's effect is safely stored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Acknowledgement {
    status: StatusCode,
    content_type: &'static str,
    body: Cow<'static, str>,
}

impl Acknowledgement {
    /// Status 200 with a plain-text body.
    pub fn text(body: impl Into<Cow<'static, str>>) -> Self {
        Self {
            status: StatusCode::OK,
            content_type: "text/plain; charset=utf-8",
            body: body.into(),
        }
    }

    /// Status 200 with a JSON body.
    pub fn json(body: impl Into<Cow<'static, str>>) -> Self {
        Self { content_type: "application/json", ..Self::text(body) }
    }

    /// Sets another status.
    #[must_use]
    pub fn with_status(mut self, status: StatusCode) -> Self {
        self.status = status;
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The value of the `Content-Type` header.
    pub fn content_type(&self) -> &'static str {
        self.content_type
    }

    /// The body.
    pub fn body(&self) -> &str {
        &self.body
    }
}
