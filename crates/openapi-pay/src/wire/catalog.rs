//! What the gateway offers and holds: banks, methods, countries, balances and its version.

use std::collections::BTreeMap;

use payloom_core::{
    Balance, Currency, Decimal, Direction, Money,
    json::{self, Value},
};
use serde::{Deserialize, Deserializer};

use super::units;

/// A bank or wallet that a payout can go to.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Bank {
    /// The value for a payee's `bank_code`.
    #[serde(deserialize_with = "json::text")]
    pub code: String,
    /// The name to show.
    pub name: String,
}

/// A way to pay that is switched on. Whether a channel serves it shows only at a create.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct PayMethod {
    /// The value for a request's `method`.
    pub pay_method: String,
    /// The name to show.
    pub name: String,
    /// The name in other languages, by language tag.
    #[serde(default, deserialize_with = "translations")]
    pub name_i18n: BTreeMap<String, String>,
    /// The logo. It is markup from outside, so show it as an image and never inline.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub logo_svg: Option<String>,
    /// The country that it serves.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub country: Option<String>,
    /// The currency that it takes.
    #[serde(default, deserialize_with = "json::optional")]
    pub currency: Option<Currency>,
    /// Whether it is for payments, payouts or both. Older servers do not say, and it is empty.
    #[serde(default, rename = "biz_types", deserialize_with = "directions")]
    pub directions: Vec<Direction>,
    #[serde(default, deserialize_with = "json::optional")]
    amount_limits: Option<BySide>,
}

impl PayMethod {
    /// The amounts that it takes in that direction, where the server says.
    pub fn amount_limits(&self, direction: Direction) -> Option<AmountLimits> {
        let limits = self.amount_limits.as_ref()?;
        match direction {
            Direction::Payment => limits.pay,
            Direction::Payout => limits.payout,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
struct BySide {
    #[serde(default, deserialize_with = "json::optional")]
    pay: Option<AmountLimits>,
    #[serde(default, deserialize_with = "json::optional")]
    payout: Option<AmountLimits>,
}

/// The least and the most for one order, in major units.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct AmountLimits {
    /// The least.
    #[serde(default, deserialize_with = "units::optional")]
    pub min_amount: Option<Decimal>,
    /// The most.
    #[serde(default, deserialize_with = "units::optional")]
    pub max_amount: Option<Decimal>,
}

/// A country that the gateway serves.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Country {
    /// The two-letter code.
    pub country: String,
    /// The name to show.
    pub name: String,
    /// The name in other languages, by language tag.
    #[serde(default, deserialize_with = "translations")]
    pub name_i18n: BTreeMap<String, String>,
    /// The currencies that it takes there.
    #[serde(default, deserialize_with = "json::or_default")]
    pub currencies: Vec<Currency>,
}

/// The server's version.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Version {
    /// The version in the path, such as `v1`.
    pub major: String,
    /// The full version, such as `1.2.0`.
    pub version: String,
    /// The path that every endpoint is under.
    pub base_path: String,
}

#[derive(Deserialize)]
pub(crate) struct Banks {
    #[serde(deserialize_with = "json::or_default")]
    pub(crate) banks: Vec<Bank>,
}

#[derive(Deserialize)]
pub(crate) struct PayMethods {
    #[serde(deserialize_with = "json::or_default")]
    pub(crate) methods: Vec<PayMethod>,
}

#[derive(Deserialize)]
pub(crate) struct Countries {
    #[serde(deserialize_with = "json::or_default")]
    pub(crate) countries: Vec<Country>,
}

#[derive(Deserialize)]
pub(crate) struct Balances {
    #[serde(deserialize_with = "json::or_default")]
    pub(crate) balances: Vec<BalanceRow>,
}

#[derive(Deserialize)]
pub(crate) struct BalanceRow {
    currency: Currency,
    #[serde(deserialize_with = "units::signed")]
    available: Decimal,
    #[serde(deserialize_with = "units::signed")]
    frozen: Decimal,
}

impl From<BalanceRow> for Balance {
    fn from(row: BalanceRow) -> Self {
        let mut balance = Self::new(Money::new(row.available, row.currency));
        balance.frozen = Some(Money::new(row.frozen, row.currency));
        balance
    }
}

fn directions<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Direction>, D::Error> {
    let words = Value::deserialize(deserializer)?;
    let words = words.as_array().into_iter().flatten();
    Ok(words.filter_map(|word| super::direction(word.as_str()?)).collect())
}

/// The shape is not documented, so keep the entries that are text and let the rest go.
fn translations<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<BTreeMap<String, String>, D::Error> {
    let Value::Object(names) = Value::deserialize(deserializer)? else {
        return Ok(BTreeMap::new());
    };
    Ok(names.into_iter().filter_map(|(tag, name)| Some((tag, name.as_str()?.to_owned()))).collect())
}
