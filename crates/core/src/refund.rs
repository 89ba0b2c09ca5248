use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Money, Status, text::redacted};

/// Money given back to a payer. A provider may name the payment by either id, or by neither.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refund {
    /// The provider's id for the refund, the same each time the callback is repeated.
    pub refund_ref: String,
    /// The merchant's id for the refund.
    pub refund_id: Option<String>,
    /// The merchant's id for the payment.
    pub order_id: Option<String>,
    /// The payment's `provider_ref`, or its `other_ref`.
    pub provider_ref: Option<String>,
    /// Where the refund stands. Only `Succeeded` means that money went back, and at some providers
    /// that can still turn to `Failed`.
    pub status: Status,
    /// The status in the provider's own words.
    pub raw_status: String,
    /// The amount of this refund alone.
    pub amount: Money,
    /// When the refund succeeded or failed.
    pub finished_at: Option<Timestamp>,
    /// Why the refund failed, in the provider's words. `Debug` hides them.
    pub failure_reason: Option<String>,
    /// The payer's bank took the money back, after a dispute over part of the payment.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub chargeback: bool,
}

impl Refund {
    /// A refund with only what every provider gives. Set the other fields afterwards.
    pub fn new(
        refund_ref: impl Into<String>,
        amount: Money,
        status: Status,
        raw_status: impl Into<String>,
    ) -> Self {
        Self {
            refund_ref: refund_ref.into(),
            refund_id: None,
            order_id: None,
            provider_ref: None,
            status,
            raw_status: raw_status.into(),
            amount,
            finished_at: None,
            failure_reason: None,
            chargeback: false,
        }
    }
}

impl fmt::Debug for Refund {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refund")
            .field("refund_ref", &self.refund_ref)
            .field("refund_id", &self.refund_id)
            .field("order_id", &self.order_id)
            .field("provider_ref", &self.provider_ref)
            .field("status", &self.status)
            .field("raw_status", &self.raw_status)
            .field("amount", &self.amount)
            .field("finished_at", &self.finished_at)
            .field("failure_reason", &redacted(&self.failure_reason))
            .field("chargeback", &self.chargeback)
            .finish()
    }
}
