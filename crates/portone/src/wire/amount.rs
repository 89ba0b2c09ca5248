//! Amounts are whole numbers of ISO 4217's minor units.

use payloom_core::{Currency, Error, ErrorKind, Money, Result};

/// An amount passes through the payer's browser, which would round a larger one.
const MOST_UNITS: i64 = (1 << 53) - 1;

pub(super) fn write(amount: Money) -> Result<i64> {
    if amount.currency().as_str().len() != 3 {
        return Err(Error::invalid_request("currency", "must be an ISO 4217 code, such as KRW"));
    }
    match amount.to_units(amount.currency().usual_places())? {
        units @ ..=MOST_UNITS => Ok(units),
        _ => Err(Error::invalid_request("amount", "is too large")),
    }
}

pub(super) fn read(units: i64, currency: Currency) -> Result<Money> {
    let amount = Money::from_units(units, currency.usual_places(), currency).ok();
    let negative = || Error::new(ErrorKind::InvalidReply, "the reply has a negative amount");
    amount.filter(|_| units >= 0).ok_or_else(negative)
}
