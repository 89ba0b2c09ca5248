use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    Error, ErrorKind, Money, Result,
    text::{identifier, redacted},
};

/// Which way an order's money moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// From a customer to the merchant.
    Payment,
    /// From the merchant to a payee.
    Payout,
}

impl Direction {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Payment => "payment",
            Self::Payout => "payout",
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Where an order stands. Only [`Succeeded`](Self::Succeeded) means that money moved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Waiting for the payer, or for the provider to begin.
    Pending,
    /// Under way, and not yet settled.
    Processing,
    /// In a dispute, which may end either way.
    Disputed,
    /// The money moved.
    Succeeded,
    /// The provider could not move the money.
    Failed,
    /// Called off before money moved.
    Cancelled,
    /// A value that payloom does not know. The order's `raw_status` holds it.
    #[serde(other)]
    Unknown,
}

impl Status {
    /// Whether the provider regards the order as finished. A dispute or a late payment can
    /// still change it.
    pub fn is_final(self) -> bool {
        matches!(self, Self::Succeeded | Self::Failed | Self::Cancelled)
    }

    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Processing => "processing",
            Self::Disputed => "disputed",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
            Self::Unknown => "unknown",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A payment or payout, as the provider describes it.
///
/// What the provider did not say is `None`; nothing is filled in from the request.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Order {
    /// The merchant's id for the order.
    pub order_id: String,
    /// The provider's id for the order.
    pub provider_ref: Option<String>,
    /// Payment or payout.
    pub direction: Direction,
    /// Where the order stands.
    pub status: Status,
    /// The status in the provider's own words.
    pub raw_status: String,
    /// The amount ordered.
    pub amount: Option<Money>,
    /// The amount really paid, which can differ from the amount ordered.
    pub paid_amount: Option<Money>,
    /// The provider's fee.
    pub fee: Option<Money>,
    /// What is left after the fee.
    pub net_amount: Option<Money>,
    /// When the provider made the order.
    pub created_at: Option<Timestamp>,
    /// When an unpaid order lapses.
    pub expires_at: Option<Timestamp>,
    /// When the order succeeded or failed.
    pub finished_at: Option<Timestamp>,
    /// Why the order failed or was cancelled, in the provider's words. They may name an account,
    /// so `Debug` hides them.
    pub failure_reason: Option<String>,
    /// How the payer goes on to pay.
    #[serde(default)]
    pub next_steps: NextSteps,
    /// True when a create call found this order under its id instead of seeing it made: after a
    /// lost reply, or when the id was sent before. It may lack next steps.
    #[serde(default)]
    pub found: bool,
}

impl Order {
    /// An order with only what every provider gives. Set the other fields afterwards.
    pub fn new(
        direction: Direction,
        order_id: impl Into<String>,
        status: Status,
        raw_status: impl Into<String>,
    ) -> Self {
        Self {
            order_id: order_id.into(),
            provider_ref: None,
            direction,
            status,
            raw_status: raw_status.into(),
            amount: None,
            paid_amount: None,
            fee: None,
            net_amount: None,
            created_at: None,
            expires_at: None,
            finished_at: None,
            failure_reason: None,
            next_steps: NextSteps::default(),
            found: false,
        }
    }

    /// Whether the order succeeded, and every amount that the provider gave as ordered or paid
    /// is exactly `expected`.
    ///
    /// Use this, not the status alone, before handing over goods: a payer can pay less than was
    /// ordered. With a provider that gives no amounts, the status decides.
    pub fn is_paid(&self, expected: Money) -> bool {
        let mut amounts = [self.amount, self.paid_amount].into_iter().flatten();
        self.status == Status::Succeeded && amounts.all(|amount| amount == expected)
    }
}

impl fmt::Debug for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Order")
            .field("order_id", &self.order_id)
            .field("provider_ref", &self.provider_ref)
            .field("direction", &self.direction)
            .field("status", &self.status)
            .field("raw_status", &self.raw_status)
            .field("amount", &self.amount)
            .field("paid_amount", &self.paid_amount)
            .field("fee", &self.fee)
            .field("net_amount", &self.net_amount)
            .field("created_at", &self.created_at)
            .field("expires_at", &self.expires_at)
            .field("finished_at", &self.finished_at)
            .field("failure_reason", &redacted(&self.failure_reason))
            .field("next_steps", &self.next_steps)
            .field("found", &self.found)
            .finish()
    }
}

/// How the payer goes on to pay. Any of these may be missing.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NextSteps {
    /// A page or app link to send the payer to.
    pub link: Option<String>,
    /// Text to show as a QR code.
    pub qr_content: Option<String>,
    /// Parameters that start a payment app.
    pub app_params: Option<String>,
}

impl NextSteps {
    /// Whether there is no way to pay. A payment that was [found](Order::found) after a lost reply
    /// may have none, and then nobody can pay it: start a new attempt under a new id.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Names an order to look up.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct OrderQuery {
    direction: Direction,
    order_id: String,
    provider_ref: Option<String>,
}

impl OrderQuery {
    /// Names an order by the merchant's id.
    ///
    /// # Errors
    /// `InvalidRequest` for an id that no request would have accepted.
    pub fn new(direction: Direction, order_id: impl Into<String>) -> Result<Self> {
        Ok(Self::of_checked(direction, identifier("order_id", order_id)?))
    }

    /// Names a payment. It fails as [`new`](Self::new) does.
    pub fn payment(order_id: impl Into<String>) -> Result<Self> {
        Self::new(Direction::Payment, order_id)
    }

    /// Names a payout. It fails as [`new`](Self::new) does.
    pub fn payout(order_id: impl Into<String>) -> Result<Self> {
        Self::new(Direction::Payout, order_id)
    }

    pub(crate) fn of_checked(direction: Direction, order_id: String) -> Self {
        Self { direction, order_id, provider_ref: None }
    }

    /// Adds the provider's id, for providers that can look an order up in no other way.
    #[must_use]
    pub fn with_provider_ref(mut self, provider_ref: impl Into<String>) -> Self {
        self.provider_ref = Some(provider_ref.into());
        self
    }

    /// Payment or payout.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The merchant's id for the order.
    pub fn order_id(&self) -> &str {
        &self.order_id
    }

    /// The provider's id for the order, if the caller knows it.
    pub fn provider_ref(&self) -> Option<&str> {
        self.provider_ref.as_deref()
    }

    /// Passes on `order` if it is the one asked for.
    ///
    /// # Errors
    /// `InvalidReply` when its id or direction differs.
    pub fn check(&self, order: Order) -> Result<Order> {
        check_reply(self.direction, &self.order_id, None, order)
    }
}

/// Either id of an order, for the typed calls of a provider that takes one or the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum OrderKey<'a> {
    /// The merchant's id.
    OrderId(&'a str),
    /// The provider's id.
    ProviderRef(&'a str),
}

impl<'a> OrderKey<'a> {
    /// The name and value of the request field, given the provider's names for the two ids.
    ///
    /// # Errors
    /// `InvalidRequest` for an id that no request would have accepted.
    pub fn field(
        self,
        order_id: &'static str,
        provider_ref: &'static str,
    ) -> Result<(&'static str, &'a str)> {
        match self {
            Self::OrderId(id) => identifier("order_id", id).map(|_| (order_id, id)),
            Self::ProviderRef(id) => identifier("provider_ref", id).map(|_| (provider_ref, id)),
        }
    }

    /// Refuses a reply that gives another id for the order than this one.
    ///
    /// # Errors
    /// `InvalidReply` when the id that was asked for is in the reply and differs.
    pub fn check(self, order_id: Option<&str>, provider_ref: Option<&str>) -> Result<()> {
        let (asked, given) = match self {
            Self::OrderId(id) => (id, order_id),
            Self::ProviderRef(id) => (id, provider_ref),
        };
        if given.is_some_and(|given| given != asked) {
            let message = format!("the reply is about another order than {asked}");
            return Err(Error::new(ErrorKind::InvalidReply, message));
        }
        Ok(())
    }
}

/// Refuses a reply that is about anything but what was asked.
pub(crate) fn check_reply(
    direction: Direction,
    order_id: &str,
    amount: Option<Money>,
    order: Order,
) -> Result<Order> {
    OrderKey::OrderId(order_id).check(Some(&order.order_id), None)?;
    let fault = match amount.zip(order.amount) {
        _ if order.direction != direction => {
            format!("describes {order_id} as a {}, not a {direction}", order.direction)
        }
        Some((asked, given)) if asked != given => {
            format!("gives {order_id} an amount of {given}, not {asked}")
        }
        _ => return Ok(order),
    };
    Err(Error::new(ErrorKind::InvalidReply, format!("the reply {fault}")))
}

/// What the merchant holds with a provider in one currency.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Balance {
    /// What can be paid out now.
    pub available: Money,
    /// What is held, as for payouts under way.
    pub frozen: Option<Money>,
}

impl Balance {
    /// A balance with nothing known to be frozen.
    pub fn new(available: Money) -> Self {
        Self { available, frozen: None }
    }
}
