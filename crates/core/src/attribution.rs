use std::fmt::Debug;

use async_trait::async_trait;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{
    Error, ErrorKind, Money, OrderKey, Outcome, Result, diagnostics::Diagnostics, text::identifier,
};

/// An affiliate network that is told about sales.
///
/// It is meant to be held as `Arc<dyn AttributionSink>`. Methods added later will have defaults.
#[async_trait]
pub trait AttributionSink: Debug + Send + Sync {
    /// The sink's `type` in configuration, such as `aeris`.
    fn kind(&self) -> &'static str;

    /// Tells the network of a sale, or of a later refund, cancel or decline of it.
    ///
    /// Repeating it is safe after any outcome, because an event counts once, by its
    /// [`event_id`](AttributionEvent::event_id).
    ///
    /// # Errors
    /// `InvalidRequest`, `Refused` and `Conflict` mean that this event will never be accepted as
    /// it is. After any other kind, report it again later.
    async fn report(&self, event: &AttributionEvent) -> Result<AttributedOrder>;

    /// Refuses, with no I/O, what [`report`](Self::report) would refuse before sending. The ledger
    /// asks this before it takes a payment whose sale it will have to report.
    ///
    /// # Errors
    /// `InvalidRequest`, naming the field.
    fn validate(&self, event: &AttributionEvent) -> Result<()> {
        let _ = event;
        Ok(())
    }

    /// The tools behind `payloom sign` and `check`, if the sink has them.
    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        None
    }
}

/// Who referred a sale, and what was sold.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Attribution {
    /// The network's id for the click that led to the sale. Without one nobody is credited.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub click_id: Option<String>,
    /// The shop's own tracking reference.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sub_id: Option<String>,
    /// The product name that the referrer sees.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub product_name: Option<String>,
    /// The lines of the order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub items: Vec<Item>,
}

impl Attribution {
    /// A sale with no referrer and no details yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the network's id for the click.
    #[must_use]
    pub fn with_click_id(mut self, click_id: impl Into<String>) -> Self {
        self.click_id = Some(click_id.into());
        self
    }

    /// Sets the shop's own tracking reference.
    #[must_use]
    pub fn with_sub_id(mut self, sub_id: impl Into<String>) -> Self {
        self.sub_id = Some(sub_id.into());
        self
    }

    /// Sets the product name.
    #[must_use]
    pub fn with_product_name(mut self, name: impl Into<String>) -> Self {
        self.product_name = Some(name.into());
        self
    }

    /// Adds a line.
    #[must_use]
    pub fn with_item(mut self, item: Item) -> Self {
        self.items.push(item);
        self
    }
}

/// One line of a sale.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Item {
    /// The shop's id for the product.
    pub item_id: String,
    /// The product's name.
    pub name: String,
    /// The price of one, in the sale's currency.
    pub price: Money,
    /// How many were sold.
    pub quantity: u32,
}

impl Item {
    /// `quantity` of one product at `price` each.
    pub fn new(
        item_id: impl Into<String>,
        name: impl Into<String>,
        price: Money,
        quantity: u32,
    ) -> Self {
        Self { item_id: item_id.into(), name: name.into(), price, quantity }
    }
}

/// What happened to an order, as a sink is told.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AttributionChange {
    /// The money has arrived.
    #[non_exhaustive]
    Paid {
        /// The order's total.
        amount: Money,
        /// Who referred the sale.
        attribution: Attribution,
    },
    /// Part of the money went back.
    #[non_exhaustive]
    Refunded {
        /// The shop's id for this refund, which tells two equal refunds apart.
        refund_id: String,
        /// The amount of this refund alone.
        amount: Money,
    },
    /// The whole sale is undone.
    Cancelled,
    /// The sale stands, but the referrer did not earn it.
    #[non_exhaustive]
    Declined {
        /// A note for the shop's own records.
        reason: Option<String>,
    },
}

/// One report to a sink.
///
/// Each constructor refuses a malformed id or a negative amount with `InvalidRequest`.
///
/// ```
/// use payloom_core::{AttributionEvent, Money};
///
/// let amount = Money::parse("10000", "KRW")?;
/// let first = AttributionEvent::refunded("A-1001", "R-1", amount)?;
/// let second = AttributionEvent::refunded("A-1001", "R-2", amount)?;
/// assert_ne!(first.event_id(), second.event_id());
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct AttributionEvent {
    order_id: String,
    event_id: String,
    change: AttributionChange,
}

impl AttributionEvent {
    /// The order was paid. Send this once you hold the money, and not at checkout.
    pub fn paid(
        order_id: impl Into<String>,
        amount: Money,
        attribution: Attribution,
    ) -> Result<Self> {
        not_negative("amount", amount)?;
        for item in &attribution.items {
            not_negative("items.price", item.price)?;
            if item.price.currency() != amount.currency() {
                let fault = format!("must be in the sale's currency, {}", amount.currency());
                return Err(Error::invalid_request("items.price", fault));
            }
        }
        Self::new(order_id.into(), AttributionChange::Paid { amount, attribution })
    }

    /// Part of the order was refunded.
    pub fn refunded(
        order_id: impl Into<String>,
        refund_id: impl Into<String>,
        amount: Money,
    ) -> Result<Self> {
        not_negative("amount", amount)?;
        let refund_id = identifier("refund_id", refund_id)?;
        Self::new(order_id.into(), AttributionChange::Refunded { refund_id, amount })
    }

    /// The whole order was cancelled or refunded.
    pub fn cancelled(order_id: impl Into<String>) -> Result<Self> {
        Self::new(order_id.into(), AttributionChange::Cancelled)
    }

    /// The referrer is not to be credited for the order.
    pub fn declined(order_id: impl Into<String>, reason: Option<&str>) -> Result<Self> {
        let reason = reason.map(str::to_owned);
        Self::new(order_id.into(), AttributionChange::Declined { reason })
    }

    fn new(order_id: String, change: AttributionChange) -> Result<Self> {
        let order_id = identifier("order_id", order_id)?;
        let (kind, refund_id) = match &change {
            AttributionChange::Paid { .. } => ("paid", ""),
            AttributionChange::Refunded { refund_id, .. } => ("refunded", refund_id.as_str()),
            AttributionChange::Cancelled => ("cancelled", ""),
            AttributionChange::Declined { .. } => ("declined", ""),
        };
        // Sinks remember these ids, so this recipe can never change. No id holds a newline.
        let digest = Sha256::digest(format!("{kind}\n{order_id}\n{refund_id}"));
        Ok(Self { order_id, event_id: hex::encode(&digest[..16]), change })
    }

    /// Replaces the default event id with the caller's own, which must be the same on a repeat.
    ///
    /// # Errors
    /// `InvalidRequest` for a malformed id.
    pub fn with_event_id(mut self, event_id: impl Into<String>) -> Result<Self> {
        self.event_id = identifier("event_id", event_id)?;
        Ok(self)
    }

    /// The shop's id for the order.
    pub fn order_id(&self) -> &str {
        &self.order_id
    }

    /// The id by which the sink counts this event once.
    ///
    /// By default it is the first 16 bytes, in hex, of the SHA-256 of three lines: the kind of
    /// change (`paid`, `refunded`, `cancelled` or `declined`), the order id, and the refund id or
    /// nothing. So it is the same after a restart, and in every release.
    pub fn event_id(&self) -> &str {
        &self.event_id
    }

    /// What happened.
    pub fn change(&self) -> &AttributionChange {
        &self.change
    }

    /// Passes on `order` if it agrees with this event.
    ///
    /// # Errors
    /// `InvalidReply` when it is another order. `Conflict`, with an unknown outcome, when the sink
    /// holds the order in another currency, or with another total than was reported as paid.
    pub fn check_reply(&self, order: AttributedOrder) -> Result<AttributedOrder> {
        OrderKey::OrderId(&self.order_id).check_reply(Some(&order.order_id), None)?;
        let Some(net) = order.net_amount else { return Ok(order) };
        let total = order.refunded_amount.map_or(Ok(net), |refunded| net.checked_add(refunded));
        let counts = matches!(
            order.status,
            AttributionStatus::Confirmed | AttributionStatus::PartiallyRefunded
        );
        let fault = match (&self.change, total) {
            (
                AttributionChange::Paid { amount, .. } | AttributionChange::Refunded { amount, .. },
                _,
            ) if amount.currency() != net.currency() => {
                format!("in {}, not {}", net.currency(), amount.currency())
            }
            (AttributionChange::Paid { amount, .. }, Ok(total)) if counts && total != *amount => {
                format!("with a total of {total}, not {amount}")
            }
            _ => return Ok(order),
        };
        Err(Error::new(ErrorKind::Conflict, format!("the sink holds {} {fault}", self.order_id))
            .with_outcome(Outcome::Unknown)
            .with_advice("Compare the order with the sink's own records."))
    }
}

fn not_negative(field: &str, amount: Money) -> Result<()> {
    if amount.value() < Decimal::ZERO {
        return Err(Error::invalid_request(field, "must not be negative"));
    }
    Ok(())
}

/// Where an order stands with a sink.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AttributionStatus {
    /// The whole sale counts.
    Confirmed,
    /// What is left after refunds counts.
    PartiallyRefunded,
    /// The sale is undone.
    Cancelled,
    /// The referrer is not credited.
    Declined,
    /// A value that payloom does not know. The order's `raw_status` holds it.
    #[serde(other)]
    Unknown,
}

/// An order as the sink holds it after a report.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AttributedOrder {
    /// The shop's id for the order.
    pub order_id: String,
    /// The sink's id for the order.
    pub provider_ref: Option<String>,
    /// Where the order stands.
    pub status: AttributionStatus,
    /// The status in the sink's own words.
    pub raw_status: String,
    /// What still counts: the total less refunds.
    pub net_amount: Option<Money>,
    /// The sum of refunds.
    pub refunded_amount: Option<Money>,
    /// The shop's own tracking reference, as the sink echoes it.
    pub sub_id: Option<String>,
}

impl AttributedOrder {
    /// An order with only what every sink gives. Set the other fields afterwards.
    pub fn new(
        order_id: impl Into<String>,
        status: AttributionStatus,
        raw_status: impl Into<String>,
    ) -> Self {
        Self {
            order_id: order_id.into(),
            provider_ref: None,
            status,
            raw_status: raw_status.into(),
            net_amount: None,
            refunded_amount: None,
            sub_id: None,
        }
    }
}
