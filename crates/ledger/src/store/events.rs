//! The table `payloom_events`, and the counter of its ids.

use payloom_core::Timestamp;

use super::connection::{Store, Tx};
use super::cursor::Guard;
use super::pages::{OF_ORDER, Selection};
use super::sql::{Sql, to_json};
use crate::error::Result;
use crate::model::{EventFilter, EventKind, OrderEvent};

/// Takes `count` ids, and gives the first. From here to the commit no other batch runs this far.
pub(crate) async fn take_ids(tx: &mut Tx, count: usize) -> Result<i64> {
    let sql = Sql::new("UPDATE payloom_meta SET last_event = last_event + ? RETURNING last_event");
    Ok(tx.one(sql.bind(count as i64)).await?.int("last_event")? - count as i64 + 1)
}

/// Has new ids begin after `id`, unless they do already. Gives the last id.
pub(crate) async fn skip_to(store: &Store, id: i64) -> Result<i64> {
    let mut tx = store.begin().await?;
    let sql = Sql::new(
        "UPDATE payloom_meta SET last_event = CASE WHEN last_event < ? THEN ? ELSE last_event END \
         RETURNING last_event",
    );
    let last = tx.one(sql.bind(id).bind(id)).await?.int("last_event")?;
    tx.commit().await.map(|()| last)
}

/// Adds events, each with its order's key.
pub(crate) async fn insert(tx: &mut Tx, events: Vec<(i64, OrderEvent)>) -> Result<()> {
    let mut rows = Vec::with_capacity(events.len());
    for (order_key, event) in events {
        rows.push([
            event.id.into(),
            order_key.into(),
            event.order_id.as_str().into(),
            event.kind.as_str().into(),
            event.created_at.as_millisecond().into(),
            to_json(&event)?.into(),
        ]);
    }
    let sql = "INSERT INTO payloom_events (id, order_key, order_id, type, created_at, body) \
               SELECT * FROM {rows}";
    tx.run_for(sql, rows).await
}

pub(crate) fn select(filter: &EventFilter) -> Selection<OrderEvent> {
    let provider = "(SELECT provider FROM payloom_orders o WHERE o.id = order_key) = ?";
    // Given two lower bounds, SQLite may seek by the looser one.
    let (bound, cursor) =
        if filter.newest_first { (filter.after_id, None) } else { (None, filter.after_id) };
    let sql = Sql::new("SELECT id, body FROM payloom_events WHERE true")
        .and("id > ?", bound)
        .and(OF_ORDER, filter.order_id.as_deref())
        .and(provider, filter.provider.as_deref())
        .and("type = ?", filter.kind.map(EventKind::as_str))
        .and("created_at >= ?", filter.since.map(Timestamp::as_millisecond))
        .and("created_at < ?", filter.until.map(Timestamp::as_millisecond));
    let mut selection = Selection::new(sql, |row| row.json("body").map(OrderEvent::keyed));
    selection.guard = (!filter.newest_first).then(Guard::default);
    (selection.newest_first, selection.cursor) = (filter.newest_first, cursor);
    selection
}
