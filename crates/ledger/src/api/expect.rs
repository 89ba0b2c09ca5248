//! Describing an order to the ledger, and registering one that was made elsewhere.

use payloom_core::{
    Attribution, AttributionEvent, Decimal, Direction, Error, Money, OrderQuery, Timestamp,
};
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::ledger::Ledger;
use crate::error::{self, Result};
use crate::model::OrderRecord;
use crate::rules::{Configured, Details, SaleRef, State, bounded};
use crate::store::to_json;
use crate::time::after;
use crate::write::Change;

/// What to tell a sink once a payment succeeds.
///
/// ```
/// use payloom_core::Attribution;
/// use payloom_ledger::Sale;
///
/// let click = Attribution::new().with_click_id("ABC123");
/// // The customer's second attempt to pay for A-1001 has a payment id of its own.
/// let sale = Sale::new("creators", click).with_order_id("A-1001");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sale {
    sink: String,
    attribution: Attribution,
    order_id: Option<String>,
}

impl Sale {
    /// A sale for the sink called `sink`, reported under the payment's order id.
    pub fn new(sink: impl Into<String>, attribution: Attribution) -> Self {
        Self { sink: sink.into(), attribution, order_id: None }
    }

    /// Reports it under the shop's own order id instead.
    #[must_use]
    pub fn with_order_id(mut self, order_id: impl Into<String>) -> Self {
        self.order_id = Some(order_id.into());
        self
    }
}

/// An order that was made outside the ledger, for [`Ledger::expect`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expectation {
    direction: Direction,
    order_id: String,
    amount: Money,
    provider_ref: Option<String>,
    expires_at: Option<Timestamp>,
    sale: Option<Sale>,
}

impl Expectation {
    /// An order for `amount`.
    ///
    /// # Errors
    /// `InvalidRequest` for a malformed id, or an amount that is not above zero.
    pub fn new(direction: Direction, order_id: impl Into<String>, amount: Money) -> Result<Self> {
        let order_id = OrderQuery::new(direction, order_id)?.order_id().to_owned();
        if amount.value() <= Decimal::ZERO {
            return Err(Error::invalid_request("amount", "must be above zero"));
        }
        Ok(Self { direction, order_id, amount, provider_ref: None, expires_at: None, sale: None })
    }

    /// A payment. It fails as [`new`](Self::new) does.
    pub fn payment(order_id: impl Into<String>, amount: Money) -> Result<Self> {
        Self::new(Direction::Payment, order_id, amount)
    }

    /// A payout. It fails as [`new`](Self::new) does.
    pub fn payout(order_id: impl Into<String>, amount: Money) -> Result<Self> {
        Self::new(Direction::Payout, order_id, amount)
    }

    /// Sets the provider's id, which callbacks must then match.
    #[must_use]
    pub fn with_provider_ref(mut self, provider_ref: impl Into<String>) -> Self {
        self.provider_ref = Some(provider_ref.into());
        self
    }

    /// Sets when a payment expires. A repeat of the expectation does not change it.
    #[must_use]
    pub fn with_expires_at(mut self, expires_at: Timestamp) -> Self {
        self.expires_at = Some(expires_at);
        self
    }

    /// Reports a payment to a sink once it succeeds.
    #[must_use]
    pub fn with_sale(mut self, sale: Sale) -> Self {
        self.sale = Some(sale);
        self
    }
}

impl Ledger {
    /// Registers an order that was made outside the ledger, and applies any callback that was
    /// kept for it. Nothing is sent to the provider.
    ///
    /// # Errors
    /// `NotFound` for an unknown provider or sink. `Conflict` when the id belongs to another
    /// order. `InvalidRequest` for a payout with an expiry or a sale.
    pub async fn expect(&self, provider: &str, order: &Expectation) -> Result<OrderRecord> {
        let payment = order.direction == Direction::Payment;
        if !payment && (order.expires_at.is_some() || order.sale.is_some()) {
            return Err(error::invalid("a payout never expires, and is not a sale"));
        }
        if order.provider_ref.as_ref().is_some_and(|id| id.trim().is_empty()) {
            return Err(Error::invalid_request("provider_ref", "is empty"));
        }
        let query = OrderQuery::new(order.direction, &order.order_id)?;
        let content = (order.direction, &order.order_id, order.amount, &order.provider_ref);
        let (mut state, details) =
            self.describe(provider, &query, order.amount, &content, order.sale.as_ref())?;
        let lifetime = after(state.created_at, self.settings().payment_lifetime);
        let lifetime = (payment && state.queryable).then_some(lifetime);
        state.expires_at = order.expires_at.map(Timestamp::as_millisecond).or(lifetime);
        state.provider_ref = order.provider_ref.as_deref().map(bounded);
        let change = Change::Record { state, details, input: None };
        self.writer.commit(change).await?.into_order()?.into_record()
    }

    /// A new order's row. Whatever could stop its sale being reported later is refused now.
    pub(super) fn describe(
        &self,
        provider: &str,
        order: &OrderQuery,
        amount: Money,
        content: &impl Serialize,
        sale: Option<&Sale>,
    ) -> Result<(Box<State>, Box<Details>)> {
        let (provider, _) = self.context.provider(provider)?;
        let (order_id, now) = (order.order_id(), self.context.now());
        let mut state = State::new(order_id, provider, order.direction(), amount, now);
        let hash = |sink: &str| {
            fingerprint(&(content, sale.map(|sale| (sink, &sale.attribution, &sale.order_id))))
        };
        let names = sale.and_then(|sale| self.context.directory.sink(&sale.sink)).into_iter();
        let names = names.flat_map(Configured::names).map(str::to_owned);
        let former_sinks: Vec<_> =
            names.filter(|name| sale.is_some_and(|it| it.sink != *name)).collect();
        let mut details = Details {
            fingerprint: hash(sale.map_or("", |sale| &sale.sink))?,
            former_fingerprints: former_sinks
                .iter()
                .map(|name| hash(name))
                .collect::<Result<_>>()?,
            ..Details::default()
        };
        if let Some(sale) = sale {
            let id = sale.order_id.as_deref().unwrap_or(order_id);
            let paid = AttributionEvent::paid(id, amount, sale.attribution.clone())?;
            self.providers().sink(&sale.sink)?.validate(&paid)?;
            let (sink, id) = (sale.sink.clone(), id.to_owned());
            state.sale = Some(SaleRef { sink, former_sinks, id, ..SaleRef::default() });
            details.attribution = Some(sale.attribution.clone());
        }
        Ok((Box::new(state), Box::new(details)))
    }
}

/// The SHA-256 of `content` as JSON, with the keys sorted at every depth.
fn fingerprint(content: &impl Serialize) -> Result<String> {
    let mut value = serde_json::to_value(content).map_err(|fault| {
        error::invalid("the request could not be written as JSON").with_source(fault)
    })?;
    value.sort_all_objects();
    Ok(hex::encode(Sha256::digest(to_json(&value)?)))
}
