//! The table `payloom_consumers`: how far each has been given events.

use super::connection::Store;
use super::sql::Sql;
use crate::error::{self, Result};
use crate::time::Millis;

/// How many events are copied to the outbox in one transaction.
const PICK_UP: i64 = 1024;

/// Copies new events to the outbox for `name`. Doing it here keeps it out of a callback's
/// transaction, and lets a consumer be added at any time.
pub(crate) async fn pick_up(store: &Store, name: &str, now: Millis) -> Result<()> {
    let current = Sql::new(
        "SELECT 1 FROM payloom_consumers c, payloom_meta m \
         WHERE name = ? AND c.last_event = m.last_event",
    );
    if !store.read(current.bind(name)).await?.is_empty() {
        return Ok(());
    }
    let mut tx = store.begin().await?;
    // The update changes nothing, and locks the row against other processes.
    let cursor = Sql::new(
        "INSERT INTO payloom_consumers VALUES (?, 0) \
         ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING last_event",
    );
    let from = tx.one(cursor.bind(name)).await?.int("last_event")?;
    let advance = Sql::new(
        "UPDATE payloom_consumers SET last_event = COALESCE( \
         (SELECT id FROM payloom_events WHERE id > ? ORDER BY id LIMIT 1 OFFSET ?), \
         (SELECT last_event FROM payloom_meta)) WHERE name = ? RETURNING last_event",
    );
    let to = tx.one(advance.bind(from).bind(PICK_UP - 1).bind(name)).await?.int("last_event")?;
    let copy = Sql::new(
        "INSERT INTO payloom_outbox \
         (kind, target, lane, order_key, type, created_at, due_at, body) \
         SELECT 'event', ?, order_id, order_key, type, created_at, ?, body \
         FROM payloom_events WHERE id > ? AND id <= ? ORDER BY id",
    );
    tx.run(copy.bind(name).bind(now).bind(from).bind(to)).await?;
    tx.commit().await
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
