//! Makes a built-in provider's callback with no server, for a unit test.

use jiff::Timestamp;
use rust_decimal::Decimal;

use crate::books::address;
use crate::builtin;
use crate::error::{Error, Result};
use crate::model::amount;
use crate::model::callback::{Event, SignedCallback, Topic};
use crate::model::order::Order;
use crate::model::profile::{self, Capability};
use crate::model::records::{Direction, OrderState};

impl SignedCallback {
    /// Starts a callback that says a payment succeeded.
    pub fn payment(
        provider: &str,
        order_id: &str,
        amount: &str,
        currency: &str,
    ) -> SignedCallbackBuilder {
        SignedCallbackBuilder {
            provider: provider.to_owned(),
            direction: Direction::Payment,
            order_id: order_id.to_owned(),
            provider_ref: None,
            amount: amount.to_owned(),
            currency: currency.to_owned(),
            paid: None,
            refund: None,
            failed: false,
            forged: false,
        }
    }

    /// Starts a callback that says a payout succeeded.
    pub fn payout(
        provider: &str,
        order_id: &str,
        amount: &str,
        currency: &str,
    ) -> SignedCallbackBuilder {
        SignedCallbackBuilder {
            direction: Direction::Payout,
            ..Self::payment(provider, order_id, amount, currency)
        }
    }
}

/// Describes a [`SignedCallback`].
#[derive(Debug, Clone)]
#[must_use]
pub struct SignedCallbackBuilder {
    provider: String,
    direction: Direction,
    order_id: String,
    provider_ref: Option<String>,
    amount: String,
    currency: String,
    paid: Option<String>,
    refund: Option<(String, String)>,
    failed: bool,
    forged: bool,
}

impl SignedCallbackBuilder {
    /// Sets the provider's number. The default is made from the order id.
    pub fn provider_ref(mut self, provider_ref: &str) -> Self {
        self.provider_ref = Some(provider_ref.to_owned());
        self
    }

    /// Sets what the payer really paid. The default is the amount ordered.
    pub fn paid(mut self, amount: &str) -> Self {
        self.paid = Some(amount.to_owned());
        self
    }

    /// Says that the order failed.
    pub fn failed(mut self) -> Self {
        self.failed = true;
        self
    }

    /// Makes it the callback for a refund of the payment, which not every provider sends.
    pub fn refund(mut self, refund_ref: &str, amount: &str) -> Self {
        self.refund = Some((refund_ref.to_owned(), amount.to_owned()));
        self
    }

    /// Signs it with a wrong secret.
    pub fn forged(mut self) -> Self {
        self.forged = true;
        self
    }

    /// Writes and signs the callback.
    ///
    /// # Errors
    ///
    /// If a value is not valid, or the provider sends no such callback: `wallets` sends none for a
    /// failed payment.
    pub fn build(self) -> Result<SignedCallback> {
        let stand_ins = builtin::all();
        let profiles: Vec<_> = stand_ins.iter().map(|stand_in| stand_in.profile()).collect();
        let provider = profile::position(&profiles, &self.provider)?;
        let profile = &profiles[provider];
        let currency = profile.parse_currency(&self.currency)?;
        let parse = |text: &str| amount::parse_positive(text, profile.places_in(&currency));
        let amount = parse(&self.amount)?;
        let now = Timestamp::now();
        let mut order = Order::new(self.direction, &self.order_id, amount, &currency);
        order.belong_to(provider, profile);
        let prefix = profile.prefix(self.direction);
        order.provider_ref =
            self.provider_ref.unwrap_or_else(|| format!("{prefix}-{}", self.order_id));
        match (self.failed, self.paid) {
            (true, None) => order.enter(OrderState::Failed, Decimal::ZERO, now),
            (false, None) => order.enter(OrderState::Succeeded, amount, now),
            (false, Some(paid)) if order.is_payment() && profile.has(Capability::OtherAmounts) => {
                order.enter(OrderState::Succeeded, parse(&paid)?, now);
            }
            (_, Some(_)) => {
                let message =
                    format!("{} does not say what was paid for such an order", profile.name);
                return Err(Error::unsupported(message));
            }
        }
        let topic = match self.refund {
            Some((number, text)) => Topic::Refund { number, amount: parse(&text)? },
            None => Topic::State,
        };
        let url = address::under("http://127.0.0.1", profile.name);
        let mut event = Event::new(now.as_nanosecond().to_string(), topic, order, &url, now);
        event.forged = self.forged;
        stand_ins[provider].callback(&event).ok_or_else(|| event.silence())
    }
}
