use std::{borrow::Cow, fmt, panic::AssertUnwindSafe, time::Duration};

use bytes::Bytes;
use payloom_core::{
    Error, ErrorKind, Outcome, PayoutRequest, Result,
    http::{HeaderMap, HeaderName, HeaderValue, Method, header},
};
use serde_json::Value;
use url::form_urlencoded;

use crate::{base_url::BaseUrl, body::Taken};

const USER_AGENT: &str = concat!("payloom/", env!("CARGO_PKG_VERSION"));

/// Values under these keys say nothing about a person, and make an error easier to read.
const PUBLIC_KEYS: [&str; 5] = ["amount", "country", "currency", "method", "pay_method"];

/// Hiding anything shorter would blot out parts of ordinary words.
const SHORTEST_PRIVATE: usize = 3;

enum Target<'a> {
    Path { path: &'a str, segments: Vec<&'a str> },
    Link { link: &'a str, other_host: Option<&'a str> },
}

/// One attempt at a call: built and signed, and not yet sent.
///
/// If the provider's error echoes a header or a text value from it, the transport hides that.
pub struct Request<'a> {
    method: Method,
    target: Target<'a>,
    query: Option<Cow<'a, str>>,
    /// Those that were set by name. Any of them may be private.
    headers: HeaderMap,
    /// With its `Content-Type`.
    body: Option<(&'static str, Bytes)>,
    /// The payout that this is an attempt at, and its signature. The payout is only read.
    attempt: Option<(AssertUnwindSafe<&'a PayoutRequest>, String)>,
}

impl<'a> Request<'a> {
    /// A request with no body for `path`, which goes after the base URL's own path.
    pub fn new(method: Method, path: &'a str) -> Self {
        let target = Target::Path { path, segments: Vec::new() };
        Self { method, target, query: None, headers: HeaderMap::new(), body: None, attempt: None }
    }

    /// A `GET`.
    pub fn get(path: &'a str) -> Self {
        Self::new(Method::GET, path)
    }

    /// A `GET` of a link that the provider gave. It is sent only to the base URL's origin.
    pub fn get_link(link: &'a str) -> Self {
        Self { target: Target::Link { link, other_host: None }, ..Self::get("") }
    }

    /// Lets a [link](Self::get_link) lead to `host` as well, over HTTPS and on its usual port.
    #[must_use]
    pub fn allowing_host(mut self, host: &'a str) -> Self {
        if let Target::Link { other_host, .. } = &mut self.target {
            *other_host = Some(host);
        }
        self
    }

    /// A `POST` of exactly these bytes of JSON.
    pub fn post_json(path: &'a str, body: Vec<u8>) -> Self {
        Self::new(Method::POST, path).with_body("application/json", body)
    }

    /// A `POST` of a URL-encoded form.
    pub fn post_form<K: AsRef<str>, V: AsRef<str>>(path: &'a str, fields: &[(K, V)]) -> Self {
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        Self::new(Method::POST, path).with_body("application/x-www-form-urlencoded", form.into())
    }

    /// Sets the body and its `Content-Type`.
    #[must_use]
    pub fn with_body(mut self, content_type: &'static str, body: Vec<u8>) -> Self {
        self.body = Some((content_type, body.into()));
        self
    }

    /// Adds one part to the path, such as an order id, escaping any `/`, `?` or `%` in it.
    #[must_use]
    pub fn with_segment(mut self, segment: &'a str) -> Self {
        if let Target::Path { segments, .. } = &mut self.target {
            segments.push(segment);
        }
        self
    }

    /// Adds `name=value` to the query, form-encoded.
    #[must_use]
    pub fn with_parameter(mut self, name: &str, value: &str) -> Self {
        let query = self.query.take().unwrap_or_default().into_owned();
        let mut query = form_urlencoded::Serializer::for_suffix(query, 0);
        self.with_query(query.append_pair(name, value).finish())
    }

    /// Sets the whole query, already encoded and with no `?`, as when it has been signed.
    #[must_use]
    pub fn with_query(mut self, query: impl Into<Cow<'a, str>>) -> Self {
        self.query = Some(query.into()).filter(|query| !query.is_empty());
        self
    }

    /// Sets a header.
    ///
    /// # Errors
    /// `InvalidRequest` when the name or value cannot be written in a header.
    pub fn with_header(mut self, name: &str, value: &str) -> Result<Self> {
        let (Ok(key), Ok(mut value)) = (HeaderName::try_from(name), HeaderValue::try_from(value))
        else {
            return Err(unsendable(name));
        };
        value.set_sensitive(true);
        self.headers.insert(key, value);
        Ok(self)
    }

    /// Marks this as an attempt at `payout`, for a provider that later asks the merchant to
    /// recognise its `signature`. It is sent only once the payout's attempt log has it.
    #[must_use]
    pub fn recorded_for(mut self, payout: &'a PayoutRequest, signature: String) -> Self {
        self.attempt = Some((AssertUnwindSafe(payout), signature));
        self
    }

    pub(crate) async fn record(&self, limit: Duration) -> Result<()> {
        let Some((payout, signature)) = &self.attempt else { return Ok(()) };
        let slow = |_| Err(Error::new(ErrorKind::Unavailable, "its log gave no answer in time"));
        let recorded = tokio::time::timeout(limit, payout.record_attempt(signature)).await;
        recorded.unwrap_or_else(slow).map_err(|cause| {
            // The log's own kind of error would be taken for the provider's.
            let message = format!("the attempt was not recorded, so not sent: {}", cause.message());
            Error::new(ErrorKind::Unavailable, message)
                .with_outcome(Outcome::NotApplied)
                .with_source(cause)
        })
    }

    pub(crate) fn url(&self, base: &BaseUrl) -> Result<url::Url> {
        let mut url = match &self.target {
            Target::Path { path, segments } => {
                let parts = path.trim_start_matches('/').split('/').filter(|_| !path.is_empty());
                base.join(parts.chain(segments.iter().copied()))?
            }
            Target::Link { link, other_host } => base.resolve_here(link, *other_host)?,
        };
        if let Some(query) = &self.query {
            url.set_query(Some(query));
        }
        Ok(url)
    }

    pub(crate) fn to_reqwest(&self, base: &BaseUrl, taken: &Taken) -> Result<reqwest::Request> {
        let mut request = reqwest::Request::new(self.method.clone(), self.url(base)?);
        let headers = request.headers_mut();
        headers.insert(header::USER_AGENT, const { HeaderValue::from_static(USER_AGENT) });
        // With no such header, a server may choose any compression.
        headers.insert(header::ACCEPT_ENCODING, const { HeaderValue::from_static("identity") });
        if let Some((content_type, _)) = self.body {
            let value = HeaderValue::from_maybe_shared(Bytes::from_static(content_type.as_bytes()));
            headers.insert(header::CONTENT_TYPE, value.map_err(|_| unsendable("content-type"))?);
        }
        for (name, value) in &self.headers {
            headers.insert(name, value.clone());
        }
        *request.body_mut() = self.body.as_ref().map(|(_, body)| taken.watch(body.clone()));
        Ok(request)
    }

    /// The path of `url`, for a trace. That of a link is left out, since it may hold a token.
    pub(crate) fn shown_path<'u>(&self, url: &'u url::Url) -> &'u str {
        if matches!(self.target, Target::Link { .. }) { "<link>" } else { url.path() }
    }

    /// Removes what this request said from the provider's words in `error`.
    pub(crate) fn redact(&self, error: Error) -> Error {
        let mut private = Vec::new();
        for value in self.headers.values() {
            let value = String::from_utf8_lossy(value.as_bytes());
            // The last word is the credential in `Bearer …` and `Basic …`.
            private.extend(value.rsplit(' ').next().map(str::to_owned));
            private.push(value.into_owned());
        }
        let body = self.body.as_ref().map_or(&[][..], |(_, body)| body);
        match serde_json::from_slice(body) {
            Ok(json) => collect_text(json, &mut private),
            Err(_) => collect_form(body, &mut private),
        }
        collect_form(self.query.as_deref().unwrap_or_default().as_bytes(), &mut private);
        error.redact(private.iter().map(String::as_str).filter(|v| v.len() >= SHORTEST_PRIVATE))
    }
}

fn unsendable(header: &str) -> Error {
    Error::invalid_request(header, "cannot be sent as a header")
}

fn collect_text(json: Value, private: &mut Vec<String>) {
    match json {
        Value::String(text) => {
            // A pass-through field may carry JSON of its own.
            if let Ok(inner @ Value::Object(_)) = serde_json::from_str(&text) {
                collect_text(inner, private);
            }
            private.push(text);
        }
        Value::Array(items) => items.into_iter().for_each(|item| collect_text(item, private)),
        Value::Object(object) => object
            .into_iter()
            .filter(|(key, _)| !PUBLIC_KEYS.contains(&key.as_str()))
            .for_each(|(_, value)| collect_text(value, private)),
        _ => {}
    }
}

fn collect_form(form: &[u8], private: &mut Vec<String>) {
    for (key, value) in form_urlencoded::parse(form) {
        if !PUBLIC_KEYS.contains(&key.as_ref()) {
            private.push(form_urlencoded::byte_serialize(value.as_bytes()).collect());
            collect_text(Value::String(value.into_owned()), private);
        }
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").field("method", &self.method).finish_non_exhaustive()
    }
}
