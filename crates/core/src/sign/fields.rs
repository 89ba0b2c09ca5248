use std::{borrow::Cow, fmt};

use serde_json::value::RawValue;

use super::{
    SignedText, flat,
    received::{self, Members},
};
use crate::{
    Currency, Error, ErrorKind, Result, Timestamp,
    json::{self, is_too_deep, not_json, too_deep, unquote},
    limits::JSON_DEPTH,
    text::unmarked,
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

/// The text that is signed for a value that was received, or `None` for `null`.
fn signed_form(value: &RawValue) -> Result<Option<Cow<'_, str>>> {
    let raw = value.get();
    Ok(Some(match raw.as_bytes().first() {
        Some(b'n') => return Ok(None),
        Some(b'"') => unquote(raw).map_err(malformed)?,
        Some(b'{' | b'[') if is_too_deep(raw.as_bytes(), JSON_DEPTH - 1) => {
            return Err(Error::new(ErrorKind::InvalidCallback, format!("the body {}", too_deep())));
        }
        Some(b'{' | b'[') => received::stable(value).map_err(malformed)?.into(),
        _ => raw.into(),
    }))
}

/// The top-level fields of a JSON body, sorted by key, for signatures of the form `k=v&k=v`.
///
/// Read a callback's values from here and not from a second parse: [`get`](Self::get) gives the
/// very text that was signed, so what is verified and what is believed cannot differ.
#[derive(Clone)]
pub struct Fields<'a> {
    all: Vec<(Cow<'a, str>, Option<Cow<'a, str>>)>,
    /// No key or value has `&` or `=` in it.
    is_plain: bool,
    /// About how long the signed text is.
    bytes: usize,
}

impl<'a> Fields<'a> {
    /// Reads a body that was received. Numbers keep their text, so `0.10` stays `0.10`. A
    /// byte-order mark is skipped.
    ///
    /// # Errors
    /// `InvalidCallback` when it is not a JSON object, is nested too deeply, repeats a key, or has
    /// a top-level key with `&` or `=` in it. A compressed body, or one in another charset, is
    /// named as such.
    pub fn parse(body: &'a [u8]) -> Result<Self> {
        let refuse = |fault| Error::new(ErrorKind::InvalidCallback, format!("the body {fault}"));
        let foreign = || refuse(not_json(body).unwrap_or("is not a JSON object"));
        let body = str::from_utf8(unmarked(body)).map_err(|_| foreign())?;
        if let Some(members) = flat::members(body) {
            let is_plain = !is_ambiguous(body);
            if is_plain || !members.iter().any(|(key, _)| is_ambiguous(key)) {
                let all = members.into_iter().map(|(key, text)| (key.into(), text.map(Cow::from)));
                return Ok(Self { all: all.collect(), is_plain, bytes: body.len() });
            }
        }
        // Checked here because serde's message for a value of another type would quote it.
        if !body.trim_ascii_start().starts_with('{') || body.starts_with("{\0") {
            return Err(foreign());
        }
        let Members(members) = serde_json::from_str(body).map_err(malformed)?;
        let mut all = Vec::with_capacity(members.len());
        for (key, raw) in members {
            if is_ambiguous(&key) {
                return Err(refuse("has a key with `&` or `=` in it"));
            }
            all.push((key, signed_form(raw)?));
        }
        Ok(Self { all, is_plain: false, bytes: body.len() })
    }

    /// The text that is signed for `key`, or `None` when it is missing or `null`.
    #[inline]
    pub fn get(&self, key: &str) -> Option<&str> {
        self.all.iter().find(|(other, _)| other == key)?.1.as_deref()
    }

    /// As [`get`](Self::get), with `""` read as missing too.
    #[inline]
    pub fn optional(&self, key: &str) -> Option<&str> {
        self.get(key).filter(|text| !text.is_empty())
    }

    /// As [`optional`](Self::optional), for a field that holds text or a number. It is also missing
    /// when it is `[]`, `{}` or `false`, as servers write one that is unset. Those are signed the
    /// same with quotes as without, and so are read the same.
    #[inline]
    pub fn optional_text(&self, key: &str) -> Option<&str> {
        self.get(key).filter(|&text| !matches!(text, "" | "[]" | "{}" | "false"))
    }

    /// A time, read as [`json::optional_time`] reads one.
    pub fn optional_time(&self, key: &str) -> Option<Timestamp> {
        json::time(self.get(key)?)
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
        if !self.is_plain && is_ambiguous(word) {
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
        let at = self.all.iter().position(|(other, _)| other == key)?;
        self.all.remove(at).1
    }

    /// The fields as `k=v&k=v`, unescaped.
    pub fn join(&self, empty: Empty) -> SignedText {
        let mut text = Vec::with_capacity(self.bytes + 16);
        for (key, content) in &self.all {
            let value = match (content.as_deref(), empty) {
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
        for (key, content) in self.all.iter().take_while(|_| !self.is_plain) {
            let value = content.as_deref().unwrap_or_default();
            if free_text.contains(&key.as_ref()) {
                continue;
            }
            let mut inner = value.split('&').skip(1).filter_map(|pair| pair.split_once('='));
            if let Some((swallowed, _)) = inner.find(|(key, _)| decisive.contains(key)) {
                return Err(Error::invalid_callback(swallowed, "is hidden inside another field"));
            }
        }
        Ok(())
    }
}

pub(super) fn is_ambiguous(text: &str) -> bool {
    // Counting with no early exit compiles to vector instructions.
    let count =
        |part: &[u8]| part.iter().fold(0_u8, |sum, b| sum + u8::from(matches!(b, b'&' | b'=')));
    text.as_bytes().chunks(128).any(|part| count(part) > 0)
}

fn malformed(error: serde_json::Error) -> Error {
    Error::new(ErrorKind::InvalidCallback, format!("the body is not valid JSON: {error}"))
}

/// Shows the keys only: values may be secrets or personal details.
impl fmt::Debug for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.all.iter().map(|(key, _)| key)).finish()
    }
}
