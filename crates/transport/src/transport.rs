use std::{fmt, pin::pin, sync::Arc, time::Duration};

use payloom_core::{Clock, Error, ErrorKind, Outcome, Result, Secret, Timestamp, sign::Signer};

use crate::{
    HttpOptions, Reply, Request, attempt::Attempt, base_url::BaseUrl, body::Taken, proxy, times,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_ATTEMPTS: u32 = 3;
const MOST_ATTEMPTS: u32 = 20;
const ROOM_FOR_WAITS: Duration = Duration::from_secs(5);
const LONGEST: Duration = Duration::from_secs(3600);

/// Servers commonly close an idle connection after 5 s. A request that meets such a close has an
/// unknown outcome, so we let go of the connection first.
const POOL_IDLE: Duration = Duration::from_secs(4);

/// One provider's connection pool, limits and clock. Cheap to clone.
#[derive(Clone)]
pub struct Transport {
    pub(crate) kind: &'static str,
    pub(crate) timeout: Duration,
    pub(crate) max_attempts: u32,
    pub(crate) deadline: Duration,
    pub(crate) signers: Arc<Vec<Signer>>,
    pub(crate) base: Arc<BaseUrl>,
    client: reqwest::Client,
    /// The name of the proxy that the client uses, with no password.
    proxy: Option<Arc<str>>,
    clock: Clock,
}

impl Transport {
    /// A transport for the provider `kind`. It connects to nothing yet.
    ///
    /// # Errors
    /// `Config`, naming the setting, when `base_url` is neither HTTPS nor loopback, a limit is
    /// zero or absurd, or HTTPS is needed and no TLS feature is on.
    pub fn new(kind: &'static str, base_url: &str, options: HttpOptions) -> Result<Self> {
        let base = BaseUrl::parse(base_url)?;
        let timeout = options.timeout.map_or(Ok(DEFAULT_TIMEOUT), |t| sane("timeout", t.0))?;
        let max_attempts = options.max_attempts.unwrap_or(DEFAULT_ATTEMPTS);
        if !(1..=MOST_ATTEMPTS).contains(&max_attempts) {
            return Err(Error::config(
                "max_attempts",
                format!("must be from 1 to {MOST_ATTEMPTS}"),
            ));
        }
        let deadline = match options.deadline {
            Some(deadline) => sane("http.deadline", deadline.0)?,
            None => timeout * (max_attempts + 1) + ROOM_FOR_WAITS,
        };
        let (client, proxy) = match (options.client, options.proxy) {
            (Some(_), Some(_)) => {
                return Err(Error::config("http.proxy", "must be set on your own client instead"));
            }
            (Some(client), None) => (client, None),
            (None, proxy) => client(&base, timeout.min(deadline / 2), proxy.as_ref())?,
        };
        let (base, clock) = (Arc::new(base), options.clock.unwrap_or_default());
        Ok(Self {
            kind,
            timeout,
            max_attempts,
            deadline,
            signers: Arc::default(),
            base,
            client,
            proxy: proxy.map(Arc::from),
            clock,
        })
    }

    /// Keeps `signer`'s secrets out of errors, should the provider echo one.
    #[must_use]
    pub fn hiding(mut self, signer: &Signer) -> Self {
        Arc::make_mut(&mut self.signers).push(signer.clone());
        self
    }

    /// The time by the configured clock.
    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    /// The account of the merchant `id` at this base URL, for `PaymentProvider::merchant_account`.
    pub fn merchant_account(&self, id: &str) -> payloom_core::MerchantAccount {
        payloom_core::MerchantAccount::new(id, self.base.as_str())
    }

    /// The limit on a whole call, for a provider that follows one call with another.
    pub fn deadline(&self) -> Duration {
        self.deadline
    }

    /// A link from a reply as a whole URL. One that begins with `/` starts at the origin.
    ///
    /// # Errors
    /// `InvalidRequest` when it is not a URL.
    pub fn resolve(&self, link: &str) -> Result<String> {
        self.base.resolve(link).map(String::from)
    }

    /// The path and query of `request`, escaped as they will be sent, for a signature that covers
    /// them. The base URL's own path is left out, since a proxy there takes it off.
    ///
    /// # Errors
    /// `InvalidRequest` for a request that cannot be sent.
    pub fn target(&self, request: &Request<'_>) -> Result<String> {
        let url = request.url(&self.base)?;
        let below = url.as_str().strip_prefix(self.base.as_str().trim_end_matches('/'));
        Ok(below.unwrap_or(&url[url::Position::BeforePath..]).to_owned())
    }

    /// Sends `request` once, and reads the whole reply within `limit`.
    pub(crate) async fn send(
        &self,
        request: &Request<'_>,
        limit: Duration,
        attempt: &mut Attempt<'_>,
    ) -> Result<Reply> {
        let taken = Taken::default();
        let outgoing = request.to_reqwest(&self.base, &taken)?;
        let url = outgoing.url().clone();
        attempt.sending(outgoing.method(), request.shown_path(&url));
        let exchange = async {
            let response = self.client.execute(outgoing).await;
            let mut response = response.map_err(|error| self.unanswered(error, &url, &taken))?;
            let reply = if response.status().is_redirection() || *response.url() != url {
                let message = "the reply is a redirect, which is never followed: check `base_url`";
                let error = Error::new(ErrorKind::InvalidReply, message);
                Err(error.with_http_status(response.status().as_u16()))
            } else {
                Reply::read(&mut response).await
            };
            reply.map_err(|error| {
                let wait = times::retry_after(response.headers(), self.now());
                wait.into_iter().fold(error, Error::with_retry_after)
            })
        };
        let reply = tokio::time::timeout(limit, pin!(exchange)).await.unwrap_or_else(|_| {
            let message = format!("no reply came within {} ms{}", limit.as_millis(), self.route());
            Err(Error::new(ErrorKind::Unavailable, message))
        });
        match &reply {
            Ok(reply) => attempt.answered(reply.status().as_u16()),
            Err(error) => attempt.unanswered(error),
        }
        reply
    }

    /// A failure to connect alone does not show that a request never left: an application's client
    /// may have sent it, and failed to follow a redirect. reqwest names the first URL either way.
    fn unanswered(&self, error: reqwest::Error, url: &url::Url, taken: &Taken) -> Error {
        let error = error.without_url();
        let (message, outcome) = if error.is_connect() && !taken.get() {
            (proxy::unopened(&error, url.authority(), self.proxy.as_deref()), Outcome::NotApplied)
        } else {
            (format!("the connection failed before a reply came{}", self.route()), Outcome::Unknown)
        };
        Error::new(ErrorKind::Unavailable, message).with_outcome(outcome).with_source(error)
    }

    /// Ends the words for a failure that may as well be the proxy's as the provider's.
    fn route(&self) -> String {
        self.proxy.as_ref().map(|proxy| format!(", through {proxy}")).unwrap_or_default()
    }
}

fn sane(setting: &str, limit: Duration) -> Result<Duration> {
    if limit.is_zero() || limit > LONGEST {
        return Err(Error::config(setting, "must be above zero and at most an hour"));
    }
    Ok(limit)
}

/// With the name of its proxy.
fn client(
    base: &BaseUrl,
    timeout: Duration,
    proxy: Option<&Secret>,
) -> Result<(reqwest::Client, Option<String>)> {
    if base.is_https() && !cfg!(any(feature = "rustls", feature = "native-tls")) {
        return Err(Error::config(
            "base_url",
            "is HTTPS: turn on the feature `rustls` or `native-tls`",
        ));
    }
    let builder = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never())
        // Shorter than the attempt, so that a connection that never opens is known as such.
        .connect_timeout(timeout * 3 / 4)
        .pool_idle_timeout(POOL_IDLE);
    // `rustls` is on by default, so whoever turns on `native-tls` as well means to use it.
    #[cfg(feature = "native-tls")]
    let builder = builder.tls_backend_native();
    // Plain loopback needs no certificates, and so works on a machine that has none.
    #[cfg(any(feature = "rustls", feature = "native-tls"))]
    let builder =
        if base.is_https() || proxy.is_some() { builder } else { builder.tls_certs_only([]) };
    let (builder, proxy) = match proxy.map(proxy::configured).transpose()? {
        Some((proxy, name)) => (builder.proxy(proxy), Some(name)),
        None if base.is_loopback() => (builder.no_proxy(), None),
        None => (builder, proxy::from_environment(base)),
    };
    let client = builder.build().map_err(|error| {
        Error::new(ErrorKind::Config, "the HTTP client cannot be set up").with_source(error)
    })?;
    Ok((client, proxy))
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transport")
            .field("base_url", &self.base.as_str())
            .field("proxy", &self.proxy)
            .field("timeout", &self.timeout)
            .field("max_attempts", &self.max_attempts)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
