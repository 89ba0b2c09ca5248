//! The table `payloom_history`.

use super::connection::Tx;
use super::pages::{OF_ORDER, Selection};
use super::sql::{Sql, to_json};
use crate::error::Result;
use crate::model::HistoryEntry;
use crate::rules::Entry;
use crate::time::{Millis, timestamp};

pub(crate) struct NewEntry<'a> {
    pub(crate) order_key: i64,
    pub(crate) created_at: Millis,
    pub(crate) entry: &'a Entry,
    pub(crate) reason: Option<&'a str>,
}

pub(crate) async fn append(tx: &mut Tx, entries: Vec<NewEntry<'_>>) -> Result<()> {
    let mut rows = Vec::with_capacity(entries.len());
    for NewEntry { order_key, created_at, entry, reason } in entries {
        rows.push([order_key.into(), created_at.into(), to_json(entry)?.into(), reason.into()]);
    }
    let sql =
        "INSERT INTO payloom_history (order_key, created_at, body, reason) SELECT * FROM {rows}";
    tx.run_for(sql, rows).await
}

pub(crate) fn select(order_id: &str) -> Selection<HistoryEntry> {
    let sql = Sql::new("SELECT id, created_at, body, reason FROM payloom_history WHERE");
    Selection::new(sql.push(OF_ORDER).bind(order_id), |row| {
        Ok(HistoryEntry {
            created_at: timestamp(row.int("created_at")?),
            fact: row.json::<Entry>("body")?.into(),
            reason: row.maybe_text("reason")?.map(str::to_owned),
        })
    })
}
