use std::time::Duration;

use jiff::SignedDuration;
use payloom_core::{Clock, Secret};
use serde::{Deserialize, Deserializer, de};

/// A length of time in settings, written with its unit: `"500ms"`, `"10s"` or `"2m"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timeout(pub(crate) Duration);

impl<'de> Deserialize<'de> for Timeout {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?.to_ascii_lowercase();
        let span = text.trim().parse::<SignedDuration>().ok();
        span.and_then(|span| Duration::try_from(span).ok()).map(Self).ok_or_else(|| {
            de::Error::custom(
                "must be a length of time with its unit, such as \"10s\" or \"500ms\"",
            )
        })
    }
}

/// How a provider makes its calls. Whatever is not set keeps its default.
///
/// In settings this is the table `http`, with the keys `deadline` and `proxy`; `timeout` and
/// `max_attempts` stand beside the provider's own keys.
#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HttpOptions {
    pub(crate) deadline: Option<Timeout>,
    pub(crate) proxy: Option<Secret>,
    #[serde(skip)]
    pub(crate) timeout: Option<Timeout>,
    #[serde(skip)]
    pub(crate) max_attempts: Option<u32>,
    #[serde(skip)]
    pub(crate) client: Option<reqwest::Client>,
    #[serde(skip)]
    pub(crate) clock: Option<Clock>,
}

impl HttpOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Limits one attempt, from connecting to the reply's last byte. The default is 10 s.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(Timeout(timeout));
        self
    }

    /// Limits how often one request is sent, the first time included. The default is 3.
    #[must_use]
    pub fn with_max_attempts(mut self, attempts: u32) -> Self {
        self.max_attempts = Some(attempts);
        self
    }

    /// Limits a whole call: its attempts, the waits between them, and the query that settles a
    /// create. The default is `timeout × (max_attempts + 1) + 5 s`.
    #[must_use]
    pub fn with_deadline(mut self, deadline: Duration) -> Self {
        self.deadline = Some(Timeout(deadline));
        self
    }

    /// Sends every request through the proxy at `url`, which may hold a password.
    ///
    /// Without this, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY` apply, and loopback is reached directly.
    #[must_use]
    pub fn with_proxy(mut self, url: impl Into<Secret>) -> Self {
        self.proxy = Some(url.into());
        self
    }

    /// Uses the application's own client, with its pool, proxy and certificates.
    ///
    /// Build it with `redirect(Policy::none())`. payloom gives a client no way to send a body
    /// twice and refuses a redirected reply, but cannot stop it from following a redirect with a
    /// `GET` that carries the request's headers. If that `GET` is to the same URL, its refusal
    /// would be taken for the request's.
    #[must_use]
    pub fn with_client(mut self, client: reqwest::Client) -> Self {
        self.client = Some(client);
        self
    }

    /// Takes the time for signatures from `clock`.
    #[must_use]
    pub fn with_clock(mut self, clock: Clock) -> Self {
        self.clock = Some(clock);
        self
    }

    /// Takes whatever is not set here from `other`.
    #[must_use]
    pub fn with_defaults(self, other: Self) -> Self {
        Self {
            deadline: self.deadline.or(other.deadline),
            proxy: self.proxy.or(other.proxy),
            client: self.client.or(other.client),
            clock: self.clock.or(other.clock),
            timeout: self.timeout.or(other.timeout),
            max_attempts: self.max_attempts.or(other.max_attempts),
        }
    }

    /// Takes whichever is not set here from a provider's `timeout` and `max_attempts` settings.
    #[must_use]
    pub fn with_default_limits(self, timeout: Option<Timeout>, max_attempts: Option<u32>) -> Self {
        self.with_defaults(Self { timeout, max_attempts, ..Self::default() })
    }
}

/// Leaves out the client, whose own `Debug` can show a proxy's address and default headers.
impl std::fmt::Debug for HttpOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("HttpOptions")
            .field("timeout", &self.timeout)
            .field("max_attempts", &self.max_attempts)
            .field("deadline", &self.deadline)
            .field("proxy", &self.proxy)
            .finish_non_exhaustive()
    }
}
