use std::error::Error;

use url::form_urlencoded;

use crate::body;

/// Why a fixture does not accept a request. Any error or text converts to it with `?` or `into`.
pub type Mismatch = Box<dyn Error + Send + Sync>;

/// A request that the provider sent to the gateway.
///
/// The accessors fail with a [`Mismatch`] that names what is missing, so use them with `?`.
#[derive(Debug, Clone)]
pub struct GatewayRequest {
    pub(crate) method: String,
    pub(crate) path: String,
    pub(crate) query: String,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
}

impl GatewayRequest {
    /// The method, such as `POST`.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The path after the base URL's own, still escaped, such as `/orders/A%2F1`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// One part of [`path`](Self::path), unescaped. Part 1 of `/orders/A%2F1` is `A/1`.
    pub fn segment(&self, index: usize) -> Result<String, Mismatch> {
        let segment = self.path.split('/').skip(1).nth(index);
        let segment = segment.ok_or_else(|| format!("the path has no part {index}"))?;
        // A path gives no meaning to the three characters that a form does.
        let escaped = segment.replace('+', "%2B").replace('&', "%26").replace('=', "%3D");
        Ok(form_urlencoded::parse(escaped.as_bytes()).map(|(text, _)| text).collect())
    }

    /// The query exactly as it was sent, with no `?`.
    pub fn query(&self) -> &str {
        &self.query
    }

    /// The query's parameter `name`, unescaped.
    pub fn parameter(&self, name: &str) -> Result<String, Mismatch> {
        pair(self.query.as_bytes(), name).ok_or_else(|| format!("the query has no `{name}`").into())
    }

    /// The header `name`, in any case.
    pub fn header(&self, name: &str) -> Result<&str, Mismatch> {
        let found = self.headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        Ok(&found.ok_or_else(|| format!("the header `{name}` is missing"))?.1)
    }

    /// The exact bytes of the body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// A field of a JSON or form body, as text. A JSON number keeps the digits that were sent.
    ///
    /// Nested JSON is reached with dots, as in `order.items.0.price`.
    pub fn field(&self, name: &str) -> Result<String, Mismatch> {
        let text = String::from_utf8_lossy(&self.body);
        let value = match body::json_values(&text) {
            Some(values) => {
                values.into_iter().find(|(path, _)| path == name).and_then(|(_, at)| {
                    let raw = &text[at];
                    (raw != "null")
                        .then(|| serde_json::from_str(raw).unwrap_or_else(|_| raw.into()))
                })
            }
            None => pair(&self.body, name),
        };
        value.ok_or_else(|| format!("the body has no `{name}`").into())
    }

    /// Everything that the request says, both as sent and unescaped.
    pub(crate) fn words(&self) -> String {
        let mut words = vec![self.path.clone(), String::from_utf8_lossy(&self.body).into_owned()];
        words.extend(self.headers.iter().map(|(_, value)| value.clone()));
        for form in [self.query.as_bytes(), &self.body] {
            words.extend(form_urlencoded::parse(form).map(|(_, value)| value.into_owned()));
        }
        words.join("\n")
    }
}

fn pair(form: &[u8], name: &str) -> Option<String> {
    form_urlencoded::parse(form).find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(path: &str, body: &str) -> GatewayRequest {
        let (method, query) = ("POST".to_owned(), "id=a+b%26".to_owned());
        GatewayRequest {
            method,
            path: path.to_owned(),
            query,
            headers: Vec::new(),
            body: body.into(),
        }
    }

    #[test]
    fn json_fields_keep_their_digits() {
        let request = request("/", r#"{"a":{"b":[{"price": 8.20}]},"id":"x\/1","none":null}"#);
        assert_eq!(request.field("a.b.0.price").unwrap(), "8.20");
        assert_eq!(request.field("id").unwrap(), "x/1");
        assert_eq!(request.field("none").unwrap_err().to_string(), "the body has no `none`");
    }

    #[test]
    fn paths_queries_and_forms_are_each_unescaped_by_their_own_rule() {
        let request = request("/orders/a+b&c=d%2F%C3%A9", "meta%5Bid%5D=a+b");
        assert_eq!(request.segment(1).unwrap(), "a+b&c=d/é");
        assert_eq!(request.parameter("id").unwrap(), "a b&");
        assert_eq!(request.field("meta[id]").unwrap(), "a b");
        assert!(request.segment(2).is_err());
    }
}
