//! The truth: what really happened, whatever the merchant was told.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Which way an order moves money.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// From a payer to the merchant.
    Payment,
    /// From the merchant to a payee.
    Payout,
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Payment => "payment",
            Self::Payout => "payout",
        })
    }
}

/// Where an order really stands. A provider may tell less: `wallets` calls an expired payment
/// `pending`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OrderState {
    /// Created, and not yet paid.
    Pending,
    /// The payer says it is paid, and nobody has confirmed that (exchange status 2).
    ClaimedPaid,
    /// Waiting for the funds' release (exchange status 7).
    Releasing,
    /// Under dispute (exchange status 6).
    Disputed,
    /// The money moved.
    Succeeded,
    /// It failed.
    Failed,
    /// It was cancelled or rejected.
    Cancelled,
    /// Nobody paid in time.
    Expired,
    /// The money moved, and then went back.
    Reversed,
    /// The payer's money is held, and waits for the merchant to capture it.
    Authorized,
}

impl OrderState {
    /// Whether it is pending, claimed as paid, waiting for release or authorized.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Pending | Self::ClaimedPaid | Self::Releasing | Self::Authorized)
    }
}

impl fmt::Display for OrderState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pending => "pending",
            Self::ClaimedPaid => "claimed_paid",
            Self::Releasing => "releasing",
            Self::Disputed => "disputed",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
            Self::Reversed => "reversed",
            Self::Authorized => "authorized",
        })
    }
}

/// One order that a provider really made.
///
/// Amounts in every record have two decimal places, or more where the value needs them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OrderRecord {
    /// The stand-in's name, such as `wallets`.
    pub provider: String,
    /// Payment or payout.
    pub direction: Direction,
    /// The merchant's number. At the exchange, two orders can share one.
    pub order_id: String,
    /// The provider's number.
    pub provider_ref: String,
    /// Where it stands.
    pub state: OrderState,
    /// The currency, in upper case.
    pub currency: String,
    /// What was ordered.
    pub amount: String,
    /// What the payer paid or the payee received, before refunds. Zero after a reversal.
    pub paid_amount: String,
    /// The sum of its refunds that succeeded.
    pub refunded_amount: String,
    /// The sum of the chargebacks that the merchant lost.
    #[serde(default)]
    pub charged_back_amount: String,
    /// The payee's account, for a payout made through an API.
    pub account: Option<String>,
    /// The payment page, for a payment.
    pub link: Option<String>,
}

/// One refund that a provider really made.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RefundRecord {
    /// The stand-in's name, such as `cards`.
    pub provider: String,
    /// The merchant's number for the payment.
    pub order_id: String,
    /// The merchant's number for the refund. One made by a control has none.
    pub refund_id: Option<String>,
    /// The provider's number for the refund.
    pub refund_ref: String,
    /// `Pending`, `Succeeded` or `Failed`.
    pub state: OrderState,
    /// The currency, in upper case.
    pub currency: String,
    /// What goes back.
    pub amount: String,
}

/// One order as a sink holds it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SaleRecord {
    /// The merchant's number.
    pub order_id: String,
    /// The sink's word. At Aeris: `CONFIRMED`, `PARTIALLY_CANCELLED`, `CANCELLED` or `DECLINED`.
    pub status: String,
    /// The currency, in upper case.
    pub currency: String,
    /// The total first reported.
    pub amount: String,
    /// What still counts towards a commission.
    pub net_amount: String,
    /// What refunds and a cancel have taken off.
    pub refunded_amount: String,
    /// The click (`cb_aev`) that is credited.
    pub click_id: Option<String>,
}

/// The merchant's money in one currency at one provider.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BalanceRecord {
    /// The stand-in's name, such as `wallets`.
    pub provider: String,
    /// The currency, in upper case.
    pub currency: String,
    /// What a payout may use.
    pub available: String,
    /// What unfinished payouts hold, fees included.
    pub frozen: String,
}

/// One callback and every attempt to deliver it. A repeated callback has two records.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallbackRecord {
    /// The stand-in's name, such as `wallets`.
    pub provider: String,
    /// The order's direction.
    pub direction: Direction,
    /// The merchant's number for the order.
    pub order_id: String,
    /// The provider's number for the order.
    pub provider_ref: String,
    /// `payment`, `payout`, `refund`, or a kind of the stand-in's own, such as `ticket` or
    /// `charge.succeeded`.
    pub kind: String,
    /// The order's state when the callback was written.
    pub order_state: OrderState,
    /// Where it goes.
    pub url: String,
    /// The body, as it was first written.
    pub body: String,
    /// How its delivery stands.
    pub state: CallbackState,
    /// The finished attempts, oldest first.
    pub attempts: Vec<AttemptRecord>,
    /// It was acknowledged after a later, different callback for the same order.
    pub overtaken: bool,
}

/// How the delivery of a callback stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CallbackState {
    /// Waiting for an attempt, or in one.
    Pending,
    /// The receiver answered as this provider requires.
    Acknowledged,
    /// A fault dropped it: it was never sent.
    Dropped,
    /// Every attempt on the provider's schedule failed.
    Abandoned,
}

/// One attempt to deliver a callback.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AttemptRecord {
    /// The receiver's HTTP status, if it answered.
    pub status: Option<u16>,
    /// Why the attempt failed. `None` if it was acknowledged.
    pub error: Option<String>,
}

/// How often faults have struck, at all providers together, whether injected or drawn by chance.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FaultCounts {
    /// Every request to a provider's API, struck or not.
    pub requests: u64,
    /// Requests that were applied and got no reply.
    pub lost_replies: u64,
    /// Requests that were not applied and got no reply.
    pub lost_requests: u64,
    /// Requests that were applied at once and answered late.
    pub delayed_replies: u64,
    /// Requests that were held back before they were applied.
    pub delayed_requests: u64,
    /// Requests that a fault answered in the provider's place.
    pub replaced_replies: u64,
    /// Callbacks that were never sent.
    pub dropped_callbacks: u64,
    /// Callbacks that were sent twice.
    pub repeated_callbacks: u64,
    /// Callbacks that were held back, for a time or until another was sent.
    pub delayed_callbacks: u64,
}
