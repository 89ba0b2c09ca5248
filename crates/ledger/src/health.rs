//! A summary for monitoring.

use payloom_core::Timestamp;
use serde::Serialize;

use crate::Ledger;
use crate::error::{self, Result};
use crate::outbox::STOPPED;
use crate::store::Sql;
use crate::time::timestamp;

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
    /// Orders that wait for their first outcome.
    pub open_orders: u64,
    /// Verified callbacks whose order is unknown.
    pub kept_callbacks: u64,
    /// The id of the latest event, or 0.
    pub last_event_id: i64,
}

impl Ledger {
    /// Counts what is unfinished, in one query whose cost does not grow with finished orders.
    pub async fn health(&self) -> Result<Health> {
        let sql = Sql::new(
            "WITH queued AS MATERIALIZED (SELECT kind, created_at FROM payloom_outbox item WHERE NOT",
        );
        let sql = sql.push(STOPPED).push(
            ") SELECT polls.n, \
             (SELECT COUNT(*) FROM queued WHERE kind = 'report'), \
             (SELECT COUNT(*) FROM queued WHERE kind = 'event'), \
             (SELECT CAST(SUM(m.last_event - c.last_event) AS BIGINT) FROM payloom_consumers c), \
             (SELECT COUNT(*) FROM payloom_outbox) - (SELECT COUNT(*) FROM queued), \
             (SELECT COUNT(*) FROM payloom_reviews WHERE decided_at IS NULL), \
             (SELECT COUNT(*) FROM payloom_orders WHERE closed_at IS NULL), \
             (SELECT COUNT(*) FROM payloom_inbox), \
             m.last_event, \
             polls.oldest, \
             (SELECT MIN(created_at) FROM queued), \
             (SELECT created_at FROM payloom_events \
              WHERE id > (SELECT MIN(last_event) FROM payloom_consumers) ORDER BY id LIMIT 1) \
             FROM payloom_meta m, \
             (SELECT COUNT(*) AS n, MIN(due_at) AS oldest FROM payloom_orders WHERE due_at <= ?) polls",
        );
        let row = self.context.store.read(sql.bind(self.context.now())).await?.pop();
        let row = row.ok_or_else(|| error::damaged("`payloom_meta` is empty"))?;
        let count = |column| row.maybe_int(column).map(|n| n.unwrap_or(0).unsigned_abs());
        let (due_polls, queued_reports, queued_events) =
            (count(0)?, count(1)?, count(2)? + count(3)?);
        let oldest = [row.maybe_int(9)?, row.maybe_int(10)?, row.maybe_int(11)?];
        Ok(Health {
            store: self.context.store.name(),
            write_error: self.context.write_error(),
            backlog: due_polls + queued_reports + queued_events,
            oldest_at: oldest.into_iter().flatten().min().map(timestamp),
            due_polls,
            queued_reports,
            queued_events,
            parked: count(4)?,
            open_reviews: count(5)?,
            open_orders: count(6)?,
            kept_callbacks: count(7)?,
            last_event_id: row.int(8)?,
        })
    }
}
