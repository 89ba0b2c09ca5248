//! Reading and writing one field's value.

use std::fmt;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, de::DeserializeOwned, ser};
use serde_json::value::RawValue;

use super::{
    faults::without_position,
    parse::{from_slice, unquote},
};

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
    fn of<E: de::Error>(raw: Box<RawValue>) -> Result<Self, E> {
        match raw.get().as_bytes().first() {
            Some(b'"') => Ok(Self(unquote(raw.get()).map_err(E::custom)?.into_owned())),
            Some(b'-' | b'0'..=b'9') => Ok(Self(Box::<str>::from(raw).into())),
            _ => Err(E::custom("expected a string or a number")),
        }
    }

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
        Self::of(Deserialize::deserialize(deserializer)?)
    }
}

/// For `#[serde(deserialize_with)]`: a [`Scalar`] as a `String`.
///
/// # Errors
/// When the value is neither a string nor a number.
pub fn text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    Scalar::deserialize(deserializer).map(String::from)
}

/// For `#[serde(default, deserialize_with)]`: `None` for a field that is unset, which servers
/// write as `null`, `""`, `[]`, `{}` or `false`. So it is not for an `Option<bool>`.
///
/// Like [`Scalar`], it works only with serde_json.
///
/// ```
/// use payloom_core::json;
///
/// #[derive(serde::Deserialize)]
/// struct Link {
///     #[serde(default, deserialize_with = "json::optional")]
///     expires_in: Option<u32>,
/// }
///
/// let link: Link = json::from_slice(br#"{"expires_in": ""}"#)?;
/// assert_eq!(link.expires_in, None);
/// # Ok::<(), json::Error>(())
/// ```
///
/// # Errors
/// When the value is set and is not a `T`.
pub fn optional<'de, D, T>(deserializer: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: DeserializeOwned,
{
    let value = if_set(deserializer)?.map(|raw| from_slice(raw.get().as_bytes()));
    value.transpose().map_err(|fault| de::Error::custom(without_position(&fault)))
}

fn if_set<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Box<RawValue>>, D::Error> {
    let raw = Option::<Box<RawValue>>::deserialize(deserializer)?;
    Ok(raw.filter(|raw| match raw.get().as_bytes() {
        b"\"\"" | b"false" => false,
        [b'[', inside @ .., b']'] | [b'{', inside @ .., b'}'] => !inside.trim_ascii().is_empty(),
        _ => true,
    }))
}

/// For `#[serde(default, deserialize_with)]`: as [`optional`], with the default in place of
/// `None`. Use it for lists, maps and flags.
///
/// # Errors
/// When the value is set and is not a `T`.
pub fn or_default<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: DeserializeOwned + Default,
{
    optional(deserializer).map(Option::unwrap_or_default)
}

/// For `#[serde(default, deserialize_with)]`: as [`text`], or `None` when it is [unset](optional).
///
/// # Errors
/// When the value is set, and is neither a string nor a number.
pub fn optional_text<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<String>, D::Error> {
    if_set(deserializer)?.map(|raw| Scalar::of(raw).map(String::from)).transpose()
}

/// For `#[serde(default, deserialize_with)]`: a time, or `None` when it cannot be read, because
/// an oddly written time must not hide that money moved. Servers write the start of 1970 or of the
/// year 1 for a time that is unset, so those are `None` too.
///
/// # Errors
/// When the deserializer fails.
pub fn optional_time<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Timestamp>, D::Error> {
    let text = if_set(deserializer)?.and_then(|raw| Scalar::of::<D::Error>(raw).ok());
    Ok(text.and_then(|text| time(text.as_str())))
}

pub(crate) fn time(text: &str) -> Option<Timestamp> {
    text.parse().ok().filter(|&time| time > Timestamp::UNIX_EPOCH)
}

/// For `#[serde(serialize_with)]`: writes a decimal as a JSON number, without a float.
///
/// # Errors
/// When the serializer fails.
pub fn write_number<S: Serializer>(value: &Decimal, serializer: S) -> Result<S::Ok, S::Error> {
    let raw = RawValue::from_string(value.normalize().to_string());
    raw.map_err(ser::Error::custom)?.serialize(serializer)
}
