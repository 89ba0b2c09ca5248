use serde::Serialize;
use serde_json::{Map, Value};

use super::{Common, Overrides};
use crate::{Customer, Direction, Error, Money, Order, OrderQuery, Result, query::matching};

/// What a shop knows about a payment that it wants to take. It suits any provider.
///
/// `Debug` hides the customer and the extra data. `Serialize` writes everything that is set.
///
/// ```
/// use payloom_core::{Customer, Money, PaymentRequest};
///
/// let request = PaymentRequest::new("A-1001", Money::parse("100.50", "PHP")?, "gcash")?
///     .with_subject("Linen shirt")
///     .with_customer(Customer::new().with_phone("09170000000"));
/// assert!(!format!("{request:?}").contains("0917"));
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Debug, Clone, Serialize)]
pub struct PaymentRequest {
    #[serde(flatten)]
    common: Common,
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    return_url: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    manual_capture: bool,
}

impl PaymentRequest {
    /// A request for `amount`. The id must be new for each attempt to pay, and is how the order
    /// is found again.
    ///
    /// # Errors
    /// `InvalidRequest`, naming the field, when the amount is not above zero, or the id or method
    /// is empty, too long, padded with white space or holds a control character.
    pub fn new(
        order_id: impl Into<String>,
        amount: Money,
        method: impl Into<String>,
    ) -> Result<Self> {
        let common = Common::new(order_id.into(), amount, method.into())?;
        Ok(Self { common, subject: None, return_url: None, manual_capture: false })
    }

    /// Sets what the payer is told that they are paying for, where the provider shows it.
    #[must_use]
    pub fn with_subject(mut self, subject: impl Into<String>) -> Self {
        self.subject = Some(subject.into());
        self
    }

    /// Sets where the payer's browser goes afterwards, where the provider redirects.
    #[must_use]
    pub fn with_return_url(mut self, url: impl Into<String>) -> Self {
        self.return_url = Some(url.into());
        self
    }

    /// Only holds the payer's money, until the payment is captured or cancelled. This needs
    /// [`Capability::Capture`](crate::Capability::Capture).
    #[must_use]
    pub fn with_manual_capture(mut self) -> Self {
        self.manual_capture = true;
        self
    }

    /// Whether the money is only to be held.
    pub fn manual_capture(&self) -> bool {
        self.manual_capture
    }

    /// For a provider of this `kind` that cannot hold money, and would collect it at once.
    ///
    /// # Errors
    /// `Unsupported` if the request asks for manual capture.
    pub fn refuse_manual_capture(&self, kind: &str) -> Result<()> {
        if self.manual_capture {
            return Err(Error::unsupported(kind, "manual capture").with_field("capture"));
        }
        Ok(())
    }

    /// What the payer is paying for.
    pub fn subject(&self) -> Option<&str> {
        self.subject.as_deref()
    }

    /// Where the payer's browser goes afterwards.
    pub fn return_url(&self) -> Option<&str> {
        self.return_url.as_deref()
    }

    /// Sets the person behind the order.
    #[must_use]
    pub fn with_customer(mut self, customer: Customer) -> Self {
        self.common.customer = customer;
        self
    }

    /// Adds one field of free-form data, which the provider keeps with the order.
    #[must_use]
    pub fn with_extra(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.common.extra.0.insert(key.into(), value.into());
        self
    }

    /// Overrides one provider's settings for this request. Other providers do not read them.
    #[must_use]
    pub fn with_overrides<T: Overrides>(mut self, overrides: T) -> Self {
        self.common.overrides.set(overrides);
        self
    }

    /// The merchant's id for the order.
    pub fn order_id(&self) -> &str {
        &self.common.order_id
    }

    /// The amount, which is above zero.
    pub fn amount(&self) -> Money {
        self.common.amount
    }

    /// How the money moves, such as `gcash`, `alipay` or `bank`.
    pub fn method(&self) -> &str {
        &self.common.method
    }

    /// The person behind the order.
    pub fn customer(&self) -> &Customer {
        &self.common.customer
    }

    /// The free-form data.
    pub fn extra(&self) -> &Map<String, Value> {
        &self.common.extra.0
    }

    /// The overrides meant for the provider that `T` belongs to.
    pub fn overrides<T: Overrides>(&self) -> Option<&T> {
        self.common.overrides.get()
    }

    /// The query that finds this order.
    pub fn query(&self) -> OrderQuery {
        OrderQuery::of_checked(Direction::Payment, self.common.order_id.clone())
    }

    /// Passes on `order` if it is what this request asked for.
    ///
    /// # Errors
    /// `InvalidReply` when its id, direction, amount or currency differs.
    pub fn check_reply(&self, order: Order) -> Result<Order> {
        matching(Direction::Payment, self.order_id(), Some(self.amount()), order)
    }
}
