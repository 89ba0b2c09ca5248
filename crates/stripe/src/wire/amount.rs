//! Amounts in Stripe's minor units, which are not always ISO 4217's.

use payloom_core::{Currency, Error, Money, Result};

const NO_PLACES: [&str; 15] = [
    "BIF", "CLP", "DJF", "GNF", "JPY", "KMF", "KRW", "MGA", "PYG", "RWF", "VND", "VUV", "XAF",
    "XOF", "XPF",
];
const THREE_PLACES: [&str; 5] = ["BHD", "JOD", "KWD", "OMR", "TND"];

/// The places that Stripe counts in, and how many of those an amount may use.
fn places(currency: Currency) -> (u32, u32) {
    match currency.as_str() {
        code if NO_PLACES.contains(&code) => (0, 0),
        code if THREE_PLACES.contains(&code) => (3, 2),
        "ISK" => (2, 0),
        _ => (2, 2),
    }
}

pub(crate) fn write(amount: Money) -> Result<String> {
    if amount.currency().as_str() == "UGX" {
        let fault = "cannot be UGX: Stripe's documents disagree on its unit, by a factor of 100";
        return Err(Error::invalid_request("currency", fault));
    }
    let (counted, usable) = places(amount.currency());
    amount.to_units(usable)?;
    Ok(amount.to_units(counted)?.to_string())
}

pub(crate) fn read(units: i64, currency: &str) -> Result<Money> {
    let currency = Currency::new(&currency.to_ascii_uppercase())?;
    Money::from_units(units, places(currency).0, currency)
}
