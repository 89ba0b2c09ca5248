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

/// Digits only: an order's amounts have no sign, fraction or exponent.
pub(crate) fn parse(text: &str) -> Option<Decimal> {
    let units = text.parse().ok().filter(|_| !text.starts_with(['+', '-']))?;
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
