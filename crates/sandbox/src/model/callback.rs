//! What a provider sends to the merchant: why, and as it goes over the wire.

use std::time::Duration;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::Value;

use super::order::Order;
use super::step::Ruling;
use crate::error::Error;

/// The key of a forger, who knows none of the real ones.
const FORGERS_SECRET: &str = "a-forgers-guess";

/// What a callback is about.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Topic {
    /// The order's state.
    State,
    /// The end of a dispute.
    Ruling(Ruling),
    /// A refund of the payment was made, or changed.
    #[non_exhaustive]
    Refund {
        /// The provider's number for the refund.
        number: String,
        /// What was refunded.
        amount: Decimal,
    },
    /// Something that only this stand-in knows, given to
    /// [`Account::notify`](crate::stand_in::Account::notify).
    #[non_exhaustive]
    Other {
        /// The callback's `kind` in the sandbox's records, such as `ticket`.
        kind: &'static str,
        /// Whatever the stand-in needs to write the callback.
        data: Value,
    },
}

/// Something that a provider may call back about. Only `sent_at` differs between attempts.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Event {
    /// Digits that no other event has.
    pub id: String,
    /// What happened.
    pub topic: Topic,
    /// The order as it stood then.
    pub order: Order,
    /// When it happened, by the provider's clock.
    pub happened_at: Timestamp,
    /// When this attempt is made, by the provider's clock.
    pub sent_at: Timestamp,
    /// Where the callback goes. It is empty if the provider has no address yet.
    pub url: String,
    /// A forger writes the callback, and must not sign it rightly.
    pub forged: bool,
}

impl Event {
    pub(crate) fn new(id: String, topic: Topic, order: Order, url: &str, now: Timestamp) -> Self {
        Self { id, topic, order, happened_at: now, sent_at: now, url: url.into(), forged: false }
    }

    /// The secret to sign with: `real`, or a wrong one for a forgery.
    pub fn secret<'a>(&self, real: &'a str) -> &'a str {
        if self.forged { FORGERS_SECRET } else { real }
    }

    pub(crate) fn kind(&self) -> String {
        match self.topic {
            Topic::State | Topic::Ruling(_) => self.order.direction.to_string(),
            Topic::Refund { .. } => "refund".to_owned(),
            Topic::Other { kind, .. } => kind.to_owned(),
        }
    }

    /// The error for asking for a callback that the provider does not send.
    pub(crate) fn silence(&self) -> Error {
        let Order { provider, direction, state, .. } = self.order;
        let about = match self.topic {
            Topic::Refund { .. } => format!("a refund of a {state} {direction}"),
            _ => format!("a {direction} that is {state}"),
        };
        Error::unsupported(format!("{provider} sends no callback for {about}"))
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
    headers: Vec<(&'static str, String)>,
    body: String,
}

impl SignedCallback {
    /// For a stand-in: a callback with this body, labelled as JSON.
    pub fn new(body: impl Into<String>) -> Self {
        Self { headers: vec![("content-type", "application/json".into())], body: body.into() }
    }

    /// Sets a header, whose name is in lower case. It can replace `content-type` and `user-agent`.
    #[must_use]
    pub fn with_header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.retain(|(other, _)| *other != name);
        self.headers.push((name, value.into()));
        self
    }

    /// The headers, with lower-case names.
    pub fn headers(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.headers.iter().map(|(name, value)| (*name, value.as_str()))
    }

    /// The body.
    pub fn body(&self) -> &str {
        &self.body
    }
}

/// A POST to the merchant whose answer the provider acts on, such as a check before a payout.
///
/// It is no callback: it meets no fault, and is not in the sandbox's records.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Inquiry {
    /// The provider's number for the order that it is about.
    pub provider_ref: String,
    /// Where it goes.
    pub url: String,
    /// Its headers and body.
    pub message: SignedCallback,
    /// How long one attempt may take. The default is 3 seconds.
    pub timeout: Duration,
    /// How often it is tried, with no pause, while no answer comes. The default is once.
    pub attempts: u32,
}

impl Inquiry {
    /// An inquiry about this order.
    pub fn new(order: &Order, url: &str, message: SignedCallback) -> Self {
        let (provider_ref, url) = (order.provider_ref.clone(), url.to_owned());
        Self { provider_ref, url, message, timeout: Duration::from_secs(3), attempts: 1 }
    }
}
