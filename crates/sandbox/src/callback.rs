//! A callback as it goes over the wire, and a way to make one with no server.

use jiff::Timestamp;
use rust_decimal::Decimal;

use crate::amount;
use crate::error::{Error, Result};
use crate::lifecycle::Ruling;
use crate::order::Order;
use crate::providers::{Provider, exchange, oc, openapi};
use crate::records::{Direction, OrderState};
use crate::signing::FORGERS_SECRET;

/// What a callback is about.
#[derive(Debug, Clone)]
pub(crate) enum Topic {
    State,
    Ruling(Ruling),
    Refund { number: String, amount: Decimal, at: Timestamp },
    Ticket { number: String, content: String },
}

/// What a callback needs to know beyond its order.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sender<'a> {
    pub url: &'a str,
    pub newer: bool,
    pub forger: bool,
}

impl Sender<'_> {
    pub(crate) fn secret(self, real: &'static str) -> &'static str {
        if self.forger { FORGERS_SECRET } else { real }
    }

    /// `None` where the provider stays silent.
    pub(crate) fn write(self, order: &Order, topic: &Topic) -> Option<SignedCallback> {
        match order.provider {
            Provider::Wallets => openapi::callback(order, topic, self),
            Provider::Exchange => exchange::callback(order, topic, self),
            Provider::Oc => oc::callback(order, topic, self),
            Provider::Creators => None,
        }
    }
}

/// The headers and body of a callback, signed with the sandbox's [credentials](crate::credentials).
///
/// Making one needs no server and no runtime. The exchange signs nothing, so its callback is only
/// a hint, which a receiver can confirm only against a running sandbox.
///
/// ```
/// use payloom_sandbox::SignedCallback;
///
/// let callback = SignedCallback::payment("oc", "A-1001", "100.00", "USD").paid("90.00").build()?;
/// assert!(callback.headers().any(|(name, _)| name == "oc-signature"));
/// assert!(callback.body().contains(r#""final_amount":"90.00""#));
/// # Ok::<(), payloom_sandbox::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SignedCallback {
    pub(crate) signature_header: Option<(&'static str, String)>,
    pub(crate) body: String,
}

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

    /// The headers, with lower-case names.
    pub fn headers(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let signature = self.signature_header.iter().map(|(name, value)| (*name, value.as_str()));
        [("content-type", "application/json")].into_iter().chain(signature)
    }

    /// The JSON body.
    pub fn body(&self) -> &str {
        &self.body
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

    /// Makes it the callback for a refund of the payment, which only `wallets` sends.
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
        let provider = Provider::parse(&self.provider)?;
        let parse = |text: &str| amount::parse_positive(text, provider.places());
        let amount = parse(&self.amount)?;
        let currency = provider.parse_currency(&self.currency)?;
        let now = Timestamp::now();
        let mut order =
            Order::new(provider, self.direction, &self.order_id, amount, &currency, now);
        let prefix = provider.ref_prefix(self.direction);
        order.provider_ref =
            self.provider_ref.unwrap_or_else(|| format!("{prefix}-{}", self.order_id));
        match (self.failed, self.paid) {
            (true, None) => order.enter(OrderState::Failed, Decimal::ZERO, now),
            (false, None) => order.enter(OrderState::Succeeded, amount, now),
            (false, Some(paid)) if order.is_payment() && provider != Provider::Exchange => {
                order.enter(OrderState::Succeeded, parse(&paid)?, now);
            }
            (_, Some(_)) => {
                let message = "only a successful payment at wallets or oc says what was paid";
                return Err(Error::unsupported(message));
            }
        }
        let topic = match self.refund {
            Some((number, text)) => Topic::Refund { number, amount: parse(&text)?, at: now },
            None => Topic::State,
        };
        let url = crate::config::callback_url("http://127.0.0.1", provider.name());
        let sender = Sender { url: &url, newer: true, forger: self.forged };
        sender.write(&order, &topic).ok_or_else(|| silence(&order, &topic))
    }
}

pub(crate) fn silence(order: &Order, topic: &Topic) -> Error {
    let about = match topic {
        Topic::Refund { .. } => format!("a refund of a {} {}", order.state, order.direction),
        _ => format!("a {} that is {}", order.direction, order.state),
    };
    Error::unsupported(format!("{} sends no callback for {about}", order.provider.name()))
}
