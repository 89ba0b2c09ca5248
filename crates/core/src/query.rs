//! Naming an order, and checking that a reply is about it.

use jiff::Timestamp;

use crate::{Direction, Error, ErrorKind, Money, Order, Result, text::identifier};

/// Names an order to look up.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct OrderQuery {
    direction: Direction,
    order_id: String,
    provider_ref: Option<String>,
    other_ref: Option<String>,
    not_before: Option<Timestamp>,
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
        Self { direction, order_id, provider_ref: None, other_ref: None, not_before: None }
    }

    /// Adds the provider's id, for providers that can look an order up in no other way.
    #[must_use]
    pub fn with_provider_ref(mut self, provider_ref: impl Into<String>) -> Self {
        self.provider_ref = Some(provider_ref.into());
        self
    }

    /// Adds the order's [second id](Order::other_ref), which may save the provider a call.
    #[must_use]
    pub fn with_other_ref(mut self, other_ref: impl Into<String>) -> Self {
        self.other_ref = Some(other_ref.into());
        self
    }

    /// The order's second id, if the caller knows it.
    pub fn other_ref(&self) -> Option<&str> {
        self.other_ref.as_deref()
    }

    /// Adds a time, by our clock, before which the order cannot have been made.
    #[must_use]
    pub fn with_not_before(mut self, time: Timestamp) -> Self {
        self.not_before = Some(time);
        self
    }

    /// How far back a provider has to look when it can only list orders, if the caller knows.
    pub fn not_before(&self) -> Option<Timestamp> {
        self.not_before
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
    pub fn check_reply(&self, order: Order) -> Result<Order> {
        matching(self.direction, &self.order_id, None, order)
    }
}

impl From<&Order> for OrderQuery {
    /// Names the order by every id that it has.
    fn from(order: &Order) -> Self {
        let query = Self::of_checked(order.direction, order.order_id.clone());
        Self {
            provider_ref: order.provider_ref.clone(),
            other_ref: order.other_ref.clone(),
            ..query
        }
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
    pub fn check_reply(self, order_id: Option<&str>, provider_ref: Option<&str>) -> Result<()> {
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
pub(crate) fn matching(
    direction: Direction,
    order_id: &str,
    amount: Option<Money>,
    order: Order,
) -> Result<Order> {
    OrderKey::OrderId(order_id).check_reply(Some(&order.order_id), None)?;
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
