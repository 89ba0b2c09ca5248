use std::fmt;

use url::form_urlencoded;

/// What a gateway sends: a reply, or a callback.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Message {
    pub(crate) status: u16,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: String,
    /// The fixture's method that would have given this message, had it been written.
    pub(crate) unwritten: Option<&'static str>,
}

impl Message {
    /// A body of any type, with status 200.
    pub fn new(content_type: &str, body: impl Into<String>) -> Self {
        let headers = vec![("content-type".to_owned(), content_type.to_owned())];
        Self { status: 200, headers, body: body.into(), unwritten: None }
    }

    /// A JSON body, from a `serde_json::Value` or from text.
    pub fn json(body: impl fmt::Display) -> Self {
        Self::new("application/json", body.to_string())
    }

    /// A URL-encoded form.
    pub fn form<K: AsRef<str>, V: AsRef<str>>(fields: &[(K, V)]) -> Self {
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        Self::new("application/x-www-form-urlencoded", form)
    }

    /// Sets a reply's HTTP status.
    pub fn with_status(mut self, status: u16) -> Self {
        self.status = status;
        self
    }

    /// Sets a header.
    pub fn with_header(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.headers.retain(|(key, _)| !key.eq_ignore_ascii_case(name));
        self.headers.push((name.to_owned(), value.to_string()));
        self
    }

    /// Replaces the body, as when a signature goes inside it.
    pub fn with_body(mut self, body: impl fmt::Display) -> Self {
        self.body = body.to_string();
        self
    }

    /// The body, exactly as it will be sent.
    pub fn body(&self) -> &str {
        &self.body
    }

    /// The header `name`, in any case.
    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }

    pub(crate) fn unwritten(method: &'static str) -> Self {
        Self { unwritten: Some(method), ..Self::json("") }
    }

    /// The message, unless the fixture left out the method that gives it.
    pub(crate) fn written(self) -> Result<Self, String> {
        match self.unwritten {
            Some(method) => Err(format!("the fixture needs the method `{method}` for this case")),
            None => Ok(self),
        }
    }

    /// Whether the gateway writes `marker` here, which is how the kit learns what a reply carries.
    pub(crate) fn mentions(&self, marker: &str) -> bool {
        self.body.to_lowercase().contains(&marker.to_lowercase())
    }
}
