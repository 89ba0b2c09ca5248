//! How ids, amounts, texts and times are written.

use std::ops::RangeInclusive;

use jiff::tz::{Offset, offset};
use payloom_core::{Currency, Error, Money, Result};

pub(crate) const CHINA: Offset = offset(8);
pub(crate) const CURRENCY: &str = "CNY";

pub(crate) const ORDER_ID: IdRule = IdRule { field: "order_id", length: 6..=32, marks: "_-|*" };
pub(crate) const REFUND_ID: IdRule = IdRule { field: "refund_id", length: 1..=64, marks: "_-|*@" };

pub(crate) struct IdRule {
    field: &'static str,
    length: RangeInclusive<usize>,
    marks: &'static str,
}

impl IdRule {
    pub(crate) fn allows(&self, id: &str) -> bool {
        self.length.contains(&id.len())
            && id.chars().all(|c| c.is_ascii_alphanumeric() || self.marks.contains(c))
    }

    pub(crate) fn check(&self, id: &str) -> Result<()> {
        if self.allows(id) {
            return Ok(());
        }
        let (least, most, marks) = (self.length.start(), self.length.end(), self.marks);
        let fault =
            format!("must be {least} to {most} ASCII letters, digits and `{marks}` at WeChat Pay");
        Err(Error::invalid_request(self.field, fault))
    }
}

pub(crate) fn to_fen(amount: Money) -> Result<i64> {
    if amount.currency() != CURRENCY {
        return Err(Error::invalid_request("currency", "must be CNY at WeChat Pay"));
    }
    amount.to_units(2)
}

/// A refund's notification names no currency.
pub(crate) fn from_fen(fen: i64, currency: Option<&str>) -> Result<Money> {
    Money::from_units(fen, 2, Currency::new(currency.unwrap_or(CURRENCY))?)
}

/// As many whole characters as fit in `bytes`.
pub(crate) fn shortened(text: &str, bytes: usize) -> &str {
    (0..=bytes).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}
