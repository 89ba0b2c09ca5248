use std::fmt;

use serde_json::{Map, Value};

use super::{
    Empty, Fields, SignedText,
    fields::is_ambiguous,
    stable_json::{self, Unsignable, key_order, write_escaped},
};
use crate::{Error, ErrorKind, Result};

/// A JSON body to send, written together with the `k=v&k=v` text that its signature covers.
///
/// Strings are signed bare, nested values as stable JSON, and `null` not at all. Fields may come
/// in any order; it is quickest when they come sorted by key.
///
/// ```
/// use payloom_core::sign::{Body, Signer};
///
/// let signer = Signer::new("secret", &"k3y".into())?;
/// let mut body = Body::new();
/// body.integer("amount", 820)?;
/// body.text("currency", "PHP");
/// let json = body.finish("signed", |text| signer.show(&text))?;
/// assert_eq!(json, br#"{"amount":820,"currency":"PHP","signed":"amount=820&currency=PHP"}"#);
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Body<'a> {
    /// It ends with the quote that opens the next key, so that punctuation goes in whole runs.
    json: Vec<u8>,
    /// Each field is followed by `&`.
    text: Vec<u8>,
    last_key: &'a str,
    is_sorted: bool,
}

impl<'a> Body<'a> {
    /// No fields yet.
    pub fn new() -> Self {
        let (mut json, text) = (Vec::with_capacity(1024), Vec::with_capacity(1024));
        json.extend_from_slice(b"{\"");
        Self { json, text, last_key: "", is_sorted: true }
    }

    /// Adds a string.
    #[inline(always)]
    pub fn text(&mut self, key: &'static str, text: &str) {
        self.begin(key, b"\":\"");
        write_escaped(&mut self.json, text);
        self.json.extend_from_slice(b"\",\"");
        sign(&mut self.text, key, text.as_bytes());
    }

    /// Adds a string if there is one.
    #[inline(always)]
    pub fn optional(&mut self, key: &'static str, text: Option<&str>) {
        if let Some(text) = text {
            self.text(key, text);
        }
    }

    /// Adds a whole number.
    ///
    /// # Errors
    /// `InvalidRequest` past ±(2^53 − 1).
    #[inline]
    pub fn integer(&mut self, key: &'static str, number: i64) -> Result<()> {
        self.literal(key, |json| stable_json::write_integer(json, Some(number)))
    }

    /// Adds any value.
    ///
    /// # Errors
    /// `InvalidRequest`, naming the field, for a key with `&` or `=` in it, nesting that is too
    /// deep, or a number that is not a whole one within ±(2^53 − 1).
    pub fn value(&mut self, key: &'a str, value: &Value) -> Result<()> {
        if is_ambiguous(key) {
            return Err(Error::invalid_request(key, "is a key with `&` or `=` in it"));
        }
        if !value.is_null() && !value.is_string() {
            return self.literal(key, |json| stable_json::write_value(json, value, 1));
        }
        self.begin(key, b"\":");
        let _ = serde_json::to_writer(&mut self.json, value);
        self.json.extend_from_slice(b",\"");
        if let Some(text) = value.as_str() {
            sign(&mut self.text, key, text.as_bytes());
        }
        Ok(())
    }

    /// Adds `object`, with any strings in `more` added to its member `name`, unless both are empty.
    ///
    /// # Errors
    /// As for [`value`](Self::value), and when that member is not an object or has another value
    /// for a key.
    pub fn object(
        &mut self,
        key: &'static str,
        object: &Map<String, Value>,
        name: &str,
        more: &[(&str, Option<&str>)],
    ) -> Result<()> {
        let more = more.iter().filter_map(|&(key, text)| Some((key, text?)));
        match more.clone().next() {
            None if object.is_empty() => Ok(()),
            None => self.literal(key, |json| stable_json::write_object(json, object, 1)),
            Some(_) => {
                self.literal(key, |json| stable_json::write_merged(json, object, name, more))
            }
        }
    }

    /// The whole body, with what `sign` makes of its signed text as a last field, `key`.
    ///
    /// # Errors
    /// `InvalidRequest` when a key was added twice.
    #[inline]
    pub fn finish(
        mut self,
        key: &'static str,
        sign: impl FnOnce(SignedText) -> String,
    ) -> Result<Vec<u8>> {
        self.text.pop();
        let text = if self.is_sorted { SignedText::new(self.text) } else { resorted(&self.json)? };
        write_escaped(&mut self.json, key);
        self.json.extend_from_slice(b"\":\"");
        write_escaped(&mut self.json, &sign(text));
        self.json.extend_from_slice(b"\"}");
        Ok(self.json)
    }

    #[inline(always)]
    fn begin(&mut self, key: &'a str, punctuation: &[u8]) {
        self.is_sorted &= key_order(self.last_key, key).is_lt();
        self.last_key = key;
        write_escaped(&mut self.json, key);
        self.json.extend_from_slice(punctuation);
    }

    /// A value that is the same in the signed text as in the body. A failure leaves no trace.
    #[inline(always)]
    fn literal(
        &mut self,
        key: &'a str,
        write: impl FnOnce(&mut Vec<u8>) -> Result<(), Unsignable>,
    ) -> Result<()> {
        let before = self.json.len();
        self.begin(key, b"\":");
        let start = self.json.len();
        if let Err(fault) = write(&mut self.json) {
            self.json.truncate(before);
            return Err(fault.in_field(key));
        }
        sign(&mut self.text, key, &self.json[start..]);
        self.json.extend_from_slice(b",\"");
        Ok(())
    }
}

#[inline(always)]
fn sign(text: &mut Vec<u8>, key: &str, value: &[u8]) {
    text.extend_from_slice(key.as_bytes());
    text.push(b'=');
    text.extend_from_slice(value);
    text.push(b'&');
}

/// The signed text of an unfinished body, as its receiver will work it out.
fn resorted(json: &[u8]) -> Result<SignedText> {
    let whole = [json.strip_suffix(b",\"").unwrap_or(b"{"), b"}"].concat();
    let fields = Fields::parse(&whole);
    let fields = fields.map_err(|error| Error::new(ErrorKind::InvalidRequest, error.message()))?;
    Ok(fields.join(Empty::SkipNull))
}

impl Default for Body<'_> {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows nothing of the fields, which may be secrets or personal details.
impl fmt::Debug for Body<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Body").field("bytes", &self.json.len()).finish_non_exhaustive()
    }
}
