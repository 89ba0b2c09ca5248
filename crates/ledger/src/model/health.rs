use payloom_core::Timestamp;
use serde::Serialize;

/// How the ledger is doing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Health {
    /// `sqlite` or `postgres`.
    pub store: &'static str,
    /// Why this process's latest write failed, if it did. A full or locked store can still be
    /// read.
    pub write_error: Option<String>,
    /// The work that waits for workers: `due_polls`, `queued_reports` and `queued_events`.
    pub backlog: u64,
    /// Since when the oldest item of the backlog has waited. Alert on its age.
    pub oldest_at: Option<Timestamp>,
    /// Orders that are due for a query.
    pub due_polls: u64,
    /// Reports that wait for a sink.
    pub queued_reports: u64,
    /// Events that wait for a consumer, counted once for each consumer.
    pub queued_events: u64,
    /// Reports and events that wait for a person, with those behind them.
    pub parked: u64,
    /// Reviews that wait for a person.
    pub open_reviews: u64,
    /// Orders that wait for their first outcome, or for a refund's.
    pub open_orders: u64,
    /// Orders that are [in doubt](crate::OrderRecord::doubt).
    pub in_doubt: u64,
    /// Since when the oldest of them has been.
    pub oldest_doubt_at: Option<Timestamp>,
    /// Orders with [money that is not credited](crate::OrderRecord::uncredited_amount).
    pub uncredited_orders: u64,
    /// The providers and sinks of stored orders that this ledger was not opened with. Nothing is
    /// asked of them or reported to them.
    pub unconfigured: Vec<Unconfigured>,
    /// Verified callbacks whose order is unknown.
    pub kept_callbacks: u64,
    /// [Differences](crate::Ledger::differences) from statements that are left.
    pub differences: u64,
    /// Why the workers could not reconcile a day, while they are still trying.
    pub statement_error: Option<String>,
    /// The id of the latest event, or 0.
    pub last_event_id: i64,
    /// The greatest id of an event that has been pruned, or 0.
    pub last_pruned_event_id: i64,
}

/// A provider or sink that the ledger knows, and the configuration does not.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unconfigured {
    /// What it was called.
    pub name: String,
    /// The stored account, as `TYPE:ID`, if that name now leads to another.
    pub account: Option<String>,
}
