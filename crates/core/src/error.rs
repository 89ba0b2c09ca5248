use std::{error::Error as StdError, fmt, sync::Arc, time::Duration};

use serde::Serialize;

use crate::printable::{prefix, printable};

/// A result whose error is payloom's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// More of a provider's words are kept than shown, so that [`Error::redact`] can still match a
/// private value that straddles the end of the part shown.
const KEPT_BYTES: usize = 16 * 1024;
const SHOWN_BYTES: usize = 512;

/// Whether a failed call may have taken effect.
///
/// There are exactly these two answers, so a `match` needs no wildcard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// This call certainly moved no money and changed nothing.
    NotApplied,
    /// The provider may have acted. Only finding the order settles it.
    Unknown,
}

/// Writes the name used in JSON.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What went wrong, grouped by what to do about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is missing or wrong.
    Config,
    /// A value in the request is wrong.
    InvalidRequest,
    /// This provider, as configured, does not offer the call.
    Unsupported,
    /// The provider did not accept our credentials, signature, address or clock.
    Authentication,
    /// The merchant's balance does not cover the payout.
    InsufficientBalance,
    /// The id already belongs to something else.
    Conflict,
    /// The order, provider or sink does not exist.
    NotFound,
    /// The provider refused for a reason of its own. Its code and message say which.
    Refused,
    /// The provider asks for fewer calls.
    RateLimited,
    /// The network or the provider is failing.
    Unavailable,
    /// The reply could not be read, or is about something other than what was asked.
    InvalidReply,
    /// The callback is malformed.
    InvalidCallback,
    /// The callback could not be shown to come from the provider, for this merchant.
    UnverifiedCallback,
    /// The callback is past the size limit.
    CallbackTooLarge,
}

/// Writes the name used in JSON.
impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl ErrorKind {
    fn advice(self) -> &'static str {
        match self {
            Self::Config => "Correct the configuration.",
            Self::InvalidRequest => "Nothing was applied: correct the request and send it again.",
            Self::Unsupported => "Choose a provider whose capabilities include this.",
            Self::Authentication => "Nothing was applied: check the credentials in the settings.",
            Self::InsufficientBalance => "Nothing was applied: add funds, then try again.",
            Self::Conflict => "This call applied nothing: find out what holds that id first.",
            Self::NotFound => "Check the name or id.",
            Self::Refused => "Nothing was applied: deal with the provider's reason first.",
            Self::RateLimited | Self::Unavailable => "Nothing was applied: try again later.",
            Self::InvalidReply => "Nothing was applied: check `base_url`.",
            Self::InvalidCallback | Self::UnverifiedCallback | Self::CallbackTooLarge => {
                "Do not act on this callback or acknowledge it."
            }
        }
    }
}

/// Why a call failed, whether it may have taken effect all the same, and what to do next.
///
/// Look at [`outcome`](Self::outcome) first, and at [`kind`](Self::kind) second.
///
/// ```
/// use payloom_core::{Error, ErrorKind, Outcome};
///
/// let error = Error::new(ErrorKind::Unavailable, "the reply was lost");
/// match error.outcome() {
///     Outcome::NotApplied => unreachable!("safe to tell the customer that it failed"),
///     Outcome::Unknown => assert!(error.to_string().contains("outcome is unknown")),
/// }
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    outcome: Outcome,
    retryable: bool,
    message: String,
    advice: Option<&'static str>,
    field: Option<String>,
    provider_code: Option<String>,
    provider_message: Option<String>,
    http_status: Option<u16>,
    retry_after: Option<Duration>,
    source: Option<Arc<dyn StdError + Send + Sync>>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether the call may have taken effect.
    pub fn outcome(&self) -> Outcome {
        self.0.outcome
    }

    /// Whether making the same call again, unchanged, is safe and may succeed.
    pub fn is_retryable(&self) -> bool {
        self.0.retryable
    }

    /// Our description of the fault, without the provider's words or the advice.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The request field or setting at fault.
    pub fn field(&self) -> Option<&str> {
        self.0.field.as_deref()
    }

    /// The provider's own error code.
    pub fn provider_code(&self) -> Option<&str> {
        self.0.provider_code.as_deref()
    }

    /// The start of the provider's own words, as one printable line.
    pub fn provider_message(&self) -> Option<&str> {
        let message = self.0.provider_message.as_deref()?;
        Some(prefix(message, SHOWN_BYTES))
    }

    /// The HTTP status of the provider's reply.
    pub fn http_status(&self) -> Option<u16> {
        self.0.http_status
    }

    /// How long the provider asked us to wait.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    /// The HTTP status with which to answer a callback whose verification gave this error.
    ///
    /// It is 4xx when the callback is at fault, and 503 when it could not be checked just now.
    pub fn callback_status(&self) -> http::StatusCode {
        match self.0.kind {
            ErrorKind::InvalidCallback => http::StatusCode::BAD_REQUEST,
            ErrorKind::UnverifiedCallback => http::StatusCode::UNAUTHORIZED,
            ErrorKind::CallbackTooLarge => http::StatusCode::PAYLOAD_TOO_LARGE,
            _ => http::StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

/// For provider crates.
impl Error {
    /// Makes an error. Keep secrets and personal details out of `message`.
    ///
    /// The outcome starts as unknown for [`Unavailable`](ErrorKind::Unavailable) and
    /// [`InvalidReply`](ErrorKind::InvalidReply), and as not applied for the rest. `Unavailable`
    /// and [`RateLimited`](ErrorKind::RateLimited) start as retryable.
    pub fn new(kind: ErrorKind, message: impl AsRef<str>) -> Self {
        let outcome = match kind {
            ErrorKind::Unavailable | ErrorKind::InvalidReply => Outcome::Unknown,
            _ => Outcome::NotApplied,
        };
        Self(Box::new(Details {
            kind,
            outcome,
            retryable: matches!(kind, ErrorKind::Unavailable | ErrorKind::RateLimited),
            message: printable(message.as_ref(), KEPT_BYTES),
            advice: None,
            field: None,
            provider_code: None,
            provider_message: None,
            http_status: None,
            retry_after: None,
            source: None,
        }))
    }

    /// A wrong request field. `fault` finishes the sentence, as in `"is empty"`.
    pub fn invalid_request(field: &str, fault: impl fmt::Display) -> Self {
        Self::about(ErrorKind::InvalidRequest, field, fault)
    }

    /// A wrong setting. `fault` finishes the sentence, as in `"is empty"`.
    pub fn config(setting: &str, fault: impl fmt::Display) -> Self {
        Self::about(ErrorKind::Config, setting, fault)
    }

    /// A malformed callback field. `fault` finishes the sentence, as in `"is missing"`.
    pub fn invalid_callback(field: &str, fault: impl fmt::Display) -> Self {
        Self::about(ErrorKind::InvalidCallback, field, fault)
    }

    /// A call that the provider `kind` does not offer.
    pub fn unsupported(kind: &str, call: &str) -> Self {
        Self::new(ErrorKind::Unsupported, format!("{kind} does not offer {call}"))
    }

    fn about(kind: ErrorKind, field: &str, fault: impl fmt::Display) -> Self {
        let field = printable(field, SHOWN_BYTES);
        Self::new(kind, format!("`{field}` {fault}")).with_field(&field)
    }

    /// Names the request field or setting at fault.
    #[must_use]
    pub fn with_field(mut self, field: &str) -> Self {
        self.0.field = Some(printable(field, SHOWN_BYTES));
        self
    }

    /// Sets the outcome.
    #[must_use]
    pub fn with_outcome(mut self, outcome: Outcome) -> Self {
        self.0.outcome = outcome;
        self
    }

    /// Says whether the same call is safe to repeat and may succeed.
    #[must_use]
    pub fn with_retryable(mut self, retryable: bool) -> Self {
        self.0.retryable = retryable;
        self
    }

    /// Puts `context` before the message.
    #[must_use]
    pub fn with_context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = printable(&format!("{context}: {}", self.0.message), KEPT_BYTES);
        self
    }

    /// Replaces the closing sentence, which says what to do next.
    #[must_use]
    pub fn with_advice(mut self, advice: &'static str) -> Self {
        self.0.advice = Some(advice);
        self
    }

    /// Keeps the provider's error code.
    #[must_use]
    pub fn with_provider_code(mut self, code: impl fmt::Display) -> Self {
        self.0.provider_code = Some(printable(&code.to_string(), 64));
        self
    }

    /// Keeps the start of the provider's own words.
    #[must_use]
    pub fn with_provider_message(mut self, message: &str) -> Self {
        let message = printable(message.trim(), KEPT_BYTES);
        self.0.provider_message = Some(message).filter(|message| !message.is_empty());
        self
    }

    /// Keeps the HTTP status of the reply.
    #[must_use]
    pub fn with_http_status(mut self, status: u16) -> Self {
        self.0.http_status = Some(status);
        self
    }

    /// Keeps how long the provider asked us to wait.
    #[must_use]
    pub fn with_retry_after(mut self, wait: Duration) -> Self {
        self.0.retry_after = Some(wait);
        self
    }

    /// Keeps the underlying error, which must hold no secret or personal detail.
    #[must_use]
    pub fn with_source(mut self, source: impl StdError + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// For the failure of a query that had to come before a call that moves money. That call was
    /// never sent, so the outcome is `NotApplied`.
    #[must_use]
    pub fn before_sending(self) -> Self {
        match self.outcome() {
            Outcome::NotApplied => self,
            Outcome::Unknown => self
                .with_outcome(Outcome::NotApplied)
                .with_advice("Nothing was sent: try again later, under the same id."),
        }
    }

    /// Removes `private` values from the provider's words, which may echo a request.
    #[must_use]
    pub fn redact<'a>(mut self, private: impl IntoIterator<Item = &'a str>) -> Self {
        if let Some(message) = &mut self.0.provider_message {
            *message = without(message, private);
        }
        self
    }
}

/// Marks every match before replacing any, so that overlapping values leave no piece behind.
fn without<'a>(message: &str, private: impl IntoIterator<Item = &'a str>) -> String {
    let mut hidden = vec![false; message.len()];
    for value in private {
        let quoted = serde_json::Value::from(value).to_string();
        let escaped = &quoted[1..quoted.len() - 1];
        for spelling in [printable(value, KEPT_BYTES).trim(), escaped] {
            for (start, found) in message.match_indices(spelling) {
                hidden[start..start + found.len()].fill(true);
            }
        }
    }
    let mut shown = String::new();
    for (at, c) in message.char_indices() {
        if !hidden[at] {
            shown.push(c);
        } else if at == 0 || !hidden[at - 1] {
            shown.push_str("<redacted>");
        }
    }
    shown
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        let facts = [
            self.http_status().map(|status| format!("HTTP {status}")),
            self.provider_code().map(|code| format!("code {code}")),
            self.provider_message().map(|words| format!("\"{words}\"")),
        ];
        let facts: Vec<String> = facts.into_iter().flatten().collect();
        if !facts.is_empty() {
            write!(f, " ({})", facts.join(", "))?;
        }
        let advice = self.0.advice.unwrap_or(match self.0.outcome {
            Outcome::NotApplied => self.0.kind.advice(),
            Outcome::Unknown => {
                "The outcome is unknown: find the order by its id before anything else, \
                 and do not send it under a new id."
            }
        });
        write!(f, ". {advice}")
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Error");
        debug.field("kind", &self.0.kind);
        debug.field("outcome", &self.0.outcome);
        debug.field("retryable", &self.0.retryable);
        debug.field("text", &self.to_string());
        if let Some(source) = &self.0.source {
            debug.field("source", source);
        }
        debug.finish()
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}
