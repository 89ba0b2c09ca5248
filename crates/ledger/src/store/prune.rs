//! Removing what is old and finished, in small transactions.

use super::connection::{MOST_ROWS, Store};
use super::sales;
use super::sql::{Sql, to_json};
use crate::error::Result;
use crate::model::Pruned;
use crate::rules::{SaleBook, State};
use crate::time::Millis;

/// The orders `o` that nothing waits for and that have something left to prune.
const FINISHED: &str = "\
    closed_at IS NOT NULL AND due_at IS NULL AND updated_at < ? \
    AND doubt_since IS NULL AND uncredited IS NULL \
    AND (personal IS NOT NULL OR EXISTS (SELECT 1 FROM payloom_events WHERE order_key = o.id) \
         OR EXISTS (SELECT 1 FROM payloom_history WHERE order_key = o.id AND reason IS NOT NULL)) \
    AND NOT EXISTS (SELECT 1 FROM payloom_outbox WHERE order_key = o.id) \
    AND NOT EXISTS (SELECT 1 FROM payloom_reviews WHERE order_key = o.id AND decided_at IS NULL) \
    AND NOT EXISTS (SELECT 1 FROM payloom_events e WHERE order_key = o.id \
                    AND e.id > (SELECT MIN(copied_event) FROM payloom_consumers))";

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
    let dismissed = Sql::new(
        "UPDATE payloom_differences SET body = '', reason = NULL WHERE id IN \
         (SELECT id FROM payloom_differences WHERE dismissed_at < ? AND body <> '' LIMIT ?) \
         RETURNING id",
    );
    while !store.write(dismissed.clone().bind(before).bind(MOST_ROWS as i64)).await?.is_empty() {}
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
    let sql = "UPDATE payloom_orders SET state = column2, personal = NULL \
                   FROM {rows} WHERE id = column1";
    let mut states = rows.iter().map(|row| row.json("state")).collect::<Result<Vec<State>>>()?;
    states.iter_mut().for_each(State::forget_text);
    let rows =
        keys.iter().zip(&states).map(|(&key, state)| Ok([key.into(), to_json(state)?.into()]));
    tx.run_for(sql, rows.collect::<Result<_>>()?).await?;
    let mut sales =
        sales::lock(&mut tx, states.iter().filter_map(State::sale_id).collect()).await?;
    sales.values_mut().flatten().for_each(SaleBook::forget_text);
    sales::update(&mut tx, sales).await?;
    let theirs = |statement| {
        let sql = Sql::new(statement).push("WHERE order_key IN (SELECT column1 FROM {rows})");
        sql.push("RETURNING id").list(keys.iter().copied())
    };
    tx.run(theirs("DELETE FROM payloom_reviews")).await?;
    tx.run(theirs("UPDATE payloom_history SET reason = NULL")).await?;
    let events = tx.run(theirs("DELETE FROM payloom_events")).await?;
    let last = events.iter().flat_map(|row| row.int("id")).max();
    let sql = Sql::new("UPDATE payloom_meta SET pruned_event = ? WHERE pruned_event < ?");
    tx.run(sql.bind(last).bind(last)).await?;
    tx.commit().await?;
    pruned.orders += keys.len() as u64;
    pruned.events += events.len() as u64;
    Ok(())
}
