//! Reading many orders at once, to compare them with a statement.

use std::ops::Range;

use super::connection::Store;
use super::sql::{Row, Sql, from_json};
use crate::error::{self, Result};
use crate::rules::{Plain, State};
use crate::time::Millis;

/// How many to ask for at a time.
pub(crate) const MOST_IDS: usize = 1024;

/// Some orders as one text, a line for each, since a row costs more to hand over than to find.
#[derive(Default)]
pub(crate) struct Found(String);

impl Found {
    /// Each order's key and state.
    pub(crate) fn orders(&self) -> impl Iterator<Item = Result<(i64, State)>> {
        self.0.lines().map(|line| {
            let (key, state) = line.split_once(' ').unwrap_or_default();
            let state = from_json(state).map_err(|it| it.with_context(format!("order row {key}")));
            Ok((from_json(key)?, state?))
        })
    }
}

async fn find(store: &Store, condition: impl FnOnce(Sql) -> Sql) -> Result<Found> {
    let sql = Sql::new("SELECT string_agg(id || ' ' || state, ?) AS found FROM payloom_orders");
    let row = store.scan(condition(sql.bind("\n"))).await?.pop();
    let found = row.as_ref().map(|row| row.maybe_text("found")).transpose()?;
    Ok(Found(found.flatten().unwrap_or_default().to_owned()))
}

pub(crate) async fn by_ids(store: &Store, ids: Vec<String>) -> Result<Found> {
    if ids.is_empty() {
        return Ok(Found::default());
    }
    find(store, |sql| sql.push("WHERE order_id IN (SELECT column1 FROM {rows})").list(ids)).await
}

pub(crate) async fn by_keys(store: &Store, keys: &[i64]) -> Result<Found> {
    let keys = keys.iter().copied();
    find(store, |sql| sql.push("WHERE id IN (SELECT column1 FROM {rows})").list(keys)).await
}

/// The plain orders among some, likewise.
pub(crate) struct PlainOrders(Row);

impl PlainOrders {
    /// Each with its key. One that cannot be read is left out.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (i64, Plain<'_>)> {
        let found = self.0.maybe_text("found").unwrap_or_default().unwrap_or_default();
        found.split('\n').filter_map(|line| {
            let mut fields = line.split(['\t']);
            Some((fields.next()?.parse().ok()?, Plain::read(fields)?))
        })
    }
}

pub(crate) async fn plain(store: &Store, provider: &str, keys: Range<i64>) -> Result<PlainOrders> {
    let sql = Sql::new(
        "SELECT string_agg(concat_ws('\t', id, order_id, COALESCE(provider_ref, ''), \
         COALESCE(other_ref, ''), plain), '\n') AS found FROM payloom_orders \
         WHERE id >= ? AND id < ? AND provider || '' = ? AND plain IS NOT NULL",
    );
    let row = store.scan(sql.bind(keys.start).bind(keys.end).bind(provider)).await?.pop();
    row.map(PlainOrders).ok_or_else(|| error::damaged("a row is missing"))
}

/// The orders, of any provider, that have one of `references` as one of their provider's ids.
pub(crate) async fn by_references(store: &Store, references: &[&str]) -> Result<Found> {
    find(store, |sql| {
        let sql = sql.push("WHERE id IN (SELECT id FROM payloom_orders, {rows}");
        let sql = sql.list(references.iter().copied()).push("WHERE provider_ref = column1");
        let sql = sql.push("UNION ALL SELECT id FROM payloom_orders, {rows}");
        sql.list(references.iter().copied()).push("WHERE other_ref = column1)")
    })
    .await
}

/// The time of payment and the key of the next orders that were paid after `cursor` and before `end`.
pub(crate) async fn credited(
    store: &Store,
    provider: &str,
    cursor: (Millis, i64),
    end: Millis,
) -> Result<Vec<(Millis, i64)>> {
    // Asked as one, SQLite would pass again over all that were paid at the cursor's time.
    let (paid_at, key) = cursor;
    let tied = paid(store, provider, |sql| {
        sql.push("AND paid_at = ? AND id > ? ORDER BY id").bind(paid_at).bind(key)
    });
    let tied = if paid_at < end { tied.await? } else { Vec::new() };
    if !tied.is_empty() {
        return Ok(tied);
    }
    paid(store, provider, |sql| {
        sql.push("AND paid_at > ? AND paid_at < ? ORDER BY paid_at, id").bind(paid_at).bind(end)
    })
    .await
}

async fn paid(
    store: &Store,
    provider: &str,
    condition: impl FnOnce(Sql) -> Sql,
) -> Result<Vec<(Millis, i64)>> {
    let sql = Sql::new(
        "SELECT string_agg('[' || paid_at || ',' || id || ']', ',') AS found \
         FROM (SELECT paid_at, id FROM payloom_orders WHERE provider = ?",
    );
    let row = store.scan(condition(sql.bind(provider)).push("LIMIT 8192) AS page")).await?.pop();
    let found = row.as_ref().map(|row| row.maybe_text("found")).transpose()?;
    from_json(&format!("[{}]", found.flatten().unwrap_or_default()))
}
