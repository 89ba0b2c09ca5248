//! What a listing leaves out.

use payloom_core::{Direction, Timestamp};

use super::event::EventKind;
use super::order::OrderStatus;
use super::outbox::{OutboxKind, OutboxStatus};

/// Which orders to list. The default is all, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct OrderFilter {
    /// Only this provider's.
    pub provider: Option<String>,
    /// Only those with this id at their provider.
    pub provider_ref: Option<String>,
    /// Only payments, or only payouts.
    pub direction: Option<Direction>,
    /// Only those in this status.
    pub status: Option<OrderStatus>,
    /// Only those that are [open](OrderStatus::is_open).
    pub open: bool,
    /// Only those that are [in doubt](crate::OrderRecord::doubt).
    pub in_doubt: bool,
    /// Only those with [money that is not credited](crate::OrderRecord::uncredited_amount).
    pub uncredited: bool,
    /// Only those recorded at or after this time.
    pub since: Option<Timestamp>,
    /// Only those recorded before this time.
    pub until: Option<Timestamp>,
    /// Lists the newest first.
    pub newest_first: bool,
}

impl OrderFilter {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`provider`](Self::provider).
    #[must_use]
    pub fn with_provider(self, provider: impl Into<String>) -> Self {
        Self { provider: Some(provider.into()), ..self }
    }

    /// Sets [`provider_ref`](Self::provider_ref).
    #[must_use]
    pub fn with_provider_ref(self, provider_ref: impl Into<String>) -> Self {
        Self { provider_ref: Some(provider_ref.into()), ..self }
    }

    /// Sets [`direction`](Self::direction).
    #[must_use]
    pub fn with_direction(self, direction: Direction) -> Self {
        Self { direction: Some(direction), ..self }
    }

    /// Sets [`status`](Self::status).
    #[must_use]
    pub fn with_status(self, status: OrderStatus) -> Self {
        Self { status: Some(status), ..self }
    }

    /// Sets [`open`](Self::open).
    #[must_use]
    pub fn with_open(self, open: bool) -> Self {
        Self { open, ..self }
    }

    /// Sets [`in_doubt`](Self::in_doubt).
    #[must_use]
    pub fn with_in_doubt(self, in_doubt: bool) -> Self {
        Self { in_doubt, ..self }
    }

    /// Sets [`uncredited`](Self::uncredited).
    #[must_use]
    pub fn with_uncredited(self, uncredited: bool) -> Self {
        Self { uncredited, ..self }
    }

    /// Sets [`since`](Self::since).
    #[must_use]
    pub fn with_since(self, since: Timestamp) -> Self {
        Self { since: Some(since), ..self }
    }

    /// Sets [`until`](Self::until).
    #[must_use]
    pub fn with_until(self, until: Timestamp) -> Self {
        Self { until: Some(until), ..self }
    }

    /// Sets [`newest_first`](Self::newest_first).
    #[must_use]
    pub fn with_newest_first(self, newest_first: bool) -> Self {
        Self { newest_first, ..self }
    }
}

/// Which events to list. The default is all, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventFilter {
    /// Only those with a greater id.
    pub after_id: Option<i64>,
    /// Only this order's.
    pub order_id: Option<String>,
    /// Only those of this provider's orders.
    pub provider: Option<String>,
    /// Only those of this kind.
    pub kind: Option<EventKind>,
    /// Only those at or after this time.
    pub since: Option<Timestamp>,
    /// Only those before this time.
    pub until: Option<Timestamp>,
    /// Lists the newest first.
    pub newest_first: bool,
}

impl EventFilter {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`after_id`](Self::after_id).
    #[must_use]
    pub fn with_after_id(self, after_id: i64) -> Self {
        Self { after_id: Some(after_id), ..self }
    }

    /// Sets [`order_id`](Self::order_id).
    #[must_use]
    pub fn with_order_id(self, order_id: impl Into<String>) -> Self {
        Self { order_id: Some(order_id.into()), ..self }
    }

    /// Sets [`provider`](Self::provider).
    #[must_use]
    pub fn with_provider(self, provider: impl Into<String>) -> Self {
        Self { provider: Some(provider.into()), ..self }
    }

    /// Sets [`kind`](Self::kind).
    #[must_use]
    pub fn with_kind(self, kind: EventKind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Sets [`since`](Self::since).
    #[must_use]
    pub fn with_since(self, since: Timestamp) -> Self {
        Self { since: Some(since), ..self }
    }

    /// Sets [`until`](Self::until).
    #[must_use]
    pub fn with_until(self, until: Timestamp) -> Self {
        Self { until: Some(until), ..self }
    }

    /// Sets [`newest_first`](Self::newest_first).
    #[must_use]
    pub fn with_newest_first(self, newest_first: bool) -> Self {
        Self { newest_first, ..self }
    }
}

/// Which reviews to list. The default is the open ones, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReviewFilter {
    /// Only this order's.
    pub order_id: Option<String>,
    /// Lists those that have been decided, too.
    pub include_decided: bool,
}

impl ReviewFilter {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`order_id`](Self::order_id).
    #[must_use]
    pub fn with_order_id(self, order_id: impl Into<String>) -> Self {
        Self { order_id: Some(order_id.into()), ..self }
    }

    /// Sets [`include_decided`](Self::include_decided).
    #[must_use]
    pub fn with_include_decided(self, include_decided: bool) -> Self {
        Self { include_decided, ..self }
    }
}

/// Which outbox items to list. The default is all, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct OutboxFilter {
    /// Only reports, or only events.
    pub kind: Option<OutboxKind>,
    /// Only those for this sink or consumer.
    pub target: Option<String>,
    /// Only this order's.
    pub order_id: Option<String>,
    /// Only those in this status.
    pub status: Option<OutboxStatus>,
}

impl OutboxFilter {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`kind`](Self::kind).
    #[must_use]
    pub fn with_kind(self, kind: OutboxKind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Sets [`target`](Self::target).
    #[must_use]
    pub fn with_target(self, target: impl Into<String>) -> Self {
        Self { target: Some(target.into()), ..self }
    }

    /// Sets [`order_id`](Self::order_id).
    #[must_use]
    pub fn with_order_id(self, order_id: impl Into<String>) -> Self {
        Self { order_id: Some(order_id.into()), ..self }
    }

    /// Sets [`status`](Self::status).
    #[must_use]
    pub fn with_status(self, status: OutboxStatus) -> Self {
        Self { status: Some(status), ..self }
    }
}
