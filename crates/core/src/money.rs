use std::{cmp::Ordering, fmt, str::FromStr};

use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Currency, Error, Result};

/// An exact amount in one currency. Nothing here uses a float, and nothing rounds.
///
/// Places are not checked against the currency: each provider refuses what it cannot carry.
/// Equality is by value, so `8.2 USD` equals `8.20 USD`. In JSON it is
/// `{"value":"8.20","currency":"USD"}`.
///
/// ```
/// use payloom_core::Money;
///
/// let price = Money::parse("8.2", "usd")?;
/// assert_eq!(price.to_string(), "8.20 USD");
/// assert_eq!(price.to_units(2)?, 820);
/// assert!(price.to_units(0).is_err());
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Money {
    value: Decimal,
    currency: Currency,
}

impl Money {
    /// An amount in major units. It may be negative, as a balance may; requests refuse that.
    pub fn new(value: Decimal, currency: Currency) -> Self {
        Self { value, currency }
    }

    /// Reads an amount written as digits with an optional decimal point, such as `1000.50`.
    ///
    /// # Errors
    /// `InvalidRequest` on the field `amount` or `currency`. Forms that people read in different
    /// ways, such as `1,000` and `1e3`, are refused, and so is a value too long to keep exactly.
    pub fn parse(value: &str, currency: &str) -> Result<Self> {
        let digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        let unsigned = value.strip_prefix('-').unwrap_or(value);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
        if !digits(whole) || !digits(fraction) {
            let fault = "must be digits with an optional decimal point and no separators, \
                         such as 1000 or 1000.50";
            return Err(Error::invalid_request("amount", fault));
        }
        let value = Decimal::from_str_exact(value).map_err(|_| too_long())?;
        Ok(Self::new(value, Currency::new(currency)?))
    }

    /// An amount given as a count of 10<sup>−places</sup>: cents have 2 places.
    ///
    /// # Errors
    /// `InvalidRequest` when `places` is over 28.
    pub fn from_units(units: i64, places: u32, currency: Currency) -> Result<Self> {
        let value = Decimal::try_new(units, places).map_err(|_| too_long())?;
        Ok(Self::new(value, currency))
    }

    /// The amount in major units.
    pub fn value(&self) -> Decimal {
        self.value
    }

    /// The currency.
    pub fn currency(&self) -> Currency {
        self.currency
    }

    /// The amount as a count of 10<sup>−places</sup>: cents have 2 places.
    ///
    /// # Errors
    /// `InvalidRequest` on the field `amount` when that would round or overflow.
    pub fn to_units(&self, places: u32) -> Result<i64> {
        let value = self.within(places)?;
        10_i128
            .checked_pow(places - value.scale())
            .and_then(|factor| value.mantissa().checked_mul(factor))
            .and_then(|units| i64::try_from(units).ok())
            .ok_or_else(|| Error::invalid_request("amount", "is too large"))
    }

    /// The amount as text with exactly `places` decimal places, such as `8.20`.
    ///
    /// # Errors
    /// `InvalidRequest` on the field `amount` when that would round.
    pub fn to_fixed(&self, places: u32) -> Result<String> {
        Ok(padded(self.within(places)?, places))
    }

    /// The sum of two amounts in one currency.
    ///
    /// # Errors
    /// `InvalidRequest` when the currencies differ or the sum cannot be kept exactly.
    pub fn checked_add(self, other: Self) -> Result<Self> {
        if self.currency != other.currency {
            let fault = format!("is {}, and must be {}", other.currency, self.currency);
            return Err(Error::invalid_request("currency", fault));
        }
        // `Decimal` rounds a sum that has too many digits, so add as integers.
        let (a, b) = (self.value.normalize(), other.value.normalize());
        let scale = a.scale().max(b.scale());
        let units = |v: Decimal| v.mantissa().checked_mul(10_i128.pow(scale - v.scale()));
        let sum = units(a).zip(units(b)).and_then(|(a, b)| a.checked_add(b));
        let value = sum.and_then(|sum| Decimal::try_from_i128_with_scale(sum, scale).ok());
        Ok(Self::new(value.ok_or_else(too_long)?, self.currency))
    }

    /// The difference of two amounts in one currency. It may be negative.
    ///
    /// # Errors
    /// As for [`checked_add`](Self::checked_add).
    pub fn checked_sub(self, other: Self) -> Result<Self> {
        self.checked_add(Self::new(-other.value, other.currency))
    }

    fn within(&self, places: u32) -> Result<Decimal> {
        if self.value.scale() <= places {
            return Ok(self.value);
        }
        let value = self.value.normalize();
        if value.scale() > places {
            let fault = format!("has more than {places} decimal places, and is never rounded");
            return Err(Error::invalid_request("amount", fault));
        }
        Ok(value)
    }

    /// One spelling for each value: no needless zeros beyond the currency's usual places.
    fn text(&self) -> String {
        let value = self.value.normalize();
        let mut usual = value;
        // `rescale` stops where the digits would not fit, so this text always parses again.
        usual.rescale(value.scale().max(self.currency.usual_places()));
        usual.to_string()
    }
}

fn padded(value: Decimal, places: u32) -> String {
    let mut text = value.to_string();
    if value.scale() == 0 && places > 0 {
        text.push('.');
    }
    text.extend((value.scale()..places).map(|_| '0'));
    text
}

fn too_long() -> Error {
    Error::invalid_request("amount", "has too many digits to keep exactly")
}

/// Amounts in different currencies have no order, so every comparison of them is false.
impl PartialOrd for Money {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.currency == other.currency).then(|| self.value.cmp(&other.value))
    }
}

/// Reads what `Display` writes, such as `100.50 PHP`.
impl FromStr for Money {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (value, currency) = text.rsplit_once(' ').unwrap_or((text, ""));
        Self::parse(value, currency)
    }
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.text(), self.currency)
    }
}

impl fmt::Debug for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Money")]
struct Written {
    value: String,
    currency: Currency,
}

impl Serialize for Money {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Written { value: self.text(), currency: self.currency }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Money {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Written { value, currency } = Written::deserialize(deserializer)?;
        Self::parse(&value, currency.as_str()).map_err(|error| de::Error::custom(error.message()))
    }
}
