use std::fmt;

use payloom_core::Money;
use serde::{Deserialize, Serialize};

/// Where a refund stands in the ledger. While it is unknown, pending or has succeeded, its amount
/// cannot be refunded again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RefundStatus {
    /// Its create is under way, or its outcome is unknown. The workers find out.
    Unknown,
    /// Its create certainly did nothing. It may be sent again, corrected if need be.
    Refused,
    /// The provider has it, and the money has not gone back yet.
    Pending,
    /// The money has gone back. At some providers it can still fail.
    Succeeded,
    /// The money did not go back, or the create never arrived. Another try needs a new id.
    Failed,
}

impl RefundStatus {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Refused => "refused",
            Self::Pending => "pending",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
        }
    }

    /// Whether the refund still waits for its first outcome.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Unknown | Self::Pending)
    }
}

impl fmt::Display for RefundStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A refund as the ledger holds it, whether the ledger sent it or only heard of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RefundRecord {
    /// The merchant's id for the payment.
    pub order_id: String,
    /// The shop's id for the refund if it has one, or else the provider's.
    pub refund_id: String,
    /// The provider's id for the refund.
    pub refund_ref: Option<String>,
    /// Where it stands.
    pub status: RefundStatus,
    /// The amount of this refund alone.
    pub amount: Money,
    /// The payer's bank took the money back, after a dispute over part of the payment.
    pub chargeback: bool,
    /// Why its create failed, or why it failed.
    pub failure_reason: Option<String>,
}
