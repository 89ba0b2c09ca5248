//! An order as a provider holds it.

use jiff::Timestamp;
use rust_decimal::Decimal;

use crate::amount;
use crate::providers::Provider;
use crate::records::{Direction, OrderRecord, OrderState};

#[derive(Debug, Clone)]
pub(crate) struct Order {
    pub provider: Provider,
    pub direction: Direction,
    pub order_id: String,
    pub provider_ref: String,
    /// Counts from 1 across all providers.
    pub serial: usize,
    pub amount: Decimal,
    pub currency: String,
    pub state: OrderState,
    /// Where a dismissed dispute returns to.
    pub undisputed: OrderState,
    pub paid: Decimal,
    pub refunded: Decimal,
    /// Outlives the failure, as it does at oc.
    pub last_failure: Option<&'static str>,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    pub finished_at: Option<Timestamp>,
    pub details: Details,
}

/// What the create call said, beyond the number and the money.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Details {
    pub method: Option<String>,
    pub subject: Option<String>,
    pub account: Option<String>,
    pub notify_url: Option<String>,
    pub return_url: Option<String>,
    /// Echoed in the exchange's callbacks.
    pub attachment: String,
    /// A digest of every business field, which tells a repeat from a conflict.
    pub fingerprint: String,
}

impl Order {
    pub(crate) fn new(
        provider: Provider,
        direction: Direction,
        order_id: &str,
        amount: Decimal,
        currency: &str,
        now: Timestamp,
    ) -> Self {
        Self {
            provider,
            direction,
            order_id: order_id.to_owned(),
            provider_ref: String::new(),
            serial: 0,
            amount,
            currency: currency.to_owned(),
            state: OrderState::Pending,
            undisputed: OrderState::Pending,
            paid: Decimal::ZERO,
            refunded: Decimal::ZERO,
            last_failure: None,
            created_at: now,
            expires_at: now,
            finished_at: None,
            details: Details::default(),
        }
    }

    pub(crate) fn is_payment(&self) -> bool {
        self.direction == Direction::Payment
    }

    /// Taken out of a payment, and charged on top of a payout.
    pub(crate) fn fee(&self) -> Decimal {
        let base = if self.is_payment() { self.paid } else { self.amount };
        amount::fee(base, self.provider.places())
    }

    /// What this order, as it now stands, adds to the available and the frozen balance.
    pub(crate) fn balance_effect(&self) -> (Decimal, Decimal) {
        if self.is_payment() {
            return (self.paid - self.fee() - self.refunded, Decimal::ZERO);
        }
        let cost = self.amount + self.fee();
        let state = match self.state {
            OrderState::Disputed => self.undisputed,
            state => state,
        };
        match state {
            OrderState::Succeeded => (-cost, Decimal::ZERO),
            _ if state.is_open() => (-cost, cost),
            _ => (Decimal::ZERO, Decimal::ZERO),
        }
    }

    /// Moves to `state`, with `paid` as what has then really been paid.
    pub(crate) fn enter(&mut self, state: OrderState, paid: Decimal, now: Timestamp) {
        self.state = state;
        self.paid = paid;
        self.finished_at = (!state.is_open()).then_some(now);
        self.last_failure = match state {
            OrderState::Failed => Some("Declined in the sandbox"),
            OrderState::Cancelled => Some("Cancelled in the sandbox"),
            OrderState::Expired => Some("Not paid in time"),
            OrderState::Reversed => Some("The money was returned"),
            _ => self.last_failure,
        };
        if state == OrderState::Expired {
            self.expires_at = self.expires_at.min(now);
        }
    }

    pub(crate) fn pay_url(&self, origin: &str) -> String {
        format!("{origin}/pay/{}", self.provider_ref)
    }

    /// For messages: `payment "A-1" at wallets`.
    pub(crate) fn label(&self) -> String {
        format!("{} {:?} at {}", self.direction, self.order_id, self.provider.name())
    }

    pub(crate) fn record(&self, origin: &str) -> OrderRecord {
        OrderRecord {
            provider: self.provider.name().to_owned(),
            direction: self.direction,
            order_id: self.order_id.clone(),
            provider_ref: self.provider_ref.clone(),
            state: self.state,
            currency: self.currency.clone(),
            amount: amount::show(self.amount),
            paid_amount: amount::show(self.paid),
            refunded_amount: amount::show(self.refunded),
            account: self.details.account.clone(),
            link: self.is_payment().then(|| self.pay_url(origin)),
        }
    }
}
