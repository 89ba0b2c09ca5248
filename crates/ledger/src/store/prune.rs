//! Removing what is old and finished, in small transactions.

use super::connection::{MOST_ROWS, Store};
use super::sql::{Row, Sql, Value, to_json};
use crate::error::Result;
use crate::model::Pruned;
use crate::rules::State;
use crate::time::Millis;

/// The orders `o` that nothing waits for and that have something left to prune.
const FINISHED: &str = "\
    closed_at IS NOT NULL AND due_at IS NULL AND updated_at < ? \
    AND (details IS NOT NULL OR EXISTS (SELECT 1 FROM payloom_events WHERE order_key = o.id)) \
    AND NOT EXISTS (SELECT 1 FROM payloom_outbox WHERE order_key = o.id) \
    AND NOT EXISTS (SELECT 1 FROM payloom_reviews WHERE order_key = o.id AND decided_at IS NULL) \
    AND NOT EXISTS (SELECT 1 FROM payloom_events e WHERE order_key = o.id \
                    AND e.id > (SELECT MIN(last_event) FROM payloom_consumers))";

pub(crate) async fn all(store: &Store, before: Millis) -> Result<Pruned> {
    let mut pruned = Pruned::default();
    let mut cursor = 0;
    loop {
        let sql = Sql::new("SELECT id FROM payloom_orders o WHERE id > ? AND").push(FINISHED);
        let sql = sql.push("ORDER BY id LIMIT ?").bind(cursor).bind(before);
        let rows = store.scan(sql.bind(MOST_ROWS as i64)).await?;
        let keys = rows.iter().map(|row| row.int("id")).collect::<Result<Vec<_>>>()?;
        let Some(&last) = keys.last() else { break };
        cursor = last;
        prune_orders(store, keys, before, &mut pruned).await?;
    }
    loop {
        let sql = Sql::new(
            "DELETE FROM payloom_inbox WHERE id IN \
                 (SELECT id FROM payloom_inbox WHERE received_at < ? ORDER BY id LIMIT ?) \
                 RETURNING id",
        );
        match store.write(sql.bind(before).bind(MOST_ROWS as i64)).await?.len() {
            0 => return Ok(pruned),
            removed => pruned.kept_callbacks += removed as u64,
        }
    }
}

async fn prune_orders(
    store: &Store,
    keys: Vec<i64>,
    before: Millis,
    pruned: &mut Pruned,
) -> Result<()> {
    let mut tx = store.begin().await?;
    let sql = Sql::new("SELECT id, state FROM payloom_orders o")
        .push("WHERE id IN (SELECT column1 FROM {rows}) AND")
        .push(FINISHED)
        .push("ORDER BY id {lock}");
    let rows = tx.run(sql.list(keys).bind(before)).await?;
    let keys = rows.iter().map(|row| row.int("id")).collect::<Result<Vec<_>>>()?;
    if keys.is_empty() {
        return Ok(());
    }
    let sql = "UPDATE payloom_orders SET state = column2, details = NULL \
                   FROM {rows} WHERE id = column1";
    tx.run_for(sql, rows.iter().map(tombstone).collect::<Result<_>>()?).await?;
    let theirs = |delete| {
        let sql = Sql::new(delete).push("WHERE order_key IN (SELECT column1 FROM {rows})");
        sql.push("RETURNING id").list(keys.iter().copied())
    };
    tx.run(theirs("DELETE FROM payloom_reviews")).await?;
    let events = tx.run(theirs("DELETE FROM payloom_events")).await?.len();
    tx.commit().await?;
    pruned.orders += keys.len() as u64;
    pruned.events += events as u64;
    Ok(())
}

fn tombstone(row: &Row) -> Result<[Value; 2]> {
    let mut state: State = row.json("state")?;
    state.forget_text();
    Ok([row.int("id")?.into(), to_json(&state)?.into()])
}
