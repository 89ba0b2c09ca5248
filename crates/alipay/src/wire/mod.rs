//! Alipay's requests and replies, and the formats that they share.

pub(crate) mod envelope;
pub(crate) mod payment;
pub(crate) mod payout;
pub(crate) mod refund;

use jiff::{Timestamp, civil::DateTime, tz};
use payloom_core::{Error, Money, Result};

/// Alipay's times are all in this zone, and never say so.
pub(crate) const CHINA: tz::Offset = tz::offset(8);

const MOST_FEN: i64 = 100_000_000 * 100;

pub(crate) fn write_time(time: Timestamp) -> String {
    CHINA.to_datetime(time).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// A time that cannot be read is left out: it decides nothing about money.
pub(crate) fn read_time(text: Option<&str>) -> Option<Timestamp> {
    CHINA.to_timestamp(text?.parse::<DateTime>().ok()?).ok()
}

pub(crate) fn write_amount(amount: Money, least_fen: i64) -> Result<String> {
    if amount.currency() != "CNY" {
        return Err(Error::invalid_request("currency", "must be CNY"));
    }
    if !(least_fen..=MOST_FEN).contains(&amount.to_units(2)?) {
        let fault = format!("must be from 0.{least_fen:02} to {}", MOST_FEN / 100);
        return Err(Error::invalid_request("amount", fault));
    }
    amount.to_fixed(2)
}

pub(crate) fn read_amount(text: &str) -> Result<Money> {
    Money::parse(text, "CNY")
}

/// The number of an order or a refund, which is the request's `field`.
pub(crate) fn number<'a>(field: &str, id: &'a str) -> Result<&'a str> {
    if id.len() > 64 || !id.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-".contains(&b)) {
        return Err(Error::invalid_request(field, "must be up to 64 letters, digits, `_` and `-`"));
    }
    Ok(id)
}

/// Whether this is the id of an Alipay account.
pub(crate) fn is_account(id: &str) -> bool {
    id.len() == 16 && id.starts_with("2088") && id.bytes().all(|byte| byte.is_ascii_digit())
}
