use std::ops::Range;

use payloom_core::{Direction, Money, Timestamp};

use crate::Message;

/// What a request asks the gateway to do.
#[derive(Debug, Clone)]
#[must_use]
pub struct Call {
    pub(super) action: Action,
    pub(super) direction: Option<Direction>,
    pub(super) idempotency_key: Option<String>,
    pub(super) account: Option<String>,
    pub(super) manual_capture: bool,
}

#[derive(Debug, Clone)]
pub(super) enum Action {
    Create(Direction, String, Money),
    Find(String),
    FindByRef(String),
    List,
    Balances,
    Aside(Message),
    /// Of the payment with this id, the merchant's or the gateway's.
    Change(String, Change),
    ListRefunds(String),
    FindRefund(String),
    Statement(Selection),
}

#[derive(Debug, Clone)]
pub(super) enum Change {
    Refund(String, Money),
    Capture(Option<Money>),
    Cancel,
}

impl Call {
    fn new(action: Action) -> Self {
        Self {
            action,
            direction: None,
            idempotency_key: None,
            account: None,
            manual_capture: false,
        }
    }

    /// Make an order. Each such request makes another, unless it has an
    /// [idempotency key](Self::with_idempotency_key).
    pub fn create(direction: Direction, order_id: impl Into<String>, amount: Money) -> Self {
        Self::new(Action::Create(direction, order_id.into(), amount))
    }

    /// Look an order up by the merchant's id.
    pub fn find(order_id: impl Into<String>) -> Self {
        Self::new(Action::Find(order_id.into()))
    }

    /// Look an order up by the gateway's id.
    pub fn find_by_ref(provider_ref: impl Into<String>) -> Self {
        Self::new(Action::FindByRef(provider_ref.into()))
    }

    /// List the orders, as a provider must to find one by an id that the gateway does not index.
    pub fn list() -> Self {
        Self::new(Action::List)
    }

    /// List the balances.
    pub fn balances() -> Self {
        Self::new(Action::Balances)
    }

    /// Give the whole statement of `period`.
    pub fn statement(period: Range<Timestamp>) -> Self {
        Self::new(Action::Statement(Selection { period, is_paged: false, after: None }))
    }

    /// Give a page of the statement of `period`: the first, or the one `after` the line with this
    /// [id](crate::GatewayLine::id). The kit chooses how long a page is.
    pub fn statement_page(period: Range<Timestamp>, after: Option<String>) -> Self {
        Self::new(Action::Statement(Selection { period, is_paged: true, after }))
    }

    /// Refund the `payment` with this id, the merchant's or the gateway's. Each such request makes
    /// another refund, unless it has an [idempotency key](Self::with_idempotency_key).
    pub fn refund(payment: impl Into<String>, refund_id: impl Into<String>, amount: Money) -> Self {
        Self::new(Action::Change(payment.into(), Change::Refund(refund_id.into(), amount)))
    }

    /// Look a refund up by either of its ids.
    pub fn find_refund(id: impl Into<String>) -> Self {
        Self::new(Action::FindRefund(id.into()))
    }

    /// List the refunds of the `payment` with this id, the merchant's or the gateway's.
    pub fn list_refunds(payment: impl Into<String>) -> Self {
        Self::new(Action::ListRefunds(payment.into()))
    }

    /// Collect `amount`, or all, of the `payment` with this id. It is refused unless that is authorized.
    pub fn capture(payment: impl Into<String>, amount: Option<Money>) -> Self {
        Self::new(Action::Change(payment.into(), Change::Capture(amount)))
    }

    /// Cancel the `payment` with this id. It is refused unless that is pending or authorized.
    pub fn cancel(payment: impl Into<String>) -> Self {
        Self::new(Action::Change(payment.into(), Change::Cancel))
    }

    /// For a payment: whether it asks only to hold the money.
    pub fn with_manual_capture(mut self, manual: bool) -> Self {
        self.manual_capture = manual;
        self
    }

    /// A step that moves no money, such as fetching an access token. It always gets `reply`.
    pub fn aside(reply: Message) -> Self {
        Self::new(Action::Aside(reply))
    }

    /// For a create or a refund: the gateway makes one for each `key`. Give its idempotency header, or
    /// the order id if it never takes one twice.
    pub fn with_idempotency_key(mut self, key: impl Into<String>) -> Self {
        self.idempotency_key = Some(key.into());
        self
    }

    /// For a payout: the payee's account, which the kit compares with what was asked.
    pub fn with_account(mut self, account: impl Into<String>) -> Self {
        self.account = Some(account.into());
        self
    }

    /// For a query or a list: it sees only payments, or only payouts.
    pub fn with_direction(mut self, direction: Direction) -> Self {
        self.direction = Some(direction);
        self
    }
}

/// Which lines of a statement are asked for.
#[derive(Debug, Clone)]
pub(super) struct Selection {
    pub(super) period: Range<Timestamp>,
    pub(super) is_paged: bool,
    pub(super) after: Option<String>,
}
