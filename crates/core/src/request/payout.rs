use std::sync::Arc;

use serde::Serialize;
use serde_json::{Map, Value};

use super::{Common, Overrides};
use crate::{
    AttemptLog, Customer, Direction, Money, Order, OrderQuery, Payee, Result, payout_check,
    query::matching,
};

/// What a shop knows about a payout that it wants to send. It suits any provider.
///
/// `Debug` hides the payee, the customer and the extra data. `Serialize` writes everything that
/// is set.
#[derive(Debug, Clone, Serialize)]
pub struct PayoutRequest {
    #[serde(flatten)]
    common: Common,
    payee: Payee,
    #[serde(skip)]
    attempt_log: Option<Arc<dyn AttemptLog>>,
}

impl PayoutRequest {
    /// A request to send `amount` to `payee`. One id stands for one payout, for ever: after an
    /// unknown outcome, a new id can pay twice.
    ///
    /// # Errors
    /// `InvalidRequest`, naming the field, when the amount is not above zero, or the id, method or
    /// a payee detail is empty, too long, padded with white space or holds a control character.
    pub fn new(
        order_id: impl Into<String>,
        amount: Money,
        method: impl Into<String>,
        payee: Payee,
    ) -> Result<Self> {
        let common = Common::new(order_id.into(), amount, method.into())?;
        Ok(Self { common, payee: payee.checked()?, attempt_log: None })
    }

    /// Where the money goes.
    pub fn payee(&self) -> &Payee {
        &self.payee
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

    /// Has each attempt recorded in `log` before it is sent, so that a
    /// [`PayoutCheck`](crate::PayoutCheck) can be answered. The ledger puts its own in its place.
    #[must_use]
    pub fn with_attempt_log(mut self, log: Arc<dyn AttemptLog>) -> Self {
        self.attempt_log = Some(log);
        self
    }

    /// For providers that check their payouts: records the attempt that has this signature, if
    /// there is a log.
    ///
    /// # Errors
    /// The log's. The attempt must not be sent.
    pub async fn record_attempt(&self, signature: &str) -> Result<()> {
        let Some(log) = &self.attempt_log else { return Ok(()) };
        let digest = payout_check::digest(self.order_id(), self.payee.account(), signature);
        log.record(self.order_id(), &digest).await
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
        OrderQuery::of_checked(Direction::Payout, self.common.order_id.clone())
    }

    /// Passes on `order` if it is what this request asked for.
    ///
    /// # Errors
    /// `InvalidReply` when its id, direction, amount or currency differs.
    pub fn check_reply(&self, order: Order) -> Result<Order> {
        matching(Direction::Payout, self.order_id(), Some(self.amount()), order)
    }
}
