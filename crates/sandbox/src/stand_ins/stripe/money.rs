//! Stripe's minor units, which are not always ISO 4217's.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::refusal::{Answer, Refusal};

/// The currencies that are paid in whole units. ISK and UGX are still written with two places.
pub(super) const WHOLE: &[&str] = &[
    "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "MGA", "PYG", "RWF", "UGX", "VND",
    "VUV", "XAF", "XOF", "XPF",
];

/// The places of an amount on the wire, and the number that it must be a multiple of.
fn unit(currency: &str) -> (u32, i64) {
    match currency {
        "ISK" | "UGX" => (2, 100),
        "BHD" | "JOD" | "KWD" | "OMR" | "TND" => (3, 10),
        _ if WHOLE.contains(&currency) => (0, 1),
        _ => (2, 1),
    }
}

pub(super) fn to_units(amount: Decimal, currency: &str) -> i64 {
    (amount * Decimal::from(10_i64.pow(unit(currency).0))).to_i64().unwrap_or(i64::MAX)
}

pub(super) fn from_units(param: &str, units: i64, currency: &str) -> Answer<Decimal> {
    let (places, step) = unit(currency);
    if units < 1 {
        return Err(Refusal::parameter(param, "parameter_invalid_integer", "must be at least 1"));
    }
    if units % step != 0 {
        let why = format!("must be a multiple of {step} in {currency}");
        return Err(Refusal::parameter(param, "parameter_invalid_integer", &why));
    }
    Ok(Decimal::new(units, places).normalize())
}

/// The amount of a new payment.
pub(super) fn price(param: &str, units: i64, currency: &str) -> Answer<Decimal> {
    let (least, most) = match currency {
        "USD" | "EUR" | "JPY" => (50, 99_999_999),
        "GBP" => (30, 99_999_999),
        _ => (1, 999_999_999_999),
    };
    if units < least {
        return Err(Refusal::parameter(param, "amount_too_small", &format!("is under {least}")));
    }
    if units > most {
        return Err(Refusal::parameter(param, "amount_too_large", &format!("is over {most}")));
    }
    from_units(param, units, currency)
}
