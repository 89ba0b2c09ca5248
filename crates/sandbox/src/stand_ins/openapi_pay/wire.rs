//! The envelope, and how the server writes amounts, times and numbers.

use jiff::Timestamp;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::{Value, json};

use crate::credentials::{WALLETS_PAY_SECRET, WALLETS_PAYOUT_SECRET};
use crate::fields::Invalid;
use crate::model::records::Direction::{self, Payment, Payout};
use crate::stand_in::{Order, Reply};

pub(super) const BASE_PATH: &str = "/api/open/v1";

#[derive(Debug)]
pub(super) struct Refusal {
    pub status: u16,
    pub code: u32,
    pub message: String,
    pub data: Value,
}

impl Refusal {
    /// A business failure, which comes with HTTP 200.
    pub(super) fn new(code: u32, message: &str) -> Self {
        Self { status: 200, code, message: message.to_owned(), data: Value::Null }
    }

    pub(super) fn http(status: u16, message: &str) -> Self {
        Self { status, ..Self::new(status.into(), message) }
    }

    pub(super) fn into_reply(self) -> Reply {
        let body = json!({ "code": self.code, "message": self.message, "data": self.data });
        Reply::json(self.status, &body)
    }
}

impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        Self::new(100_001, &invalid.0)
    }
}

pub(super) fn secret(direction: Direction) -> &'static str {
    match direction {
        Payment => WALLETS_PAY_SECRET,
        Payout => WALLETS_PAYOUT_SECRET,
    }
}

/// The names of the provider's number and the merchant's.
pub(super) fn number_fields(direction: Direction) -> (&'static str, &'static str) {
    match direction {
        Payment => ("order_no", "out_order_no"),
        Payout => ("payout_no", "out_payout_no"),
    }
}

pub(super) fn order_type(order: &Order) -> &'static str {
    if order.is_payment() { "pay" } else { "payout" }
}

/// As JavaScript's `toISOString` writes it.
pub(super) fn iso_time(time: Timestamp) -> String {
    format!("{time:.3}")
}

/// openapi-pay counts in ten-thousandths.
pub(super) fn to_units(value: Decimal) -> i64 {
    let limit = if value.is_sign_negative() { i64::MIN } else { i64::MAX };
    (value * Decimal::from(10_000)).to_i64().unwrap_or(limit)
}

pub(super) fn from_units(units: i64) -> Decimal {
    Decimal::new(units, 4)
}
