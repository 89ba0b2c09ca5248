use std::fmt;
use std::str::FromStr;

use payloom_core::{Direction, Error, Money, NextSteps, Payee, Timestamp};
use serde::{Deserialize, Serialize};

use super::doubt::Doubt;
use super::refund::RefundRecord;

/// Where an order stands in the ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OrderStatus {
    /// A create is under way, or its outcome is unknown. The workers find out.
    Unknown,
    /// The create certainly did nothing. The same request may be sent again.
    Refused,
    /// Waiting for the payer, or for the provider to begin.
    Pending,
    /// Under way, and not yet settled.
    Processing,
    /// In a dispute, which may end either way.
    Disputed,
    /// The money moved, and it passed every check or a person accepted it.
    Succeeded,
    /// The money did not move, or the create never arrived.
    Failed,
    /// Called off before money moved.
    Cancelled,
    /// A payment that was not paid in time. It can still succeed.
    Expired,
    /// It succeeded, and then the money went back.
    Reversed,
    /// The payer's money is held, and is not yours until it is
    /// [captured](crate::Ledger::capture_payment).
    Authorized,
}

impl OrderStatus {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Refused => "refused",
            Self::Pending => "pending",
            Self::Processing => "processing",
            Self::Disputed => "disputed",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
            Self::Reversed => "reversed",
            Self::Authorized => "authorized",
        }
    }

    /// Whether the order still waits for its first outcome.
    pub fn is_open(self) -> bool {
        use OrderStatus::*;
        matches!(self, Unknown | Pending | Processing | Authorized | Disputed)
    }
}

impl fmt::Display for OrderStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for OrderStatus {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        super::name::from_name(name)
    }
}

/// A payment or payout, as the ledger holds it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OrderRecord {
    /// The merchant's id for the order. No two orders in a ledger share one.
    pub order_id: String,
    /// The provider's name in configuration.
    pub provider: String,
    /// The merchant's account that it was sent to, as `TYPE:ID`, if the provider names one.
    pub account: Option<String>,
    /// The provider's id for the order.
    pub provider_ref: Option<String>,
    /// Payment or payout.
    pub direction: Direction,
    /// Where the order stands.
    pub status: OrderStatus,
    /// The last status that counted, in the provider's own words.
    pub raw_status: Option<String>,
    /// The amount ordered.
    pub amount: Money,
    /// The amount credited, once the order has succeeded.
    pub paid_amount: Option<Money>,
    /// The amount of a capture that has been sent, while the order is still authorized.
    pub capture_amount: Option<Money>,
    /// The sum of refunds that have gone back.
    pub refunded_amount: Option<Money>,
    /// What was paid, less each refund that has been made or may be. `None` while no refund would
    /// be sent, as for a payment that is unpaid, in doubt or in review.
    pub refundable_amount: Option<Money>,
    /// The payment's refunds, in any status, whoever made them.
    pub refunds: Vec<RefundRecord>,
    /// Money that moved for this order, is not credited, and has not been returned.
    pub uncredited_amount: Option<Money>,
    /// The provider's fee.
    pub fee: Option<Money>,
    /// What is left after the fee.
    pub net_amount: Option<Money>,
    /// It succeeded after it had failed, expired or been reversed.
    pub late: bool,
    /// It has an open review.
    pub in_review: bool,
    /// A dispute over it is open, whatever its status.
    pub in_dispute: bool,
    /// Why `status`, or that of a refund, may be wrong, while the ledger is finding out.
    pub doubt: Option<Doubt>,
    /// Why its create failed, or why it failed or was reversed.
    pub failure_reason: Option<String>,
    /// How the payer goes on to pay.
    pub next_steps: NextSteps,
    /// Where a payout goes. It is personal, so it is left out of JSON.
    #[serde(skip)]
    pub payee: Option<Payee>,
    /// The sink that a payment's sale is reported to.
    pub sink: Option<String>,
    /// The id under which it is reported.
    pub sale_id: Option<String>,
    /// When the ledger recorded it.
    pub created_at: Timestamp,
    /// When it last changed.
    pub updated_at: Timestamp,
    /// When it succeeded or failed, if the provider said.
    pub finished_at: Option<Timestamp>,
    /// When a pending payment expires, or the hold of an authorized one lapses.
    pub expires_at: Option<Timestamp>,
    /// When a worker will next poll it. [Re-checks](crate::Settings::recheck) are not shown.
    pub due_at: Option<Timestamp>,
    /// Its details and events have been [pruned](crate::Ledger::prune).
    pub pruned: bool,
}
