use payloom_core::{Money, Timestamp};
use serde::{Deserialize, Serialize};

use super::review::Reported;

/// One line of an order's history, which is only ever added to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct HistoryEntry {
    /// When the ledger learned of it.
    pub created_at: Timestamp,
    /// What it was. In JSON its fields stand beside the others, and its name is `type`.
    #[serde(flatten)]
    pub fact: Fact,
    /// Why, in the words of the provider or of the person who decided. Pruning removes it.
    pub reason: Option<String>,
}

/// What an order's history records.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fact {
    /// A provider said something that it had not said in that way before, or that changed the order.
    #[non_exhaustive]
    Observation {
        /// How it came.
        source: ObservationSource,
        /// The merchant's account that it came from, as `TYPE:ID`.
        account: Option<String>,
        /// What was said. `None` is a query's "not found", or a statement that lacks the order.
        reported: Option<Reported>,
    },
    /// Money moved. An order's movements add up to what the shop has gained or spent by it.
    #[non_exhaustive]
    Movement {
        /// Why it moved.
        kind: MovementKind,
        /// Positive when money came to the shop, and negative when it left. Fees are not taken off.
        amount: Money,
        /// What the provider charged.
        fee: Option<Money>,
        /// The refund that it belongs to.
        refund_id: Option<String>,
        /// It was worked out when the ledger was upgraded, from an event or from the order's totals.
        migrated: bool,
    },
    /// A person, or the shop's own code, decided something.
    #[non_exhaustive]
    Decision {
        /// What was decided.
        action: Action,
        /// The name given to [`acting_as`](crate::Ledger::acting_as).
        by: Option<String>,
    },
}

/// How a provider's word reached the ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ObservationSource {
    /// In the reply to a create, refund, capture or cancel.
    Reply,
    /// In a signed callback.
    Callback,
    /// In the answer to a query.
    Query,
    /// In a statement. The entry's reason names the statement and its line.
    Statement,
}

impl ObservationSource {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Reply => "reply",
            Self::Callback => "callback",
            Self::Query => "query",
            Self::Statement => "statement",
        }
    }
}

/// Why money moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MovementKind {
    /// A payer paid, whether or not the order was credited for it.
    Payment,
    /// A payee was paid.
    Payout,
    /// Money went back to a payer.
    Refund,
    /// A payment or payout was undone.
    Reversal,
    /// An earlier movement was for another sum, or a refund was not made after all.
    Correction,
    /// The provider named its fee later. The amount is zero.
    Fee,
}

impl MovementKind {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Payment => "payment",
            Self::Payout => "payout",
            Self::Refund => "refund",
            Self::Reversal => "reversal",
            Self::Correction => "correction",
            Self::Fee => "fee",
        }
    }
}

/// What was decided about an order. Each is named after the method that does it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Action {
    /// [`Ledger::accept_review`](crate::Ledger::accept_review).
    AcceptReview,
    /// [`Ledger::reject_review`](crate::Ledger::reject_review).
    RejectReview,
    /// [`Ledger::mark_succeeded`](crate::Ledger::mark_succeeded).
    MarkSucceeded,
    /// [`Ledger::mark_failed`](crate::Ledger::mark_failed).
    MarkFailed,
    /// [`Ledger::force_failed`](crate::Ledger::force_failed).
    ForceFailed,
    /// [`Ledger::mark_reversed`](crate::Ledger::mark_reversed).
    MarkReversed,
    /// [`Ledger::undo_mark`](crate::Ledger::undo_mark).
    UndoMark,
    /// [`Ledger::record_refund`](crate::Ledger::record_refund).
    RecordRefund,
    /// [`Ledger::undo_refund`](crate::Ledger::undo_refund).
    UndoRefund,
    /// [`Ledger::cancel_sale`](crate::Ledger::cancel_sale).
    CancelSale,
    /// [`Ledger::decline_sale`](crate::Ledger::decline_sale).
    DeclineSale,
    /// [`Ledger::create_refund`](crate::Ledger::create_refund).
    CreateRefund,
    /// [`Ledger::capture_payment`](crate::Ledger::capture_payment).
    CapturePayment,
    /// [`Ledger::cancel_payment`](crate::Ledger::cancel_payment).
    CancelPayment,
    /// [`Ledger::discard_parked`](crate::Ledger::discard_parked).
    DiscardParked,
}

impl Action {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::AcceptReview => "accept_review",
            Self::RejectReview => "reject_review",
            Self::MarkSucceeded => "mark_succeeded",
            Self::MarkFailed => "mark_failed",
            Self::ForceFailed => "force_failed",
            Self::MarkReversed => "mark_reversed",
            Self::UndoMark => "undo_mark",
            Self::RecordRefund => "record_refund",
            Self::UndoRefund => "undo_refund",
            Self::CancelSale => "cancel_sale",
            Self::DeclineSale => "decline_sale",
            Self::CreateRefund => "create_refund",
            Self::CapturePayment => "capture_payment",
            Self::CancelPayment => "cancel_payment",
            Self::DiscardParked => "discard_parked",
        }
    }
}
