use std::fmt;

use payloom_core::{Money, StatementLine};
use serde::{Deserialize, Serialize};

use super::order::OrderStatus;

/// How a statement and the ledger disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DifferenceKind {
    /// The line and the ledger disagree on what happened.
    StatusDiffers,
    /// The line has other money than the ledger: another sum or currency, or a second payment.
    AmountDiffers,
    /// A refund that the ledger has not counted.
    RefundMissing,
    /// A line for no order that the ledger has at this provider.
    NotInLedger,
    /// An order that was credited within the statement's period, and is on none of its lines.
    NotInStatement,
}

impl DifferenceKind {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::StatusDiffers => "status_differs",
            Self::AmountDiffers => "amount_differs",
            Self::RefundMissing => "refund_missing",
            Self::NotInLedger => "not_in_ledger",
            Self::NotInStatement => "not_in_statement",
        }
    }
}

impl fmt::Display for DifferenceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// What has become of a difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Resolution {
    /// Nothing has been done about it.
    Open,
    /// The ledger has been brought into line.
    Settled,
    /// The workers are asking the provider.
    Checking,
    /// The order has a review that waits for a person.
    InReview,
    /// A query or a person has decided that the ledger stays as it is.
    Decided,
}

impl Resolution {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Settled => "settled",
            Self::Checking => "checking",
            Self::InReview => "in_review",
            Self::Decided => "decided",
        }
    }

    /// Whether the difference still waits for something.
    pub fn is_left(self) -> bool {
        !matches!(self, Self::Settled | Self::Decided)
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// One way in which a provider's statement and the ledger disagree.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Difference {
    /// Set when it is read from [`Ledger::differences`](crate::Ledger::differences).
    pub id: Option<i64>,
    /// How they disagree. In JSON it is `difference`.
    #[serde(rename = "difference")]
    pub kind: DifferenceKind,
    /// The merchant's id for the order, if the ledger or the line has one.
    pub order_id: Option<String>,
    /// The line's row in its file.
    pub line: Option<u64>,
    /// The provider's name in configuration.
    pub provider: String,
    /// The [name](crate::Statement::name) of the statement.
    pub statement: String,
    /// What the statement says.
    pub listed: Option<StatementLine>,
    /// The order's status when the difference was found.
    pub ledger_status: Option<OrderStatus>,
    /// What the ledger then had: the sum credited or else ordered, or the amount of the refund.
    pub ledger_amount: Option<Money>,
    /// What has become of it.
    pub resolution: Resolution,
}
