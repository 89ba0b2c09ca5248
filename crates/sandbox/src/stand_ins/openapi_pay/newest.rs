//! What only the newest server refuses in a create.

use rust_decimal::Decimal;

use crate::fields::{Fields, Invalid};

const TWO_PLACES: &[&str] =
    &["BDT", "BRL", "CNY", "EUR", "GBP", "HKD", "INR", "MXN", "MYR", "PHP", "SGD", "THB", "USD"];

/// The least and the most for one order.
pub(super) fn range(currency: &str) -> [Decimal; 2] {
    match currency {
        "PHP" => [10.into(), 10_000_000.into()],
        "CNY" => [1.into(), 1_000_000.into()],
        _ => [Decimal::new(1, 4), 100_000_000.into()],
    }
}

pub(super) fn check(body: Fields<'_>, amount: Decimal, currency: &str) -> Result<(), Invalid> {
    let [least, most] = range(currency);
    if TWO_PLACES.contains(&currency) && amount.normalize().scale() > 2 {
        return Err(Invalid::field("amount", "must be a multiple of 100"));
    }
    if !(least..=most).contains(&amount) {
        return Err(Invalid::field("amount", &format!("must be {least} to {most} {currency}")));
    }
    let Some(extra) = body.optional_object("extra")? else { return Ok(()) };
    let own = ["name", "email", "phone", "bank_branch", "bank_province", "bank_city"];
    let own = extra.0.iter().filter(|(name, _)| own.contains(&name.as_str()));
    let customer = extra.optional_object("customer")?.into_iter().flat_map(|it| it.0);
    match own.chain(customer).find(|(_, value)| value.is_null() || *value == "") {
        Some((name, _)) => Err(Invalid::field(name, "is not allowed to be empty")),
        None => Ok(()),
    }
}
