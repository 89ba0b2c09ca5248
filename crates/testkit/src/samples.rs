//! The values that the cases use.

use payloom_core::{Currency, Customer, Decimal, Money, Payee};

pub(crate) const ORDER_ID: &str = "CK1001";
pub(crate) const OTHER_ID: &str = "CK2002";

/// It changes meaning in a path, a query or a form unless it is escaped.
pub(crate) const AWKWARD_ID: &str = "CK/3 a+b&c=d?e#f%41é";

/// A card number with more digits than a float keeps.
pub(crate) const LONG_ACCOUNT: &str = "6222021234567890123";

/// A whole amount whose digits can be seen in a reply, whatever its units.
pub(crate) const MARKED: i64 = 731_957;

/// Amounts that a float gets wrong, that a gateway may have no room for, or that are very large.
const TRICKY: [(i64, u32); 10] = [
    (820, 2),
    (29, 2),
    (1999, 2),
    (2000, 0),
    (123_456_789, 2),
    (105, 1),
    (1005, 3),
    (123_456, 5),
    (1_000_000_000_001, 10),
    (9_007_199_254_740_993, 2),
];

/// Amounts to send, each of which must arrive exactly or be refused. The first must arrive.
pub(crate) fn to_send(usual: Money) -> Vec<Money> {
    let tricky = TRICKY.map(|(units, places)| Decimal::new(units, places));
    let tricky = tricky.map(|value| Money::new(value, usual.currency()));
    // These two do not have two decimal places.
    let odd = ["2000 JPY", "1.250 KWD"].into_iter().filter_map(|text| text.parse().ok());
    [usual].into_iter().chain(tricky).chain([in_other_currency(usual)]).chain(odd).collect()
}

/// Amounts that the gateway can write, having no more places than the fixture's own.
pub(crate) fn to_read(usual: Money) -> Vec<Money> {
    let places = usual.value().scale();
    let amount = |units| Money::new(Decimal::new(units, places), usual.currency());
    [820, 29, 1999, 123_456_789].map(amount).into()
}

pub(crate) fn marked(usual: Money) -> Money {
    Money::new(MARKED.into(), usual.currency())
}

pub(crate) fn in_other_currency(usual: Money) -> Money {
    let code = if usual.currency() == "CHF" { "PLN" } else { "CHF" };
    Money::new(usual.value(), Currency::new(code).unwrap_or(usual.currency()))
}

/// A status that no gateway has, as a number if all of this one's are.
pub(crate) fn new_status<T>(known: &[(String, T)]) -> String {
    let numbers = known.iter().all(|(word, _)| word.parse::<i64>().is_ok());
    if numbers { "97" } else { "unheard_of" }.to_owned()
}

pub(crate) fn customer() -> Customer {
    Customer::new()
        .with_name("Zelda Quillfeather")
        .with_email("zq.harbinger@example.com")
        .with_phone("09175550142")
        .with_ip([203, 0, 113, 77].into())
}

pub(crate) fn payee() -> Payee {
    Payee::new("0012345678905").with_name("Osric Thistlewood")
}
