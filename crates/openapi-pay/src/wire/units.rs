//! Amounts on the wire: whole numbers of ten-thousandths.

use payloom_core::{Decimal, Error, Money, Result, json::Scalar};
use serde::{Deserialize, Deserializer, de};

const PLACES: u32 = 4;
const MOST: i64 = 1_000_000_000_000_000;

pub(crate) fn of(amount: Money) -> Result<i64> {
    let units = amount.to_units(PLACES)?;
    if !(1..=MOST).contains(&units) {
        return Err(Error::invalid_request("amount", "must be from 0.0001 to 100000000000"));
    }
    Ok(units)
}

/// What a test payer is said to have paid, which may be nothing.
pub(crate) fn paid(amount: Money) -> Result<i64> {
    if amount.value().is_zero() { Ok(0) } else { of(amount) }
}

/// Digits only: an order's amounts have no sign, fraction or exponent.
#[inline]
pub(crate) fn parse(text: &str) -> Option<Decimal> {
    let digit = |units: i64, byte: u8| {
        units.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
    };
    let units = text.bytes().try_fold(0, digit).filter(|_| !text.is_empty())?;
    Some(Decimal::new(units, PLACES))
}

fn not_units<E: de::Error>() -> E {
    E::custom("an amount is not a whole number of ten-thousandths")
}

pub(crate) fn required<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Decimal, D::Error> {
    parse(Scalar::deserialize(deserializer)?.as_str()).ok_or_else(not_units)
}

pub(crate) fn optional<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Decimal>, D::Error> {
    let text = payloom_core::json::optional_text(deserializer)?;
    text.map(|text| parse(&text).ok_or_else(not_units)).transpose()
}

/// A balance, unlike an order's amount, can be below zero.
pub(crate) fn signed<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Decimal, D::Error> {
    let units = Scalar::deserialize(deserializer)?.to_i64().ok_or_else(not_units)?;
    Ok(Decimal::new(units, PLACES))
}
