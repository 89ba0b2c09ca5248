use std::time::Duration;

use payloom_core::{Direction, ErrorKind, Outcome, Payee, Status};

use crate::{codes::Codes, samples};

/// The facts about a gateway that the cases need.
///
/// ```
/// use payloom_core::Status;
/// use payloom_testkit::Profile;
///
/// let profile = Profile::new("100.50 EUR", "card")
///     .with_statuses([("open", Status::Pending), ("paid", Status::Succeeded)])
///     .with_secret("token-7f3a9c1e")
///     .with_callback_secret("hook-52d8e6b0")
///     .with_acknowledgement(200, "ok");
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Profile {
    pub(super) amount: String,
    pub(super) method: String,
    pub(super) payout_method: Option<String>,
    pub(super) payee: Payee,
    statuses: Vec<(String, Status)>,
    payout_statuses: Option<Vec<(String, Status)>>,
    pub(super) codes: Codes,
    pub(super) secrets: Vec<String>,
    callback_secret: Option<String>,
    payout_callback_secret: Option<String>,
    pub(super) unsigned_fields: Vec<String>,
    pub(super) ref_prefix: String,
    pub(super) has_underpayments: bool,
    pub(super) has_bare_refunds: bool,
    pub(super) states_payouts: bool,
    /// `None` if old callbacks are accepted.
    pub(super) callback_window: Option<Duration>,
    pub(super) acknowledgement: Option<(u16, String)>,
}

impl Profile {
    /// An amount and a method that the provider accepts. Write the amount with as many decimal
    /// places as the gateway has for its currency, as in `100.50 EUR` or `5000 JPY`.
    pub fn new(amount: impl Into<String>, method: impl Into<String>) -> Self {
        Self {
            amount: amount.into(),
            method: method.into(),
            payout_method: None,
            payee: samples::payee(),
            statuses: Vec::new(),
            payout_statuses: None,
            codes: Codes::default(),
            secrets: Vec::new(),
            callback_secret: None,
            payout_callback_secret: None,
            unsigned_fields: Vec::new(),
            ref_prefix: String::new(),
            has_underpayments: true,
            has_bare_refunds: false,
            states_payouts: true,
            callback_window: Some(Duration::from_secs(15 * 24 * 3600)),
            acknowledgement: None,
        }
    }

    /// Lists every status in the gateway's document, with its meaning. One must mean success, and
    /// the first must not: a new order has it.
    pub fn with_statuses<'a>(mut self, all: impl IntoIterator<Item = (&'a str, Status)>) -> Self {
        self.statuses = all.into_iter().map(|(word, status)| (word.into(), status)).collect();
        self
    }

    /// Lists the statuses of payouts, where they differ from those of payments.
    pub fn with_payout_statuses<'a>(
        mut self,
        all: impl IntoIterator<Item = (&'a str, Status)>,
    ) -> Self {
        self.payout_statuses = Some(all.into_iter().map(|(w, s)| (w.into(), s)).collect());
        self
    }

    /// Lists the gateway's error codes, each with the kind and outcome of a create that gets it
    /// when no query then finds the order. So a code for a repeated id has an unknown outcome.
    /// Where there are no codes but HTTP statuses, list those. The fixture then needs `error_reply`.
    pub fn with_error_codes<'a>(
        mut self,
        all: impl IntoIterator<Item = (&'a str, ErrorKind, Outcome)>,
    ) -> Self {
        self.codes = Codes::new(all);
        self
    }

    /// Sets the method of payouts, where it differs from that of payments.
    pub fn with_payout_method(mut self, method: impl Into<String>) -> Self {
        self.payout_method = Some(method.into());
        self
    }

    /// Replaces the kit's payee, who has an account number and a name.
    pub fn with_payee(mut self, payee: Payee) -> Self {
        self.payee = payee;
        self
    }

    /// Adds a key or token that must never be shown. It needs 8 bytes or more, and must be unlike
    /// any ordinary word.
    pub fn with_secret(mut self, secret: impl Into<String>) -> Self {
        self.secrets.push(secret.into());
        self
    }

    /// Sets the secret that signs callbacks. It too must never be shown.
    pub fn with_callback_secret(mut self, secret: impl Into<String>) -> Self {
        self.secrets.push(self.callback_secret.insert(secret.into()).clone());
        self
    }

    /// Sets the secret that signs callbacks about payouts, where that is another one.
    pub fn with_payout_callback_secret(mut self, secret: impl Into<String>) -> Self {
        self.secrets.push(self.payout_callback_secret.insert(secret.into()).clone());
        self
    }

    /// Names a callback's field or header that the signature does not cover, with dots for nested
    /// JSON. When it is altered the callback may still verify, but only as the same event.
    pub fn with_unsigned_field(mut self, name: impl Into<String>) -> Self {
        self.unsigned_fields.push(name.into());
        self
    }

    /// Allows an old callback although its signature covers a time, for a gateway that repeats
    /// callbacks without signing them afresh.
    pub fn with_old_callbacks_accepted(mut self) -> Self {
        self.callback_window = None;
        self
    }

    /// Sets how long a callback's signature is good for. One twice as old must be refused. The
    /// default is 15 days, which catches only a provider that does not look.
    pub fn with_callback_window(mut self, window: Duration) -> Self {
        self.callback_window = Some(window);
        self
    }

    /// For a gateway at which an order is paid in full or not at all. No case then pays one short.
    pub fn with_full_payments_only(mut self) -> Self {
        self.has_underpayments = false;
        self
    }

    /// For a gateway that gives a refund no id or status of its own: it was made, or does not exist.
    /// Its callback may then be a notice that names the payment.
    pub fn with_bare_refunds(mut self) -> Self {
        self.has_bare_refunds = true;
        self
    }

    /// For a gateway that makes payouts, and leaves them out of its statement.
    pub fn with_payouts_off_statement(mut self) -> Self {
        self.states_payouts = false;
        self
    }

    /// Begins the gateway's ids with `prefix`, such as `ch_`.
    pub fn with_ref_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.ref_prefix = prefix.into();
        self
    }

    /// Sets the HTTP status and body that stop the gateway from repeating a callback.
    pub fn with_acknowledgement(mut self, status: u16, body: impl Into<String>) -> Self {
        self.acknowledgement = Some((status, body.into()));
        self
    }

    pub(super) fn statuses(&self, direction: Direction) -> &[(String, Status)] {
        let own = self.payout_statuses.as_ref().filter(|_| direction == Direction::Payout);
        own.unwrap_or(&self.statuses)
    }

    pub(super) fn callback_secret(&self, direction: Direction) -> Option<&str> {
        let own = self.payout_callback_secret.as_deref().filter(|_| direction == Direction::Payout);
        own.or(self.callback_secret.as_deref())
    }
}
