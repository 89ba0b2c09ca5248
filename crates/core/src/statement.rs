//! A provider's own list of the money that moved.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Error, Money, Result, Status};

/// Asks for one page of the statement of a period.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct StatementQuery {
    start: Timestamp,
    end: Timestamp,
    cursor: Option<String>,
}

impl StatementQuery {
    /// The first page of what moved at or after `start`, and before `end`.
    ///
    /// # Errors
    /// `InvalidRequest` unless `end` is after `start`.
    pub fn new(start: Timestamp, end: Timestamp) -> Result<Self> {
        if end <= start {
            let fault = format!("must end after it starts, and is from {start} to {end}");
            return Err(Error::invalid_request("period", fault));
        }
        Ok(Self { start, end, cursor: None })
    }

    /// Asks for a later page, by the [`next`](StatementPage::next) of the one before it.
    #[must_use]
    pub fn with_cursor(mut self, cursor: impl Into<String>) -> Self {
        self.cursor = Some(cursor.into());
        self
    }

    /// The first moment of the period.
    pub fn start(&self) -> Timestamp {
        self.start
    }

    /// The first moment after the period.
    pub fn end(&self) -> Timestamp {
        self.end
    }

    /// Where the page begins, unless it is the first.
    pub fn cursor(&self) -> Option<&str> {
        self.cursor.as_deref()
    }
}

/// Some lines of a statement, in any order.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StatementPage {
    /// There may be none, even when more pages follow.
    pub lines: Vec<StatementLine>,
    /// The cursor of the next page. Only `None` ends the statement.
    pub next: Option<String>,
}

impl StatementPage {
    /// A page, and the cursor of the next if there is one.
    pub fn new(lines: Vec<StatementLine>, next: Option<String>) -> Self {
        Self { lines, next }
    }
}

/// One line of a statement. It names its order by either id, or by both.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StatementLine {
    /// Its row in a file, counted from 1. A provider's call leaves it out.
    pub number: Option<u64>,
    /// The merchant's id for the payment or payout.
    pub order_id: Option<String>,
    /// The order's `provider_ref`, or its `other_ref`.
    pub provider_ref: Option<String>,
    /// What the line is about.
    #[serde(rename = "type")]
    pub kind: LineKind,
    /// `Succeeded`, `Failed` or `Pending`: of the refund or reversal, if the line is one.
    pub status: Status,
    /// Never negative, before fees, and in the order's own currency. The currency is `XXX` when the
    /// statement names none.
    pub amount: Money,
    /// What the provider charged, perhaps in another currency. It is negative when given back.
    pub fee: Option<Money>,
    /// The merchant's id for a refund. With no `refund_ref`, it may be the provider's instead.
    pub refund_id: Option<String>,
    /// The provider's id for a refund, or for the dispute behind a reversal.
    pub refund_ref: Option<String>,
    /// When it happened, by the provider's clock.
    pub time: Option<Timestamp>,
}

impl StatementLine {
    /// A line with only what every statement gives. Set the other fields afterwards.
    pub fn new(kind: LineKind, status: Status, amount: Money) -> Self {
        Self {
            number: None,
            order_id: None,
            provider_ref: None,
            kind,
            status,
            amount,
            fee: None,
            refund_id: None,
            refund_ref: None,
            time: None,
        }
    }
}

/// What a line of a statement is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LineKind {
    /// A payment.
    Payment,
    /// A payout.
    Payout,
    /// A payment or a payout. The statement does not say which.
    Order,
    /// A refund of a payment.
    Refund,
    /// A chargeback, or a payout that came back.
    Reversal,
    /// Something that belongs to no order, such as a monthly fee or a transfer to the merchant's bank.
    /// With the status `Pending` it is a line that could not be placed, which a person should look at.
    Other,
}

impl LineKind {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Payment => "payment",
            Self::Payout => "payout",
            Self::Order => "order",
            Self::Refund => "refund",
            Self::Reversal => "reversal",
            Self::Other => "other",
        }
    }
}

impl fmt::Display for LineKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
