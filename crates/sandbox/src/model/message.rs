//! A request to a stand-in, and a reply.

use std::collections::BTreeMap;

use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode, request::Parts};
use percent_encoding::percent_decode_str;
use serde::Serialize;

use super::profile::Profile;

/// A request to one of a stand-in's endpoints.
#[derive(Debug)]
pub struct Call {
    head: Parts,
    body: Bytes,
    endpoint: &'static str,
    parameters: Vec<(&'static str, String)>,
}

impl Call {
    pub(crate) fn new(head: Parts, body: Bytes) -> Self {
        Self { head, body, endpoint: "", parameters: Vec::new() }
    }

    /// Finds the call's endpoint, and returns the place of the stand-in that has it.
    pub(crate) fn route(&mut self, profiles: &[Profile]) -> Option<usize> {
        let endpoints = profiles.iter().enumerate().flat_map(|(provider, profile)| {
            profile.endpoints.iter().map(move |&endpoint| (provider, profile.base_path, endpoint))
        });
        let (provider, endpoint, parameters) = endpoints
            .filter_map(|(at, base, endpoint)| Some((at, endpoint, self.fit(base, endpoint)?)))
            // `charges/search` comes before `charges/{id}`, and `POST charges` before `charges`.
            .min_by_key(|(_, endpoint, found)| (found.len(), usize::MAX - endpoint.len()))?;
        (self.endpoint, self.parameters) = (endpoint, parameters);
        Some(provider)
    }

    /// The path's parameters, if the call is for this endpoint.
    fn fit(&self, base: &str, endpoint: &'static str) -> Option<Vec<(&'static str, String)>> {
        let mut segments = self.head.uri.path().strip_prefix(base)?.strip_prefix('/')?.split('/');
        let (method, pattern) = endpoint.split_once(' ').unwrap_or((self.method(), endpoint));
        let (pattern, field) = pattern.split_once('?').unwrap_or((pattern, ""));
        let mut parameters = Vec::new();
        for part in pattern.split('/') {
            let segment = segments.next()?;
            match part.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
                Some(name) if !segment.is_empty() => {
                    parameters.push((name, percent_decode_str(segment).decode_utf8().ok()?.into()));
                }
                None if part == segment => {}
                _ => return None,
            }
        }
        let has_field = |(name, value): (&str, &str)| {
            self.query().remove(name).or_else(|| self.form().remove(name)).as_deref() == Some(value)
        };
        let fits = segments.next().is_none() && method == self.method();
        (fits && field.split_once('=').is_none_or(has_field)).then_some(parameters)
    }

    /// The endpoint, exactly as the [`Profile`] lists it.
    pub fn endpoint(&self) -> &'static str {
        self.endpoint
    }

    /// The HTTP method, in upper case.
    pub fn method(&self) -> &str {
        self.head.method.as_str()
    }

    /// The path and the query as they were sent, for a signature.
    pub fn target(&self) -> &str {
        self.head.uri.path_and_query().map_or("", |target| target.as_str())
    }

    /// The decoded segment of the path that the endpoint calls `{name}`.
    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters.iter().find(|(key, _)| *key == name).map(|(_, value)| value.as_str())
    }

    /// The decoded query. Of a repeated field it has the last value.
    pub fn query(&self) -> BTreeMap<String, String> {
        decode(self.head.uri.query().unwrap_or_default().as_bytes())
    }

    /// A header's value, if it is there and is ASCII. The name's case does not matter.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.headers.get(name)?.to_str().ok()
    }

    /// The exact body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The body, decoded as a form. Brackets in a name stay as they are.
    pub fn form(&self) -> BTreeMap<String, String> {
        decode(&self.body)
    }

    /// Whether the body is labelled as JSON.
    pub fn is_json(&self) -> bool {
        let media_type = self.header("content-type").and_then(|value| value.split(';').next());
        media_type.is_some_and(|value| value.trim().eq_ignore_ascii_case("application/json"))
    }
}

fn decode(form: &[u8]) -> BTreeMap<String, String> {
    url::form_urlencoded::parse(form).into_owned().collect()
}

/// An HTTP reply: a stand-in's to a call, or the merchant's to a stand-in.
#[derive(Debug, Clone)]
#[must_use]
pub struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Reply {
    /// A reply with any body.
    pub fn new(status: u16, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: HeaderMap::new(), body: body.into() }
            .with_header("content-type", content_type)
    }

    /// A reply in JSON. It is a 500 if `body` cannot be written.
    pub fn json(status: u16, body: &impl Serialize) -> Self {
        match serde_json::to_vec(body) {
            Ok(body) => Self::new(status, "application/json", body),
            Err(error) => Self::new(500, "text/plain", error.to_string()),
        }
    }

    /// The page that a proxy or firewall in front of a provider answers with.
    pub fn error_page(status: u16) -> Self {
        let title = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let page = format!(
            "<html><head><title>{title}</title></head><body><h1>{title}</h1></body></html>"
        );
        Self::new(status, "text/html; charset=utf-8", page)
    }

    /// Sets a header. The reply becomes a 500 if HTTP cannot carry the name or the value.
    pub fn with_header(mut self, name: &str, value: &str) -> Self {
        match (name.parse::<axum::http::HeaderName>(), value.parse()) {
            (Ok(name), Ok(value)) => drop(self.headers.insert(name, value)),
            _ => return Self::new(500, "text/plain", format!("the header {name:?} is not valid")),
        }
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The exact body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }
}
