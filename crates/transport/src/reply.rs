use std::{borrow::Cow, fmt};

use bytes::Bytes;
use payloom_core::{
    Error, ErrorKind, Outcome, Result, Timestamp,
    http::{HeaderMap, StatusCode},
    json,
    limits::REPLY_BYTES,
};
use serde::Deserialize;

use crate::{decode, times};

/// More of a body than any error keeps.
const EXCERPT_BYTES: usize = 32 * 1024;

/// A provider's whole reply, within the size limit. It is never a redirect.
pub struct Reply {
    status: StatusCode,
    headers: HeaderMap,
    body: Bytes,
    /// The body, in UTF-8 if it could be put into that.
    text: Bytes,
    /// Why the body of a failure could not be unpacked. It is then left empty.
    packing: Option<String>,
}

impl Reply {
    pub(crate) async fn read(response: &mut reqwest::Response) -> Result<Self> {
        let status = response.status();
        let with_status = |error: Error| error.with_http_status(status.as_u16());
        let too_large = || with_status(unusable(&decode::too_large()));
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
        let (body, packing) = match decode::unpacked(response.headers(), body) {
            Ok(body) => (body, None),
            Err(fault) if status.is_success() => return Err(with_status(unusable(&fault))),
            // The status of a failure means the same without its body.
            Err(fault) => (Bytes::new(), Some(fault)),
        };
        let headers = std::mem::take(response.headers_mut());
        Ok(Self { status, text: decode::as_utf8(&headers, &body), headers, body, packing })
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The body, unpacked if it came with a `Content-Encoding`, and otherwise byte for byte.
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
    /// It may have a byte-order mark, and be in UTF-16 or Latin-1.
    ///
    /// # Errors
    /// When the body is not a `T`: `InvalidReply` with an unknown outcome if the status is 2xx,
    /// and [`error`](Self::error) if not.
    pub fn parse<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        json::from_slice(&self.text).map_err(|fault| {
            if !self.status.is_success() {
                return self.error();
            }
            // A reply of the wrong shape may be full of personal details, so quote only the
            // parser. One that is not JSON at all is usually a proxy's page, and worth seeing.
            let is_json =
                fault.is_data() || self.start().trim_start_matches(is_blank).starts_with('{');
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
        json::from_slice(part.as_bytes()).map_err(|fault| {
            let error = Error::new(ErrorKind::InvalidReply, "the data in the reply cannot be read");
            error.with_retryable(true).with_provider_message(&fault.to_string())
        })
    }

    /// What the HTTP status alone says, with the start of the body as the provider's words.
    ///
    /// The outcome is `NotApplied` only for statuses that mean a request was turned away: 400 to
    /// 407, 410 to 415, 422 and 429.
    pub fn error(&self) -> Error {
        use {ErrorKind::*, Outcome::*};
        let status = self.status.as_u16();
        let (kind, outcome, words) = match status {
            200..=299 => {
                return self
                    .unreadable()
                    .with_http_status(status)
                    .with_provider_message(&self.excerpt());
            }
            401 | 403 => (Authentication, NotApplied, "the provider denied access"),
            400 | 402 | 422 => (Refused, NotApplied, "the provider refused the request"),
            407 => (InvalidReply, NotApplied, "a proxy asks for a user name and password"),
            404..=406 | 410..=415 => {
                (InvalidReply, NotApplied, "the request did not reach the provider's API")
            }
            429 => (RateLimited, NotApplied, "the provider asks for fewer calls"),
            409 => (Unavailable, Unknown, "the request collided with another"),
            408 | 500..=599 => (Unavailable, Unknown, "the provider is failing"),
            _ => (InvalidReply, Unknown, "the reply has an unexpected status"),
        };
        let form = self.packing.clone().or_else(|| self.form().filter(|_| !self.body.is_empty()));
        let form = form.map(|form| format!(", and the reply {form}")).unwrap_or_default();
        let mut error = Error::new(kind, format!("{words}{form}")).with_outcome(outcome);
        if status == 407 {
            error =
                error.with_advice("Nothing was applied: check the credentials in the proxy's URL.");
        }
        error.with_http_status(status).with_provider_message(&self.excerpt())
    }

    fn unreadable(&self) -> Error {
        unusable(self.form().as_deref().unwrap_or("cannot be read")).with_retryable(true)
    }

    /// What the body is instead of JSON, finishing the sentence "the reply …".
    fn form(&self) -> Option<String> {
        let form = json::not_json(&self.text)?;
        let charset = decode::charset(&self.headers)
            .filter(|name| name != "utf-8" && str::from_utf8(&self.text).is_err());
        Some(
            charset
                .map_or(form.to_owned(), |name| format!("{form}: it declares the charset {name}")),
        )
    }

    fn start(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.text[..self.text.len().min(EXCERPT_BYTES)])
    }

    fn excerpt(&self) -> String {
        let start = self.start();
        // JSON is written afresh, so that no `\u` escape hides a private value from redaction.
        if let Ok(value) = json::from_slice::<json::Value>(start.as_bytes()) {
            return value.to_string();
        }
        let is_binary = start.contains(|c: char| c.is_control() && !c.is_whitespace());
        if is_binary { "" } else { title(&start).unwrap_or(&start) }.to_owned()
    }

    /// How many seconds our clock is ahead of the reply's `Date`; negative when it is behind.
    pub(crate) fn clock_lead(&self, now: Timestamp) -> Option<i64> {
        Some(now.duration_since(times::date(&self.headers)?).as_secs())
    }
}

fn unusable(fault: &str) -> Error {
    Error::new(ErrorKind::InvalidReply, format!("the reply {fault}"))
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

/// A page's title says who sent it and why, and its first bytes seldom do.
fn title(page: &str) -> Option<&str> {
    let lower = page.to_ascii_lowercase();
    let start = lower.find("<title>")? + "<title>".len();
    let title = &page[start..start + lower[start..].find("</title>")?];
    Some(title).filter(|title| !title.trim().is_empty())
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply")
            .field("status", &self.status)
            .field("bytes", &self.body.len())
            .finish_non_exhaustive()
    }
}
