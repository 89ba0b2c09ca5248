use std::fmt;
use std::str::FromStr;

use payloom_core::{Direction, Error, Money, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// What happened to an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// The payment is checked and credited. It comes again only after `Reversed`.
    PaymentSucceeded,
    /// The payment failed, was cancelled, or never reached the provider. It can still succeed.
    PaymentFailed,
    /// The payment was not paid in time. It can still succeed.
    PaymentExpired,
    /// The payee has the money.
    PayoutSucceeded,
    /// The payout failed, was cancelled, or never reached the provider.
    PayoutFailed,
    /// Some or all of a payment went back to the payer.
    Refunded,
    /// A dispute began. No money has moved because of it.
    Disputed,
    /// A success was undone.
    Reversed,
    /// A person must decide something. The review has the same id as this event.
    ReviewOpened,
    /// A refund was not made, so `amount` stays with the shop. If `late` is set, it undoes a
    /// `Refunded`.
    RefundFailed,
    /// A person accepted that another sum was paid than was credited. `amount` is the difference,
    /// which is negative if less was paid.
    AmountCorrected,
    /// The payer's money is held. It is not paid until it is
    /// [captured](crate::Ledger::capture_payment). It comes again if a capture never arrived.
    PaymentAuthorized,
}

impl EventKind {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::PaymentSucceeded => "payment_succeeded",
            Self::PaymentFailed => "payment_failed",
            Self::PaymentExpired => "payment_expired",
            Self::PayoutSucceeded => "payout_succeeded",
            Self::PayoutFailed => "payout_failed",
            Self::Refunded => "refunded",
            Self::Disputed => "disputed",
            Self::Reversed => "reversed",
            Self::ReviewOpened => "review_opened",
            Self::RefundFailed => "refund_failed",
            Self::AmountCorrected => "amount_corrected",
            Self::PaymentAuthorized => "payment_authorized",
        }
    }
}

impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for EventKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        super::name::from_name(name)
    }
}

/// One thing that happened to an order, however many callbacks and queries told of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OrderEvent {
    /// Rises in the order of commits, so it serves as a cursor. A database that goes back to a
    /// backup can give an id out again.
    pub id: i64,
    /// Names this event and no other, even after a restore. Use it as an idempotency key.
    #[serde(default)]
    pub key: String,
    /// What happened. In JSON it is `type`.
    #[serde(rename = "type")]
    pub kind: EventKind,
    /// The merchant's id for the order.
    pub order_id: String,
    /// The provider's name in configuration.
    pub provider: String,
    /// The provider's id for the order.
    pub provider_ref: Option<String>,
    /// Payment or payout.
    pub direction: Direction,
    /// The money that was credited, refunded, reversed or put under review; otherwise the amount
    /// ordered.
    pub amount: Money,
    /// The order succeeded after it had failed, expired or been reversed, or was authorized after it
    /// had expired. For a refund that failed: it had been counted.
    pub late: bool,
    /// For a refund: the shop's id for it if known, or else the provider's.
    pub refund_id: Option<String>,
    /// Why, in the words of the provider or of the person who decided. For a review, its kind.
    /// For what a statement caused, its name and line.
    pub reason: Option<String>,
    /// When the ledger learned of it.
    pub created_at: Timestamp,
}

impl OrderEvent {
    /// Fills in the key. An id that is given out again is given at another time, so it takes no
    /// chance to keep keys apart. Consumers store keys: this recipe can never change.
    pub(crate) fn keyed(mut self) -> Self {
        if self.key.is_empty() {
            let (time, Self { id, kind, order_id, .. }) = (self.created_at.as_millisecond(), &self);
            let digest = Sha256::digest(format!("{id}\n{time}\n{kind}\n{order_id}"));
            self.key = hex::encode(&digest[..16]);
        }
        self
    }
}
