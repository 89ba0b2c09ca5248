//! Reading providers' JSON exactly, whichever features of serde_json a program turns on.

use std::{borrow::Cow, fmt};

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, de::Visitor, ser};
use serde_json::value::RawValue;

pub use serde_json::{Error, Map, Value};

use crate::limits::JSON_DEPTH;

/// Parses JSON as `serde_json::from_slice` does, within the limit on depth. Unlike it, this does
/// not read a text that is a list as a struct's fields in order.
///
/// # Errors
/// The error's text may quote the input, so treat it as the provider's words.
pub fn from_slice<'a, T: Deserialize<'a>>(json: &'a [u8]) -> serde_json::Result<T> {
    if is_too_deep(json, JSON_DEPTH) {
        return Err(de::Error::custom(too_deep()));
    }
    if json.trim_ascii_start().starts_with(b"[") {
        let mut parser = serde_json::Deserializer::from_slice(json);
        return T::deserialize(List(&mut parser)).and_then(|list| parser.end().map(|()| list));
    }
    // Checking UTF-8 once is quicker than checking each string.
    str::from_utf8(json).map_or_else(|_| serde_json::from_slice(json), serde_json::from_str)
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

/// A JSON string or number, kept as the text that was written.
///
/// Use it for ids, codes and amounts: no digit is lost, and it does not matter which of the two a
/// provider sends. It works only with serde_json, and not under `#[serde(flatten)]`, `untagged`
/// or `tag`.
///
/// ```
/// use payloom_core::json::{self, Scalar};
///
/// let [id, amount]: [Scalar; 2] = json::from_slice(br#"["0012", 8.20]"#)?;
/// assert_eq!((id.as_str(), amount.as_str()), ("0012", "8.20"));
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Scalar(String);

impl Scalar {
    /// The text, without quotes or escapes.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The value as a whole number, if it is one.
    pub fn to_i64(&self) -> Option<i64> {
        self.0.parse().ok()
    }

    /// The value as an exact decimal, if it is a number that fits one.
    pub fn to_decimal(&self) -> Option<Decimal> {
        let (digits, exponent) = self.0.split_once(['e', 'E']).unwrap_or((&self.0, "0"));
        if digits.contains(['_', '+']) {
            return None;
        }
        let digits = Decimal::from_str_exact(digits).ok()?;
        let scale = i64::from(digits.scale()) - i64::from(exponent.parse::<i32>().ok()?);
        let factor = 10_i128.checked_pow(u32::try_from((-scale).max(0)).ok()?)?;
        let scale = u32::try_from(scale.max(0)).ok()?;
        Decimal::try_from_i128_with_scale(digits.mantissa().checked_mul(factor)?, scale).ok()
    }

    /// The value as a time, if it is RFC 3339 text with an offset.
    pub fn to_timestamp(&self) -> Option<Timestamp> {
        self.0.parse().ok()
    }
}

impl From<Scalar> for String {
    fn from(scalar: Scalar) -> Self {
        scalar.0
    }
}

impl fmt::Debug for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        match raw.get().as_bytes().first() {
            Some(b'"') => Ok(Self(unquote(raw.get()).map_err(de::Error::custom)?.into_owned())),
            Some(b'-' | b'0'..=b'9') => Ok(Self(Box::<str>::from(raw).into())),
            _ => Err(de::Error::custom("expected a string or a number")),
        }
    }
}

/// For `#[serde(deserialize_with)]`: a [`Scalar`] as a `String`.
///
/// # Errors
/// When the value is neither a string nor a number.
pub fn text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    Scalar::deserialize(deserializer).map(String::from)
}

/// For `#[serde(default, deserialize_with)]`: as [`text`], with `null` and `""` read as `None`.
///
/// # Errors
/// When the value is not `null`, a string or a number.
pub fn optional_text<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<String>, D::Error> {
    let scalar = Option::<Scalar>::deserialize(deserializer)?;
    Ok(scalar.map(String::from).filter(|text| !text.is_empty()))
}

/// For `#[serde(default, deserialize_with)]`: a time, or `None` when it cannot be read, because
/// an oddly written time must not hide that money moved.
///
/// # Errors
/// When the value is not `null`, a string or a number.
pub fn optional_time<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Timestamp>, D::Error> {
    Ok(Option::<Scalar>::deserialize(deserializer)?.and_then(|scalar| scalar.to_timestamp()))
}

/// For `#[serde(serialize_with)]`: writes a decimal as a JSON number, without a float.
///
/// # Errors
/// When the serializer fails.
pub fn write_number<S: Serializer>(value: &Decimal, serializer: S) -> Result<S::Ok, S::Error> {
    let raw = RawValue::from_string(value.normalize().to_string());
    raw.map_err(ser::Error::custom)?.serialize(serializer)
}
