//! The steps that an order can take, whoever asks: a control, the payment page or a stand-in.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::order::Order;
use super::profile::{Capability, Profile};
use super::records::OrderState;

/// How a dispute ends. The merchant loses a chargeback by `Cancel`, and wins it by either other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ruling {
    /// The order goes back to where it stood.
    Dismiss,
    /// The order is cancelled, and anything paid goes back.
    Cancel,
    /// The order is completed, even if it had been cancelled.
    Complete,
}

/// One move of an order. [`OrderHandle`](crate::OrderHandle) has a method for most.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// It is paid in full, or authorized if it is to be captured by hand.
    Settle,
    /// A payment is paid with this amount.
    SettleFor(Decimal),
    /// It fails.
    Fail,
    /// It is cancelled or rejected.
    Cancel,
    /// Nobody pays a payment in time.
    Expire,
    /// What was paid goes back.
    Reverse,
    /// The payer says that it is paid.
    ClaimPaid,
    /// It waits for its funds' release.
    AwaitRelease,
    /// A dispute opens.
    Dispute,
    /// The dispute ends.
    Resolve(Ruling),
    /// A chargeback of this amount opens.
    DisputeFor(Decimal),
    /// This much of an authorized payment is collected, and the rest released.
    Capture(Decimal),
}

impl Step {
    /// Completes "cannot …" in an error.
    pub(crate) fn verb(self) -> &'static str {
        match self {
            Self::Settle => "be settled",
            Self::SettleFor(_) => "be settled for another amount",
            Self::Fail => "fail",
            Self::Cancel => "be cancelled",
            Self::Expire => "expire",
            Self::Reverse => "be reversed",
            Self::ClaimPaid => "be claimed as paid",
            Self::AwaitRelease => "await release",
            Self::Dispute => "be disputed",
            Self::Resolve(_) => "have a dispute resolved",
            Self::DisputeFor(_) => "be disputed in part",
            Self::Capture(_) => "be captured",
        }
    }

    /// What a provider must be capable of.
    pub(crate) fn needs(self) -> Option<Capability> {
        match self {
            Self::SettleFor(_) => Some(Capability::OtherAmounts),
            Self::Cancel => Some(Capability::Cancel),
            Self::ClaimPaid | Self::AwaitRelease => Some(Capability::Escrow),
            Self::Dispute | Self::Resolve(_) => Some(Capability::Disputes),
            Self::DisputeFor(_) => Some(Capability::Chargebacks),
            Self::Settle | Self::Fail | Self::Expire | Self::Reverse | Self::Capture(_) => None,
        }
    }

    pub(crate) fn may_follow(self, state: OrderState, profile: &Profile) -> bool {
        use OrderState::*;
        let is_final = profile.has(Capability::FinalEndings);
        match self {
            _ if is_final && matches!(state, Cancelled | Expired | Reversed) => false,
            Self::Fail | Self::Cancel | Self::Expire | Self::ClaimPaid
                if is_final && state == Failed =>
            {
                true
            }
            Self::Capture(_) => state == Authorized,
            Self::Settle | Self::SettleFor(_) => {
                !matches!(state, Succeeded | Disputed | Authorized)
            }
            Self::Fail if state == Authorized => false,
            Self::Fail | Self::Cancel => state.is_open() || state == Expired,
            Self::Expire => state.is_open(),
            Self::Reverse => state == Succeeded,
            Self::ClaimPaid => state == Pending,
            Self::AwaitRelease => matches!(state, Pending | ClaimedPaid),
            Self::Dispute if !profile.has(Capability::Chargebacks) => state != Disputed,
            Self::Dispute | Self::DisputeFor(_) => state == Succeeded,
            Self::Resolve(_) => state == Disputed,
        }
    }

    /// The state and the amount paid after this step.
    pub(crate) fn outcome(self, order: &Order) -> (OrderState, Decimal) {
        use OrderState::*;
        let nothing = Decimal::ZERO;
        match self {
            Self::Settle if order.manual_capture => (Authorized, nothing),
            Self::Settle | Self::Resolve(Ruling::Complete) => (Succeeded, order.amount),
            Self::SettleFor(paid) | Self::Capture(paid) => (Succeeded, paid),
            Self::Fail => (Failed, nothing),
            Self::Reverse => (Reversed, nothing),
            Self::Resolve(Ruling::Cancel) if order.undisputed == Succeeded => (Reversed, nothing),
            Self::Cancel | Self::Resolve(Ruling::Cancel) => (Cancelled, nothing),
            Self::Expire => (Expired, nothing),
            Self::ClaimPaid => (ClaimedPaid, nothing),
            Self::AwaitRelease => (Releasing, nothing),
            Self::Dispute | Self::DisputeFor(_) => (Disputed, order.paid),
            Self::Resolve(Ruling::Dismiss) => (order.undisputed, order.paid),
        }
    }
}
