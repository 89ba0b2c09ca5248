//! Verified callbacks that came before their order.

use std::collections::{BTreeMap, BTreeSet};

use sha2::{Digest, Sha256};

use super::connection::{Store, Tx};
use super::pages::Selection;
use super::sql::{Row, Sql, to_json};
use crate::error::Result;
use crate::model::KeptCallback;
use crate::rules::Notification;
use crate::time::{Millis, timestamp};

/// Each is due at once, because another process may be recording its order at this moment, and
/// then neither transaction sees the other's row. One that may be foreign has an empty order id, which no
/// order has and health does not count.
pub(crate) async fn keep(tx: &mut Tx, unmatched: &[&Notification], now: Millis) -> Result<()> {
    let mut rows = BTreeMap::new();
    for callback in unmatched {
        let body = to_json(callback)?;
        let digest = hex::encode(Sha256::digest(&body));
        let order_id =
            callback.order_id.as_deref().or(callback.may_be_foreign.then_some("")).into();
        let row = [digest.as_str().into(), order_id, now.into(), now.into(), body.into()];
        rows.insert(digest, row);
    }
    let sql = "INSERT INTO payloom_inbox (fingerprint, order_id, received_at, due_at, body) \
               SELECT * FROM {rows} WHERE true ON CONFLICT (fingerprint) DO UPDATE SET came_again = 1 \
               WHERE payloom_inbox.came_again IS NULL AND EXISTS (SELECT 1 FROM payloom_inbox later \
               WHERE later.order_id = excluded.order_id AND later.id > payloom_inbox.id)";
    tx.run_for(sql, rows.into_values().collect()).await
}

/// The kept callbacks for these orders, oldest first, and then those that came again. With no times,
/// a failure that comes again after a success may be a new one.
pub(crate) async fn waiting_for(
    tx: &mut Tx,
    ids: BTreeSet<&str>,
) -> Result<Vec<(i64, Notification)>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let sql = Sql::new(
        "SELECT id, body, came_again FROM payloom_inbox \
         WHERE order_id IN (SELECT column1 FROM {rows}) ORDER BY id",
    );
    let rows = tx.run(sql.list(ids)).await?;
    // An unreadable row stays, and the worker that sweeps the inbox reports it.
    let again = rows.iter().filter(|row| row.int("came_again").is_ok());
    Ok(rows.iter().chain(again).filter_map(|row| read(row).ok()).collect())
}

pub(crate) async fn remove(tx: &mut Tx, rows: Vec<i64>) -> Result<()> {
    let sql = "DELETE FROM payloom_inbox WHERE id IN (SELECT column1 FROM {rows})";
    tx.run_for(sql, rows.into_iter().map(|id| [id.into()]).collect()).await
}

/// Takes those that are due for another look, and puts each off until `soon` plus its age, so that
/// an old one costs next to nothing.
pub(crate) async fn claim(
    store: &Store,
    now: Millis,
    soon: Millis,
    most: usize,
) -> Result<Vec<Result<(i64, Notification)>>> {
    let sql = Sql::new(
        "WITH due AS MATERIALIZED (SELECT id FROM payloom_inbox \
         WHERE due_at <= ? ORDER BY due_at LIMIT ? {skip_locked}) \
         UPDATE payloom_inbox SET due_at = ? + ABS(? - received_at) \
         WHERE id IN (SELECT id FROM due) RETURNING id, body",
    );
    let rows = store.write(sql.bind(now).bind(most as i64).bind(soon).bind(now)).await?;
    Ok(rows.iter().map(read).collect())
}

pub(crate) fn select() -> Selection<KeptCallback> {
    let sql = Sql::new("SELECT id, body, received_at FROM payloom_inbox WHERE true");
    Selection::new(sql, |row| {
        let Notification { order_id, subject, .. } = row.json("body")?;
        let received_at = timestamp(row.int("received_at")?);
        Ok(KeptCallback { order_id, reported: subject.reported(), received_at })
    })
}

fn read(row: &Row) -> Result<(i64, Notification)> {
    Ok((row.int("id")?, row.json("body")?))
}
