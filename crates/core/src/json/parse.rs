//! Parsing a whole text.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, de, de::Visitor};

use super::faults::at_field;
use crate::{limits::JSON_DEPTH, text::unmarked};

/// Parses JSON as `serde_json::from_slice` does, within the limit on depth. Unlike it, this skips
/// a byte-order mark, and does not read a text that is a list as a struct's fields in order.
///
/// # Errors
/// The error names the field that cannot be read. It may quote the input, so treat it as the
/// provider's words.
pub fn from_slice<'a, T: Deserialize<'a>>(json: &'a [u8]) -> serde_json::Result<T> {
    let json = unmarked(json);
    if is_too_deep(json, JSON_DEPTH) {
        return Err(de::Error::custom(too_deep()));
    }
    let is_list = json.trim_ascii_start().starts_with(b"[");
    let parser = || serde_json::Deserializer::from_slice(json);
    let parsed = if is_list {
        let mut parser = parser();
        T::deserialize(List(&mut parser)).and_then(|list| parser.end().map(|()| list))
    } else {
        // Checking UTF-8 once is quicker than checking each string.
        str::from_utf8(json).map_or_else(|_| serde_json::from_slice(json), serde_json::from_str)
    };
    // Keeping track of the path costs time, so only a text that has failed pays for it.
    parsed.map_err(|fault| {
        if !fault.is_data() {
            return fault;
        }
        let again = serde_path_to_error::deserialize::<_, T>(&mut parser()).err();
        let again = again.filter(|again| again.inner().to_string() == fault.to_string());
        at_field(again.as_ref().map(serde_path_to_error::Error::path), &fault)
    })
}

/// A parser that stands before a list, and will not make a struct of it.
struct List<D>(D);

impl<'de, D: Deserializer<'de>> Deserializer<'de> for List<D> {
    type Error = D::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.0.deserialize_any(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_newtype_struct(name, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_map(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

pub(crate) fn too_deep() -> String {
    format!("is nested deeper than the limit of {JSON_DEPTH} levels")
}

/// serde_json skips ignored and raw values at any depth, so the limit needs its own pass.
pub(crate) fn is_too_deep(json: &[u8], limit: usize) -> bool {
    // Most texts do not have that many brackets at all, and counting them is far quicker.
    let count =
        |part: &[u8]| part.iter().fold(0_u8, |sum, b| sum + u8::from(matches!(b, b'{' | b'[')));
    if json.chunks(128).map(|part| usize::from(count(part))).sum::<usize>() <= limit {
        return false;
    }
    let (mut depth, mut in_string) = (0_usize, false);
    let mut bytes = json.iter();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' if in_string => drop(bytes.next()),
            b'{' | b'[' if !in_string && depth == limit => return true,
            b'{' | b'[' if !in_string => depth += 1,
            b'}' | b']' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// The text of a JSON string literal that a parser has already passed.
pub(crate) fn unquote(literal: &str) -> serde_json::Result<Cow<'_, str>> {
    match literal.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(text) if !text.contains('\\') => Ok(Cow::Borrowed(text)),
        _ => serde_json::from_str(literal).map(Cow::Owned),
    }
}
