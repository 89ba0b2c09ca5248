//! The actions that only this stand-in has.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::money;
use super::payment::{INTENT, SESSION};
use super::webhooks::OTHER_MODE;
use crate::error::{Error, Result};
use crate::model::amount;
use crate::model::records::Direction;
use crate::stand_in::{Account, Order, Step, Value, json};

/// A 500 that waits for the next POST. Unlike a fault's, it is kept under the idempotency key.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ServerError {
    #[serde(default)]
    pub after_applying: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Foreign {
    amount: Option<String>,
    currency: Option<String>,
    metadata: BTreeMap<String, String>,
    session: bool,
}

pub(super) fn read<T: DeserializeOwned>(body: &Value) -> Result<T> {
    let body = if body.is_null() { &json!({}) } else { body };
    T::deserialize(body).map_err(|error| Error::invalid(format!("the body is not valid: {error}")))
}

pub(super) fn read_nothing(body: &Value) -> Result<()> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Nothing {}
    read(body).map(|Nothing {}| ())
}

/// Sends a live event that calls the order paid. The order does not change.
pub(super) fn other_mode_event(
    account: &mut Account<'_>,
    order: &Order,
    body: &Value,
) -> Result<()> {
    read_nothing(body)?;
    account.check_aimed(order)?;
    account.notify(order, None, OTHER_MODE, Value::Null)
}

/// Makes and pays a payment as another program on the same account would.
pub(super) fn foreign_payment(account: &mut Account<'_>, body: &Value) -> Result<Value> {
    let Foreign { amount, currency, metadata, session } = read(body)?;
    let currency = amount::parse_currency(currency.as_deref().unwrap_or("USD"))?;
    let places = if money::WHOLE.contains(&currency.as_str()) { 0 } else { 2 };
    let amount = amount::parse_positive(amount.as_deref().unwrap_or("100"), places)?;
    // Its metadata may repeat one of the merchant's order ids, which must go on naming that order.
    let number = account.next_number(if session { SESSION } else { INTENT });
    let mut order = Order::new(Direction::Payment, &number, amount, &currency);
    order.provider_ref = number;
    order.extra = json!({
        "capture_method": "automatic_async",
        "metadata": metadata,
        "payment_method_types": ["card"],
        "session": { "metadata": metadata },
    });
    let order = account.open(order)?;
    Ok(json!(account.step(&order, Step::Settle)?.record()))
}
