use std::fmt;

use bytes::Bytes;
use payloom_core::{
    Error, ErrorKind, Outcome, Result, Timestamp,
    http::{HeaderMap, StatusCode},
    json,
    limits::REPLY_BYTES,
};
use serde::Deserialize;

use crate::times;

/// More of a body than any error keeps.
const EXCERPT_BYTES: usize = 32 * 1024;

/// A provider's whole reply, within the size limit. It is never a redirect.
pub struct Reply {
    status: StatusCode,
    headers: HeaderMap,
    body: Bytes,
}

impl Reply {
    pub(crate) async fn read(response: &mut reqwest::Response) -> Result<Self> {
        let status = response.status();
        let with_status = |error: Error| error.with_http_status(status.as_u16());
        let too_large = || {
            let message = format!("the reply is over the limit of {} MiB", REPLY_BYTES >> 20);
            with_status(Error::new(ErrorKind::InvalidReply, message))
        };
        let cut_short = |error: reqwest::Error| {
            let lost = Error::new(ErrorKind::Unavailable, "the reply was cut short");
            with_status(lost.with_source(error.without_url()))
        };
        if response.content_length().is_some_and(|length| length > REPLY_BYTES as u64) {
            return Err(too_large());
        }
        // Most replies are one chunk, which then needs no copy.
        let mut body = response.chunk().await.map_err(cut_short)?.unwrap_or_default();
        let mut joined = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(cut_short)? {
            if joined.len() + body.len() + chunk.len() > REPLY_BYTES {
                return Err(too_large());
            }
            joined.extend_from_slice(&std::mem::take(&mut body));
            joined.extend_from_slice(&chunk);
        }
        let body = if joined.is_empty() { body } else { joined.into() };
        Ok(Self { status, headers: std::mem::take(response.headers_mut()), body })
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The body of a successful reply, as `T`.
    ///
    /// # Errors
    /// [`error`](Self::error) when the status is not 2xx, and otherwise as [`parse`](Self::parse).
    pub fn json<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        if self.status.is_success() { self.parse() } else { Err(self.error()) }
    }

    /// The body as `T`, whatever the status, for providers that explain their refusals in JSON.
    ///
    /// # Errors
    /// When the body is not a `T`: `InvalidReply` with an unknown outcome if the status is 2xx,
    /// and [`error`](Self::error) if not.
    pub fn parse<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        let body = self.body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&self.body);
        json::from_slice(body).map_err(|fault| {
            if !self.status.is_success() {
                return self.error();
            }
            // A reply of the wrong shape may be full of personal details, so quote only the
            // parser. One that is not JSON at all is usually a proxy's page, and worth seeing.
            let is_json = fault.is_data() || body.trim_ascii_start().starts_with(b"{");
            let words = if is_json { fault.to_string() } else { self.excerpt() };
            // Only the limit on depth fails at no line, and a repeat would meet it again.
            self.unreadable().with_retryable(fault.line() > 0).with_provider_message(&words)
        })
    }

    /// A part of the body that [`parse`](Self::parse) kept as raw JSON, such as an envelope's
    /// `data`, as `T`.
    ///
    /// # Errors
    /// `InvalidReply` with an unknown outcome when it is not a `T`.
    pub fn parse_part<'a, T: Deserialize<'a>>(&self, part: &'a str) -> Result<T> {
        serde_json::from_str(part)
            .map_err(|fault| self.unreadable().with_provider_message(&fault.to_string()))
    }

    /// What the HTTP status alone says, with the start of the body as the provider's words.
    ///
    /// The outcome is `NotApplied` only for statuses that mean a request was turned away: 400 to
    /// 407, 410 to 415, 422 and 429.
    pub fn error(&self) -> Error {
        let error = match self.status.as_u16() {
            200..=299 => self.unreadable(),
            401 | 403 => Error::new(ErrorKind::Authentication, "the provider denied access"),
            400 | 402 | 422 => Error::new(ErrorKind::Refused, "the provider refused the request"),
            407 => Error::new(ErrorKind::InvalidReply, "a proxy asks for a user name and password")
                .with_outcome(Outcome::NotApplied)
                .with_advice("Nothing was applied: check the credentials in the proxy's URL."),
            404..=406 | 410..=415 => {
                Error::new(ErrorKind::InvalidReply, "the request did not reach the provider's API")
                    .with_outcome(Outcome::NotApplied)
            }
            429 => Error::new(ErrorKind::RateLimited, "the provider asks for fewer calls"),
            409 => Error::new(ErrorKind::Unavailable, "the request collided with another"),
            408 | 500..=599 => Error::new(ErrorKind::Unavailable, "the provider is failing"),
            _ => Error::new(ErrorKind::InvalidReply, "the reply has an unexpected status"),
        };
        error.with_http_status(self.status.as_u16()).with_provider_message(&self.excerpt())
    }

    fn unreadable(&self) -> Error {
        let fault = if self.body.is_empty() { "is empty" } else { "cannot be read" };
        Error::new(ErrorKind::InvalidReply, format!("the reply {fault}")).with_retryable(true)
    }

    /// JSON is written afresh, so that no `\u` escape hides a private value from redaction.
    fn excerpt(&self) -> String {
        let start = &self.body[..self.body.len().min(EXCERPT_BYTES)];
        match json::from_slice::<json::Value>(start) {
            Ok(value) => value.to_string(),
            Err(_) => String::from_utf8_lossy(start).into_owned(),
        }
    }

    /// How many seconds our clock is ahead of the reply's `Date`; negative when it is behind.
    pub(crate) fn clock_lead(&self, now: Timestamp) -> Option<i64> {
        Some(now.duration_since(times::date(&self.headers)?).as_secs())
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply")
            .field("status", &self.status)
            .field("bytes", &self.body.len())
            .finish_non_exhaustive()
    }
}
