//! Exact amounts, to and from text.

use rust_decimal::{Decimal, RoundingStrategy};

use crate::error::{Error, Result};

/// Keeps every sum that the sandbox makes far inside `Decimal`'s range.
const LARGEST: i64 = 1_000_000_000_000_000;

/// Reads plain digits with at most `places` significant decimals. Zero is allowed.
pub(crate) fn parse(text: &str, places: u32) -> Result<Decimal> {
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let refuse = |why: &str| Error::invalid(format!("the amount {text:?} {why}"));
    if !text.splitn(2, '.').all(digits) {
        return Err(refuse("must be plain digits, such as 100.50"));
    }
    let value = Decimal::from_str_exact(text).map_err(|_| refuse("has too many digits"))?;
    if value > Decimal::from(LARGEST) {
        return Err(refuse(&format!("is more than {LARGEST}")));
    }
    if value.normalize().scale() > places {
        return Err(refuse(&format!("has more than {places} decimal places")));
    }
    Ok(value)
}

pub(crate) fn parse_positive(text: &str, places: u32) -> Result<Decimal> {
    let value = parse(text, places)?;
    if value.is_zero() {
        let message = format!("the amount {text:?} must be more than zero");
        return Err(Error::invalid(message));
    }
    Ok(value)
}

pub(crate) fn parse_currency(text: &str) -> Result<String> {
    if (3..=12).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Ok(text.to_ascii_uppercase());
    }
    let message = format!("the currency {text:?} must be a code such as PHP or USDT");
    Err(Error::invalid(message))
}

/// Two decimal places, or more where the value needs them.
pub(crate) fn show(value: Decimal) -> String {
    let mut value = value.normalize();
    value.rescale(value.scale().max(2));
    value.to_string()
}

/// One percent, rounded down.
pub(crate) fn fee(value: Decimal, places: u32) -> Decimal {
    (value / Decimal::ONE_HUNDRED).round_dp_with_strategy(places, RoundingStrategy::ToZero)
}
