use std::{borrow::Cow, fmt};

use serde_json::{Map, Value};

use super::{
    SignedText,
    stable_json::{self, Members, key_order},
};
use crate::{
    Currency, Error, ErrorKind, Result,
    json::{is_too_deep, too_deep, unquote},
    limits::JSON_DEPTH,
};

/// Which fields with nothing in them are left out of the signed text. `0` and `{}` never are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Empty {
    /// `null` is left out, and `""` is signed as `key=`.
    SkipNull,
    /// `null` and `""` are both left out.
    SkipAll,
    /// `null` and `""` are both signed as `key=`.
    KeepAll,
}

#[derive(Clone)]
enum Content<'a> {
    Null,
    /// A string, without quotes or escapes.
    Text(Cow<'a, str>),
    /// A number, a boolean or stable JSON: the same in the signed text as in the body.
    Literal(Cow<'a, str>),
}

impl<'a> Content<'a> {
    fn received(raw: &'a str) -> Result<Self> {
        match raw.as_bytes().first() {
            Some(b'n') => Ok(Self::Null),
            Some(b'"') => unquote(raw).map(Self::Text).map_err(malformed),
            Some(b'{' | b'[') if is_too_deep(raw.as_bytes(), JSON_DEPTH - 1) => {
                Err(Error::new(ErrorKind::InvalidCallback, format!("the body {}", too_deep())))
            }
            Some(b'{' | b'[') => {
                let mut json = Vec::with_capacity(raw.len());
                stable_json::write_received(&mut json, raw).map_err(malformed)?;
                Ok(Self::written(json))
            }
            _ => Ok(Self::Literal(raw.into())),
        }
    }

    fn written(json: Vec<u8>) -> Self {
        Self::Literal(String::from_utf8(json).unwrap_or_default().into())
    }

    fn text(&self) -> Option<&str> {
        match self {
            Self::Null => None,
            Self::Text(text) | Self::Literal(text) => Some(text),
        }
    }
}

/// The top-level fields of a JSON body, sorted by key, for signatures of the form `k=v&k=v`.
///
/// Read a callback's values from here and not from a second parse: [`get`](Self::get) gives the
/// very text that was signed, so what is verified and what is believed cannot differ.
#[derive(Clone, Default)]
pub struct Fields<'a>(Vec<(Cow<'a, str>, Content<'a>)>);

impl<'a> Fields<'a> {
    /// No fields yet.
    pub fn new() -> Self {
        Self(Vec::with_capacity(18))
    }

    /// Reads a body that was received. Numbers keep their text, so `0.10` stays `0.10`.
    ///
    /// # Errors
    /// `InvalidCallback` when it is not a JSON object, is nested too deeply, repeats a key, or has
    /// a top-level key with `&` or `=` in it.
    pub fn parse(body: &'a [u8]) -> Result<Self> {
        let refuse = |fault| Error::new(ErrorKind::InvalidCallback, format!("the body {fault}"));
        let body = str::from_utf8(body).map_err(|_| refuse("is not UTF-8"))?;
        // Checked here because serde's message for a value of another type would quote it.
        if !body.trim_ascii_start().starts_with('{') {
            return Err(refuse("is not a JSON object"));
        }
        let Members(members) = serde_json::from_str(body).map_err(malformed)?;
        let mut fields = Vec::with_capacity(members.len());
        for (key, raw) in members {
            if is_ambiguous(&key) {
                return Err(refuse("has a key with `&` or `=` in it"));
            }
            fields.push((key, Content::received(raw.get())?));
        }
        Ok(Self(fields))
    }

    /// Takes the fields of a body that is to be sent.
    ///
    /// # Errors
    /// `InvalidRequest`, naming the field, for a key with `&` or `=` in it, nesting that is too
    /// deep, or a number that is not a whole one within ±(2^53 − 1).
    pub fn from_object(object: &'a Map<String, Value>) -> Result<Self> {
        let mut fields = Vec::with_capacity(object.len());
        for (key, value) in object {
            if is_ambiguous(key) {
                return Err(Error::invalid_request(key, "is a key with `&` or `=` in it"));
            }
            let content = match value {
                Value::Null => Content::Null,
                Value::String(text) => Content::Text(text.into()),
                other => {
                    let mut json = Vec::new();
                    stable_json::write_value(&mut json, other, 1).map_err(|e| e.in_field(key))?;
                    Content::written(json)
                }
            };
            fields.push((Cow::from(key), content));
        }
        fields.sort_unstable_by(|a, b| key_order(&a.0, &b.0));
        Ok(Self(fields))
    }

    /// Sets a string.
    pub fn set_text(&mut self, key: &'static str, text: impl Into<Cow<'a, str>>) {
        self.set(key, Content::Text(text.into()));
    }

    /// Sets a string if there is one.
    pub fn set_optional(&mut self, key: &'static str, text: Option<impl Into<Cow<'a, str>>>) {
        if let Some(text) = text {
            self.set_text(key, text);
        }
    }

    /// Sets a whole number.
    ///
    /// # Errors
    /// `InvalidRequest` past ±(2^53 − 1).
    pub fn set_integer(&mut self, key: &'static str, number: i64) -> Result<()> {
        let number = stable_json::safe_integer(Some(number)).map_err(|e| e.in_field(key))?;
        self.set(key, Content::Literal(number.to_string().into()));
        Ok(())
    }

    /// Sets a nested object, as stable JSON.
    ///
    /// # Errors
    /// As for [`from_object`](Self::from_object).
    pub fn set_object(&mut self, key: &'static str, object: &Map<String, Value>) -> Result<()> {
        let mut json = Vec::with_capacity(256);
        stable_json::write_object(&mut json, object, 1).map_err(|e| e.in_field(key))?;
        self.set(key, Content::written(json));
        Ok(())
    }

    fn set(&mut self, key: &'static str, content: Content<'a>) {
        // Fields are usually set in about their order, so look from the end.
        let before = self.0.iter().rposition(|(other, _)| key_order(other, key).is_le());
        match before {
            Some(at) if self.0[at].0 == key => self.0[at].1 = content,
            _ => self.0.insert(before.map_or(0, |at| at + 1), (key.into(), content)),
        }
    }

    /// The text that is signed for `key`, or `None` when it is missing or `null`.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(other, _)| other == key)?.1.text()
    }

    /// As [`get`](Self::get), with `""` read as missing too.
    pub fn optional(&self, key: &str) -> Option<&str> {
        self.get(key).filter(|text| !text.is_empty())
    }

    /// A field that a callback must have.
    ///
    /// # Errors
    /// `InvalidCallback` when it is missing, `null` or empty.
    pub fn required(&self, key: &str) -> Result<&str> {
        self.optional(key).ok_or_else(|| Error::invalid_callback(key, "is missing"))
    }

    /// A required field that is one word of a set, such as a status.
    ///
    /// # Errors
    /// `InvalidCallback` when it is missing, or has `&` or `=` in it and so could be two fields.
    pub fn word(&self, key: &str) -> Result<&str> {
        let word = self.required(key)?;
        if is_ambiguous(word) {
            return Err(Error::invalid_callback(key, "has `&` or `=` in it"));
        }
        Ok(word)
    }

    /// A required currency code, in either case.
    ///
    /// # Errors
    /// `InvalidCallback` when it is missing or malformed.
    pub fn currency(&self, key: &str) -> Result<Currency> {
        let currency = Currency::new(self.required(key)?);
        currency.map_err(|_| Error::invalid_callback(key, "is not a currency code"))
    }

    /// Takes out `key`, such as the field that holds the signature, and gives its text.
    pub fn remove(&mut self, key: &str) -> Option<Cow<'a, str>> {
        let at = self.0.iter().position(|(other, _)| other == key)?;
        match self.0.remove(at).1 {
            Content::Null => None,
            Content::Text(text) | Content::Literal(text) => Some(text),
        }
    }

    /// The fields as `k=v&k=v`, unescaped.
    pub fn join(&self, empty: Empty) -> SignedText {
        let mut text = Vec::with_capacity(self.room(2) + 16);
        for (key, content) in &self.0 {
            let value = match (content.text(), empty) {
                (None, Empty::SkipNull | Empty::SkipAll) | (Some(""), Empty::SkipAll) => continue,
                (value, _) => value.unwrap_or_default(),
            };
            if !text.is_empty() {
                text.push(b'&');
            }
            text.extend_from_slice(key.as_bytes());
            text.push(b'=');
            text.extend_from_slice(value.as_bytes());
        }
        SignedText::new(text)
    }

    /// Refuses a body in which one field has swallowed another.
    ///
    /// `{"a":"1&status=failed"}` signs like `{"a":"1","status":"failed"}`, so whoever holds a
    /// genuine callback can move a field inside its neighbour and keep the signature. This refuses
    /// `&key=` for any of the `decisive` keys, in any value but those of the `free_text` keys.
    /// Make sure that a required field follows each free-text one, so that it cannot swallow a
    /// decisive field unnoticed.
    ///
    /// # Errors
    /// `InvalidCallback`, naming the swallowed field.
    pub fn refuse_swallowed(&self, decisive: &[&str], free_text: &[&str]) -> Result<()> {
        for (key, content) in &self.0 {
            let value = content.text().unwrap_or_default();
            if !value.as_bytes().contains(&b'&') || free_text.contains(&key.as_ref()) {
                continue;
            }
            let mut inner = value.split('&').skip(1).filter_map(|pair| pair.split_once('='));
            if let Some((swallowed, _)) = inner.find(|(key, _)| decisive.contains(key)) {
                return Err(Error::invalid_callback(swallowed, "is hidden inside another field"));
            }
        }
        Ok(())
    }

    /// The fields as a compact JSON object, in the order in which they are signed.
    pub fn to_json(&self) -> Vec<u8> {
        let mut json = Vec::with_capacity(self.room(6) + 16);
        json.push(b'{');
        for (key, content) in &self.0 {
            if json.len() > 1 {
                json.push(b',');
            }
            stable_json::write_string(&mut json, key);
            json.push(b':');
            match content {
                Content::Null => json.extend_from_slice(b"null"),
                Content::Text(text) => stable_json::write_string(&mut json, text),
                Content::Literal(text) => json.extend_from_slice(text.as_bytes()),
            }
        }
        json.push(b'}');
        json
    }

    fn room(&self, punctuation: usize) -> usize {
        let size = |(key, content): &(Cow<'_, str>, Content<'_>)| {
            key.len() + content.text().map_or(4, str::len) + punctuation
        };
        self.0.iter().map(size).sum()
    }
}

fn is_ambiguous(key: &str) -> bool {
    key.bytes().any(|b| b == b'&' || b == b'=')
}

fn malformed(error: serde_json::Error) -> Error {
    Error::new(ErrorKind::InvalidCallback, format!("the body is not valid JSON: {error}"))
}

/// Shows the keys only: values may be secrets or personal details.
impl fmt::Debug for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.iter().map(|(key, _)| key)).finish()
    }
}
