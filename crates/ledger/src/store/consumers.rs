//! The table `payloom_consumers`: how far each has been given events.

use super::connection::Store;
use super::sql::Sql;
use crate::error::{self, Result};
use crate::time::Millis;

/// How many events are copied to the outbox in one transaction.
const PICK_UP: i64 = 1024;

/// Has `name` start from the oldest event, unless it has started already.
pub(crate) async fn register(store: &Store, name: &str) -> Result<()> {
    let sql = Sql::new("INSERT INTO payloom_consumers VALUES (?, 0) ON CONFLICT (name) DO NOTHING");
    store.write(sql.bind(name)).await.map(drop)
}

/// Copies new events to the outbox for `name`. Doing it here keeps it out of a callback's
/// transaction, and lets a consumer be added at any time. It is `false` if `name` was removed.
pub(crate) async fn pick_up(store: &Store, name: &str, now: Millis) -> Result<bool> {
    let behind = Sql::new(
        "SELECT m.last_event - c.copied_event AS behind FROM payloom_consumers c, payloom_meta m \
         WHERE name = ?",
    );
    let Some(row) = store.read(behind.bind(name)).await?.pop() else { return Ok(false) };
    if row.int("behind")? == 0 {
        return Ok(true);
    }
    let mut tx = store.begin().await?;
    let cursor = Sql::new("SELECT copied_event FROM payloom_consumers WHERE name = ? {lock}");
    let Some(row) = tx.run(cursor.bind(name)).await?.pop() else { return Ok(false) };
    let from = row.int("copied_event")?;
    let advance = Sql::new(
        "UPDATE payloom_consumers SET copied_event = COALESCE( \
         (SELECT id FROM payloom_events WHERE id > ? ORDER BY id LIMIT 1 OFFSET ?), \
         (SELECT last_event FROM payloom_meta)) WHERE name = ? RETURNING copied_event",
    );
    let to = tx.one(advance.bind(from).bind(PICK_UP - 1).bind(name)).await?.int("copied_event")?;
    let copy = Sql::new(
        "INSERT INTO payloom_outbox \
         (kind, target, lane, order_key, type, created_at, due_at, body) \
         SELECT 'event', ?, order_id, order_key, type, created_at, ?, body \
         FROM payloom_events WHERE id > ? AND id <= ? ORDER BY id",
    );
    tx.run(copy.bind(name).bind(now).bind(from).bind(to)).await?;
    tx.commit().await.map(|()| true)
}

/// Forgets a consumer, with its undelivered events.
pub(crate) async fn remove(store: &Store, name: &str) -> Result<()> {
    let mut tx = store.begin().await?;
    let sql = Sql::new("DELETE FROM payloom_consumers WHERE name = ? RETURNING name");
    if tx.run(sql.bind(name)).await?.is_empty() {
        return Err(error::not_found(format_args!("consumer {name:?}")));
    }
    let sql = Sql::new("DELETE FROM payloom_outbox WHERE kind = 'event' AND target = ?");
    tx.run(sql.bind(name)).await?;
    tx.commit().await
}
