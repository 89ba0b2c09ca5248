//! The table `payloom_differences`.

use std::collections::BTreeSet;

use super::connection::{Store, Tx};
use super::pages::Selection;
use super::sql::{Sql, to_json};
use crate::error::Result;
use crate::model::Difference;
use crate::rules::{Decision, State};
use crate::time::Millis;

/// With its fingerprint, and its order's key if it has an order.
pub(crate) type NewDifference<'a> = (i64, Option<i64>, &'a Difference);

pub(crate) async fn add(tx: &mut Tx, mut new: Vec<NewDifference<'_>>) -> Result<()> {
    new.sort_by_key(|(fingerprint, ..)| *fingerprint);
    let rows = new.into_iter().map(|(fingerprint, order_key, difference)| {
        Ok([fingerprint.into(), order_key.into(), to_json(difference)?.into()])
    });
    let sql = "INSERT INTO payloom_differences (fingerprint, order_key, body) \
               SELECT * FROM {rows} WHERE true ON CONFLICT (fingerprint) DO NOTHING";
    tx.run_for(sql, rows.collect::<Result<_>>()?).await
}

pub(crate) async fn remove_of_orders(tx: &mut Tx, keys: Vec<i64>) -> Result<()> {
    let sql = "DELETE FROM payloom_differences WHERE order_key IN (SELECT column1 FROM {rows})";
    tx.run_for(sql, keys.into_iter().map(|key| [key.into()]).collect()).await
}

pub(crate) async fn remove(tx: &mut Tx, fingerprints: Vec<i64>) -> Result<()> {
    let sql = "DELETE FROM payloom_differences WHERE fingerprint IN (SELECT column1 FROM {rows})";
    tx.run_for(sql, fingerprints.into_iter().map(|it| [it.into()]).collect()).await
}

/// Whether any line is stored that has no order.
pub(crate) async fn has_strangers(store: &Store) -> Result<bool> {
    let sql = Sql::new("SELECT 1 FROM payloom_differences WHERE order_key IS NULL LIMIT 1");
    Ok(!store.read(sql).await?.is_empty())
}

/// Those of `fingerprints` that are stored: first the ones that are left, then the dismissed.
pub(crate) async fn among(store: &Store, fingerprints: Vec<i64>) -> Result<[BTreeSet<i64>; 2]> {
    let mut found = [BTreeSet::new(), BTreeSet::new()];
    for some in fingerprints.chunks(super::MOST_ROWS) {
        let sql = Sql::new(
            "SELECT fingerprint, dismissed_at FROM payloom_differences \
             WHERE fingerprint IN (SELECT column1 FROM {rows})",
        );
        for row in store.read(sql.list(some.iter().copied())).await? {
            let is_dismissed = row.maybe_int("dismissed_at")?.is_some();
            found[usize::from(is_dismissed)].insert(row.int("fingerprint")?);
        }
    }
    Ok(found)
}

pub(crate) fn select() -> Selection<Difference> {
    let sql = Sql::new(
        "SELECT id, body, (SELECT state FROM payloom_orders o WHERE o.id = order_key) AS state \
         FROM payloom_differences WHERE dismissed_at IS NULL",
    );
    Selection::new(sql, |row| {
        let stored: Difference = row.json("body")?;
        let state: Option<State> = row.maybe_text("state")?.map(super::from_json).transpose()?;
        let resolution = state.and_then(|state| state.standing()).unwrap_or(stored.resolution);
        Ok(Difference { id: Some(row.int("id")?), resolution, ..stored })
    })
}

/// Dismisses it unless it has an order. Says whether it has one, if it is there at all.
pub(crate) async fn dismiss(
    store: &Store,
    id: i64,
    Decision { by, reason }: Decision,
    now: Millis,
) -> Result<Option<bool>> {
    let mut tx = store.begin().await?;
    let sql = Sql::new(
        "UPDATE payloom_differences SET dismissed_at = ?, dismissed_by = ?, reason = ? \
         WHERE id = ? AND order_key IS NULL AND dismissed_at IS NULL",
    );
    tx.run(sql.bind(now).bind(by.as_deref()).bind(reason.as_deref()).bind(id)).await?;
    let sql = Sql::new("SELECT order_key FROM payloom_differences WHERE id = ?");
    let row = tx.run(sql.bind(id)).await?.pop();
    tx.commit().await?;
    row.map(|row| Ok(row.maybe_int("order_key")?.is_some())).transpose()
}
