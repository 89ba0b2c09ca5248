use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Direction, Order, Refund, text::redacted};

/// What a verified callback says.
///
/// It is true as of when the provider sent it. Providers repeat and reorder callbacks, so make
/// the handler safe to repeat, or use the ledger. In JSON the variant's name is the field `type`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// News of a payment, in any status. Ask [`Order::is_paid`] before crediting it.
    Payment(Order),
    /// News of a payout, in any status.
    Payout(Order),
    /// News of a refund of a payment.
    Refund(Refund),
    /// Something that moves no money. Acknowledge it like the rest.
    Other(Notice),
}

impl Event {
    /// The merchant's id of the order concerned, when the provider gave it.
    pub fn order_id(&self) -> Option<&str> {
        match self {
            Self::Payment(order) | Self::Payout(order) => Some(&order.order_id),
            Self::Refund(refund) => refund.order_id.as_deref(),
            Self::Other(notice) => notice.order_id.as_deref(),
        }
    }
}

impl From<Order> for Event {
    fn from(order: Order) -> Self {
        match order.direction {
            Direction::Payment => Self::Payment(order),
            Direction::Payout => Self::Payout(order),
        }
    }
}

/// A verified callback that moves no money, such as the answer to a support ticket.
///
/// If it names an order that can be queried, the ledger queries it. So a provider can give a notice
/// for news that only a query can describe, such as a dispute.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// What it is about, such as `ticket`.
    pub topic: String,
    /// The provider's id for the thing that it is about.
    pub notice_ref: Option<String>,
    /// The merchant's id for the order concerned.
    pub order_id: Option<String>,
    /// That order's `provider_ref`, or its `other_ref`.
    pub provider_ref: Option<String>,
    /// Whether that order is a payment or a payout.
    pub direction: Option<Direction>,
    /// Its status in the provider's own words.
    pub raw_status: Option<String>,
    /// Its text. That may hold personal details, so `Debug` hides it.
    pub text: Option<String>,
    /// The provider's id for this one message, where it can send several about the same thing.
    pub reply_id: Option<String>,
}

impl Notice {
    /// A notice about `topic`. Set the other fields afterwards.
    pub fn new(topic: impl Into<String>) -> Self {
        Self {
            topic: topic.into(),
            notice_ref: None,
            order_id: None,
            provider_ref: None,
            direction: None,
            raw_status: None,
            text: None,
            reply_id: None,
        }
    }
}

impl fmt::Debug for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notice")
            .field("topic", &self.topic)
            .field("notice_ref", &self.notice_ref)
            .field("order_id", &self.order_id)
            .field("provider_ref", &self.provider_ref)
            .field("direction", &self.direction)
            .field("raw_status", &self.raw_status)
            .field("text", &redacted(&self.text))
            .field("reply_id", &self.reply_id)
            .finish()
    }
}
