use std::time::Duration;

use payloom_core::{
    AttributionSink, AttributionStatus, Decimal, ErrorKind, Money, Outcome, Result,
};

use crate::{GatewayRequest, Message, Mismatch, codes::Codes};

/// How one affiliate network talks. It holds no state and causes no faults: the kit does both.
///
/// Methods added later will have defaults.
pub trait SinkFixture: Send + Sync + 'static {
    /// Makes the sink, pointed at `base_url`. That is plain HTTP on loopback, with a path.
    fn build(&self, base_url: &str) -> Result<Box<dyn AttributionSink>>;

    /// As [`build`](Self::build), with each attempt limited to `timeout`. Without this method,
    /// timeouts are not checked.
    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn AttributionSink>>> {
        let _ = (base_url, timeout);
        None
    }

    /// The network's statuses, the secrets given to [`build`](Self::build), and an ordinary sale.
    fn profile(&self) -> SinkProfile;

    /// Says what a request reports.
    ///
    /// # Errors
    /// For a request that the network would not understand, or whose credentials or signature are
    /// wrong. The case then fails with these words.
    fn recognise(&self, request: &GatewayRequest) -> Result<SinkCall, Mismatch>;

    /// The reply to a report, new or repeated, that left the sale as it is in `sale`.
    fn recorded(&self, sale: &GatewaySale) -> Message;

    /// The refusal of a report that will never be accepted as it is. Put `words` where the
    /// network explains itself.
    fn refused(&self, words: &str) -> Message;

    /// The reply with the error `code`: one from [`SinkProfile::with_error_codes`], or one that the kit
    /// made up. Give it the HTTP status that it would really have.
    fn error_reply(&self, code: &str, words: &str) -> Message {
        let _ = (code, words);
        Message::unwritten("error_reply")
    }
}

/// The facts about an affiliate network that the cases need.
#[derive(Debug, Clone)]
#[must_use]
pub struct SinkProfile {
    pub(super) amount: String,
    pub(super) statuses: Vec<(String, AttributionStatus)>,
    pub(super) codes: Codes,
    pub(super) secrets: Vec<String>,
}

impl SinkProfile {
    /// An amount that the sink accepts, with as many decimal places as the network has for its
    /// currency, as in `100.50 EUR` or `49900 KRW`.
    pub fn new(amount: impl Into<String>) -> Self {
        Self {
            amount: amount.into(),
            statuses: Vec::new(),
            codes: Codes::default(),
            secrets: Vec::new(),
        }
    }

    /// Gives the network's words for a sale that is confirmed, partly refunded, cancelled and
    /// declined. Without its own word, a partly refunded sale stays confirmed and a declined one
    /// is cancelled.
    pub fn with_statuses<'a>(
        mut self,
        all: impl IntoIterator<Item = (&'a str, AttributionStatus)>,
    ) -> Self {
        self.statuses = all.into_iter().map(|(word, status)| (word.into(), status)).collect();
        self
    }

    /// Lists the network's error codes, each with the kind and outcome of a report that gets it.
    /// Where there are no codes but HTTP statuses, list those. The fixture then needs `error_reply`.
    pub fn with_error_codes<'a>(
        mut self,
        all: impl IntoIterator<Item = (&'a str, ErrorKind, Outcome)>,
    ) -> Self {
        self.codes = Codes::new(all);
        self
    }

    /// Adds a key or token that must never be shown. It needs 8 bytes or more, and must be unlike
    /// any ordinary word.
    pub fn with_secret(mut self, secret: impl Into<String>) -> Self {
        self.secrets.push(secret.into());
        self
    }
}

/// What a request tells the network.
#[derive(Debug, Clone)]
#[must_use]
pub struct SinkCall {
    pub(super) order_id: String,
    pub(super) change: Change,
    pub(super) idempotency_key: Option<String>,
}

#[derive(Debug, Clone)]
pub(super) enum Change {
    Paid(Money),
    Refunded(Decimal),
    Ended(AttributionStatus),
    Aside(Message),
}

impl SinkCall {
    fn new(order_id: impl Into<String>, change: Change) -> Self {
        Self { order_id: order_id.into(), change, idempotency_key: None }
    }

    /// The order was paid.
    pub fn paid(order_id: impl Into<String>, amount: Money) -> Self {
        Self::new(order_id, Change::Paid(amount))
    }

    /// `amount` went back, in major units of the sale's currency.
    pub fn refunded(order_id: impl Into<String>, amount: Decimal) -> Self {
        Self::new(order_id, Change::Refunded(amount))
    }

    /// The whole sale is undone.
    pub fn cancelled(order_id: impl Into<String>) -> Self {
        Self::new(order_id, Change::Ended(AttributionStatus::Cancelled))
    }

    /// The referrer is not to be credited.
    pub fn declined(order_id: impl Into<String>) -> Self {
        Self::new(order_id, Change::Ended(AttributionStatus::Declined))
    }

    /// A step that reports nothing, such as fetching an access token. It always gets `reply`.
    pub fn aside(reply: Message) -> Self {
        Self::new("", Change::Aside(reply))
    }

    /// The network counts one report for each `key`. Without one it counts every request.
    pub fn with_idempotency_key(mut self, key: impl Into<String>) -> Self {
        self.idempotency_key = Some(key.into());
        self
    }
}

/// A sale as the network holds it. Write each field that the real network would, unchanged.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct GatewaySale {
    /// The shop's id.
    pub order_id: String,
    /// The network's id: digits, so that it can be written as a string or as a number.
    pub provider_ref: String,
    /// The total less refunds.
    pub net_amount: Money,
    /// The sum of refunds.
    pub refunded_amount: Money,
    /// The status to write: one from the [`SinkProfile`], or one that the kit made up.
    pub raw_status: String,
    /// What `raw_status` means.
    pub status: AttributionStatus,
}
