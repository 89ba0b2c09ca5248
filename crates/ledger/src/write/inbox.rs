//! Verified callbacks that came before their order.

use std::collections::{BTreeMap, BTreeSet};

use sha2::{Digest, Sha256};

use crate::error::Result;
use crate::news::News;
use crate::store::{Sql, Tx, to_json};
use crate::time::Millis;

/// Each is due at once, because another process may be recording its order at this moment, and
/// then neither transaction sees the other's row.
pub(super) async fn keep(tx: &mut Tx, unmatched: &[&News], now: Millis) -> Result<()> {
    let mut rows = BTreeMap::new();
    for news in unmatched {
        let body = to_json(news)?;
        let digest = hex::encode(Sha256::digest(&body));
        let order_id = news.order_id.as_deref().into();
        let row = [digest.as_str().into(), order_id, now.into(), now.into(), body.into()];
        rows.insert(digest, row);
    }
    let sql = "INSERT INTO payloom_inbox (digest, order_id, received_at, due_at, body) \
               SELECT * FROM {rows} WHERE true ON CONFLICT (digest) DO NOTHING";
    tx.run_for(sql, rows.into_values().collect()).await
}

/// The kept callbacks for these orders, oldest first.
pub(super) async fn waiting_for(tx: &mut Tx, ids: BTreeSet<&str>) -> Result<Vec<(i64, News)>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let sql = Sql::new(
        "SELECT id, body FROM payloom_inbox \
         WHERE order_id IN (SELECT column1 FROM {rows}) ORDER BY id",
    );
    let rows = tx.run(sql.list(ids)).await?;
    // An unreadable row stays, and the worker that sweeps the inbox reports it.
    Ok(rows.iter().filter_map(|row| Some((row.int(0).ok()?, row.json(1).ok()?))).collect())
}

pub(super) async fn remove(tx: &mut Tx, rows: Vec<i64>) -> Result<()> {
    let sql = "DELETE FROM payloom_inbox WHERE id IN (SELECT column1 FROM {rows})";
    tx.run_for(sql, rows.into_iter().map(|id| [id.into()]).collect()).await
}
