//! Counting what is unfinished, in one query whose cost does not grow with finished orders.

use super::connection::Store;
use super::outbox::STOPPED;
use super::sql::Sql;
use crate::error::{self, Result};
use crate::model::Health;
use crate::time::{Millis, timestamp};

/// All but what only a process knows.
pub(crate) async fn count(store: &Store, now: Millis) -> Result<Health> {
    let sql = Sql::new(
        "WITH queued AS MATERIALIZED (SELECT kind, created_at FROM payloom_outbox item WHERE NOT",
    );
    let sql = sql.push(STOPPED).push(
        ") SELECT m.last_event, m.pruned_event, polls.due_polls, polls.oldest_poll, \
         (SELECT COUNT(*) FROM queued WHERE kind = 'report') AS reports, \
         (SELECT COUNT(*) FROM queued WHERE kind = 'event') AS events, \
         (SELECT CAST(SUM((SELECT COUNT(*) FROM payloom_events WHERE id > c.copied_event)) \
          AS BIGINT) FROM payloom_consumers c) \
          AS unread, \
         (SELECT COUNT(*) FROM payloom_outbox) - (SELECT COUNT(*) FROM queued) AS parked, \
         (SELECT COUNT(*) FROM payloom_reviews WHERE decided_at IS NULL) AS reviews, \
         (SELECT COUNT(*) FROM payloom_orders WHERE closed_at IS NULL) AS open_orders, \
         (SELECT COUNT(*) FROM payloom_orders WHERE doubt_since IS NOT NULL) AS in_doubt, \
         (SELECT MIN(doubt_since) FROM payloom_orders WHERE doubt_since IS NOT NULL) \
          AS oldest_doubt, \
         (SELECT COUNT(*) FROM payloom_orders WHERE uncredited IS NOT NULL) AS uncredited, \
         (SELECT COUNT(*) FROM payloom_inbox WHERE order_id IS DISTINCT FROM '') AS kept, \
         (SELECT COUNT(*) FROM payloom_differences WHERE dismissed_at IS NULL) AS differences, \
         (SELECT MIN(created_at) FROM queued) AS oldest_queued, \
         (SELECT created_at FROM payloom_events \
          WHERE id > (SELECT MIN(copied_event) FROM payloom_consumers) ORDER BY id LIMIT 1) \
          AS oldest_unread \
         FROM payloom_meta m, (SELECT COUNT(*) AS due_polls, MIN(due_at) AS oldest_poll \
                               FROM payloom_orders WHERE due_at <= ?) polls",
    );
    let row = store.read(sql.bind(now)).await?.pop();
    let row = row.ok_or_else(|| error::damaged("`payloom_meta` is empty"))?;
    let count = |column| row.maybe_int(column).map(|n| n.unwrap_or(0).unsigned_abs());
    let (due_polls, queued_reports) = (count("due_polls")?, count("reports")?);
    let queued_events = count("events")? + count("unread")?;
    let time = |column| row.maybe_int(column);
    let oldest = [time("oldest_poll")?, time("oldest_queued")?, time("oldest_unread")?];
    Ok(Health {
        store: store.name(),
        write_error: None,
        backlog: due_polls + queued_reports + queued_events,
        oldest_at: oldest.into_iter().flatten().min().map(timestamp),
        due_polls,
        queued_reports,
        queued_events,
        parked: count("parked")?,
        open_reviews: count("reviews")?,
        open_orders: count("open_orders")?,
        in_doubt: count("in_doubt")?,
        oldest_doubt_at: time("oldest_doubt")?.map(timestamp),
        uncredited_orders: count("uncredited")?,
        unconfigured: Vec::new(),
        kept_callbacks: count("kept")?,
        differences: count("differences")?,
        statement_error: None,
        last_pruned_event_id: row.int("pruned_event")?,
        last_event_id: row.int("last_event")?,
    })
}
