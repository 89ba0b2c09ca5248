use payloom_core::{Direction, Money};

use crate::Message;

/// What a request asks the gateway to do.
#[derive(Debug, Clone)]
#[must_use]
pub struct Call {
    pub(super) action: Action,
    pub(super) direction: Option<Direction>,
    pub(super) idempotency_key: Option<String>,
    pub(super) account: Option<String>,
}

#[derive(Debug, Clone)]
pub(super) enum Action {
    Create(Direction, String, Money),
    Find(String),
    FindByRef(String),
    List,
    Balances,
    Aside(Message),
}

impl Call {
    fn new(action: Action) -> Self {
        Self { action, direction: None, idempotency_key: None, account: None }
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

    /// A step that moves no money, such as fetching an access token. It always gets `reply`.
    pub fn aside(reply: Message) -> Self {
        Self::new(Action::Aside(reply))
    }

    /// For a create: the gateway makes one order for each `key`. Give its idempotency header, or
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
