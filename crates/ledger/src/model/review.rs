use std::fmt;
use std::str::FromStr;

use payloom_core::{Direction, Error, Money, Status, Timestamp};
use serde::{Deserialize, Serialize};

/// Why a person must decide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReviewKind {
    /// The news came from another provider than the order's.
    WrongProvider,
    /// A payment was reported as a payout, or the other way round.
    WrongDirection,
    /// The provider's id is not the one that it first gave the order.
    WrongReference,
    /// The currency is not the one ordered.
    WrongCurrency,
    /// The provider has the order for another amount.
    WrongAmount,
    /// Less was paid than ordered.
    Underpaid,
    /// More was paid than ordered.
    Overpaid,
    /// The news contradicts what is known, and no query could settle it.
    Contradiction,
    /// A payout that had failed, or come back, was paid. Check that it was not sent again.
    PaidAfterFailure,
    /// A refund is for more than remains, in another currency, or has changed its amount.
    WrongRefund,
    /// The provider had an order under this id before the ledger sent it. Accept only if it is
    /// this very order: check its payee or payer.
    AlreadyExisted,
    /// The sum ordered was paid after all, and another is credited.
    AmountChanged,
    /// The provider used a word that payloom does not know. It is in `raw_status`.
    UnknownStatus,
    /// The order or a refund has long been in doubt, and the provider gives no answer that can be
    /// used. Accept a refund if it was made, and reject it if it was not.
    Unanswered,
    /// A refund may be one that is counted already, under another id. Accept if they are two.
    DuplicateRefund,
    /// The shop has kept more of a sale than its sink holds, and a sink's total cannot be raised.
    /// In `reported`, `amount` is what the shop kept and `paid_amount` what the sink holds.
    SaleShort,
    /// The order was credited for a payment elsewhere, and now its own has been made too. That money
    /// is uncredited, whatever is decided.
    PaidTwice,
    /// A refund that had been given up was made after all. It counts, whatever is decided. Check that
    /// the payer was not refunded another way too.
    RefundedAfterFailure,
    /// The order is credited, its provider's statement lacks it, and nobody can be asked. Accept to
    /// reverse it. A later statement that has it settles the review.
    NotInStatement,
}

impl ReviewKind {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::WrongProvider => "wrong_provider",
            Self::WrongDirection => "wrong_direction",
            Self::WrongReference => "wrong_reference",
            Self::WrongCurrency => "wrong_currency",
            Self::WrongAmount => "wrong_amount",
            Self::Underpaid => "underpaid",
            Self::Overpaid => "overpaid",
            Self::Contradiction => "contradiction",
            Self::PaidAfterFailure => "paid_after_failure",
            Self::WrongRefund => "wrong_refund",
            Self::AlreadyExisted => "already_existed",
            Self::AmountChanged => "amount_changed",
            Self::UnknownStatus => "unknown_status",
            Self::Unanswered => "unanswered",
            Self::DuplicateRefund => "duplicate_refund",
            Self::SaleShort => "sale_short",
            Self::PaidTwice => "paid_twice",
            Self::RefundedAfterFailure => "refunded_after_failure",
            Self::NotInStatement => "not_in_statement",
        }
    }
}

impl fmt::Display for ReviewKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for ReviewKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        super::name::from_name(name)
    }
}

/// Whether a review has been decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReviewStatus {
    /// It waits for a person.
    Open,
    /// What was reported has been applied.
    Accepted,
    /// What was reported does not count.
    Rejected,
    /// A later answer or mark left nothing to decide.
    Settled,
}

impl ReviewStatus {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Accepted => "accepted",
            Self::Rejected => "rejected",
            Self::Settled => "settled",
        }
    }
}

impl fmt::Display for ReviewStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for ReviewStatus {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        super::name::from_name(name)
    }
}

/// Notification of an order that the ledger did not apply by itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Review {
    /// The id of the event that opened it.
    pub id: i64,
    /// Why a person must decide.
    pub kind: ReviewKind,
    /// Whether it has been decided.
    pub status: ReviewStatus,
    /// The merchant's id for the order.
    pub order_id: String,
    /// The order's provider.
    pub provider: String,
    /// The provider's id for the order.
    pub provider_ref: Option<String>,
    /// The order's direction.
    pub direction: Direction,
    /// The amount ordered.
    pub amount: Money,
    /// What was reported.
    pub reported: Reported,
    /// When it opened.
    pub opened_at: Timestamp,
    /// When it was decided.
    pub decided_at: Option<Timestamp>,
    /// Who decided it: the name given to [`acting_as`](crate::Ledger::acting_as).
    pub decided_by: Option<String>,
    /// The reason given with the decision.
    pub reason: Option<String>,
}

/// What a provider said about an order, or about a refund of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reported {
    /// The provider that said it.
    pub provider: String,
    /// Its id for the order.
    pub provider_ref: Option<String>,
    /// Payment or payout.
    pub direction: Direction,
    /// The status of the order or refund.
    pub status: Status,
    /// The amount ordered, or the amount of the refund.
    pub amount: Option<Money>,
    /// The amount really paid.
    pub paid_amount: Option<Money>,
    /// Set if this is about a refund.
    pub refund_id: Option<String>,
    /// The status in the provider's own words.
    pub raw_status: Option<String>,
    /// When the order succeeded or failed, by the provider's clock.
    pub finished_at: Option<Timestamp>,
}
