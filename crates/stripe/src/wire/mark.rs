//! The metadata by which we know our own payments and refunds among all of an account's.

use payloom_core::json;
use serde::Deserialize;

pub(crate) const SHOP: &str = "payloom";
pub(crate) const FLOW: &str = "payloom_flow";
pub(crate) const ORDER_ID: &str = "order_id";
pub(crate) const REFUND_ID: &str = "refund_id";

/// The `FLOW` of a PaymentIntent that is an order by itself, and the method that asks for one.
pub(crate) const INTENT: &str = "intent";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Mark {
    #[serde(rename = "payloom", deserialize_with = "json::optional_text")]
    pub(crate) shop: Option<String>,
    #[serde(rename = "payloom_flow", deserialize_with = "json::optional_text")]
    flow: Option<String>,
    order_id: Option<String>,
    refund_id: Option<String>,
}

impl Mark {
    pub(crate) fn order_id(&self, shop: &str) -> Option<&str> {
        self.order_id.as_deref().filter(|_| self.shop.as_deref() == Some(shop))
    }

    pub(crate) fn refund_id(&self, shop: &str) -> Option<&str> {
        self.order_id(shop).and(self.refund_id.as_deref())
    }

    /// Whether an intent with this mark belongs to a Checkout Session.
    pub(crate) fn is_of_session(&self) -> bool {
        self.flow.as_deref() != Some(INTENT)
    }
}
