//! The table `payloom_outbox`: reports for sinks, and events for consumers. Each lane is delivered
//! in order.

use payloom_core::AttributionEvent;

use super::connection::{Store, Tx};
use super::history::{self, NewEntry};
use super::pages::{OF_ORDER, Selection};
use super::sql::{Row, Sql, to_json};
use crate::error::{self, Result};
use crate::model::{OutboxFilter, OutboxItem, OutboxKind, OutboxStatus};
use crate::rules::Entry;
use crate::time::{Millis, timestamp};

/// Whether `item` is parked, or behind one that is. Parking clears `due_at` in its whole lane,
/// but what is queued there afterwards has one.
pub(super) const STOPPED: &str = "\
    EXISTS (SELECT 1 FROM payloom_outbox WHERE parked_at IS NOT NULL \
            AND kind = item.kind AND target = item.target AND lane = item.lane)";

/// A report to queue.
pub(crate) struct NewReport {
    pub(crate) sink: String,
    pub(crate) order_key: i64,
    pub(crate) topic: &'static str,
    pub(crate) event: AttributionEvent,
}

/// A leased item.
pub(crate) struct Delivery {
    id: i64,
    /// Tells this lease from any later one, so that a worker who lost it can change nothing.
    leases: i64,
    pub(crate) failures: u32,
    pub(crate) lane: String,
    pub(crate) body: String,
}

pub(crate) async fn queue(tx: &mut Tx, reports: Vec<NewReport>, now: Millis) -> Result<()> {
    let mut rows = Vec::with_capacity(reports.len());
    for NewReport { sink, order_key, topic, event } in reports {
        rows.push([
            OutboxKind::Report.as_str().into(),
            sink.into(),
            event.order_id().into(),
            order_key.into(),
            topic.into(),
            now.into(),
            now.into(),
            to_json(&event)?.into(),
        ]);
    }
    let sql = "INSERT INTO payloom_outbox \
               (kind, target, lane, order_key, type, created_at, due_at, body) \
               SELECT * FROM {rows}";
    tx.run_for(sql, rows).await
}

/// Leases, until `until`, items that are due and first in their lane.
pub(crate) async fn claim(
    store: &Store,
    (kind, target): (OutboxKind, &str),
    now: Millis,
    until: Millis,
    most: usize,
) -> Result<Vec<Delivery>> {
    let sql = Sql::new(
        "WITH due AS MATERIALIZED (SELECT id FROM payloom_outbox item \
         WHERE kind = ? AND target = ? AND due_at <= ? \
         AND id = (SELECT MIN(id) FROM payloom_outbox \
                   WHERE kind = item.kind AND target = item.target AND lane = item.lane) \
         ORDER BY due_at, id LIMIT ? {skip_locked}) \
         UPDATE payloom_outbox SET due_at = ?, leases = leases + 1 \
         WHERE id IN (SELECT id FROM due) RETURNING id, leases, failures, lane, body",
    );
    let sql = sql.bind(kind.as_str()).bind(target).bind(now).bind(most as i64).bind(until);
    let rows = store.write(sql).await?;
    let items = rows.iter().map(|row| {
        Ok(Delivery {
            id: row.int("id")?,
            leases: row.int("leases")?,
            failures: row.count("failures")?,
            lane: row.text("lane")?.to_owned(),
            body: row.text("body")?.to_owned(),
        })
    });
    items.collect()
}

impl Delivery {
    pub(crate) async fn remove(&self, store: &Store) -> Result<()> {
        store.write(self.deletion()).await.map(drop)
    }

    /// Says whether the lease was still ours.
    pub(crate) async fn remove_in(&self, tx: &mut Tx) -> Result<bool> {
        Ok(!tx.run(self.deletion()).await?.is_empty())
    }

    fn deletion(&self) -> Sql {
        let sql = Sql::new("DELETE FROM payloom_outbox WHERE id = ? AND leases = ? RETURNING id");
        sql.bind(self.id).bind(self.leases)
    }

    /// Puts the item off until `retry_at`, or with `None` parks it. The rest of its lane goes with
    /// it, out of every claim's way.
    pub(crate) async fn put_off(
        &self,
        store: &Store,
        cause: &str,
        now: Millis,
        retry_at: Option<Millis>,
    ) -> Result<()> {
        let mut tx = store.begin().await?;
        let sql = Sql::new(
            "UPDATE payloom_outbox SET failures = failures + 1, last_error = ?, parked_at = ? \
             WHERE id = ? AND leases = ? RETURNING kind, target, lane",
        );
        let sql = sql.bind(cause).bind(retry_at.is_none().then_some(now));
        match tx.run(sql.bind(self.id).bind(self.leases)).await?.pop() {
            Some(item) => move_lane(tx, &item, retry_at).await,
            None => Ok(()),
        }
    }
}

pub(crate) async fn retry_parked(store: &Store, id: i64, now: Millis) -> Result<()> {
    let mut tx = store.begin().await?;
    let item =
        release(&mut tx, "UPDATE payloom_outbox SET parked_at = NULL, failures = 0", id).await?;
    move_lane(tx, &item, Some(now)).await
}

/// `entry` goes in the history of the item's order.
pub(crate) async fn discard_parked(
    store: &Store,
    id: i64,
    entry: &Entry,
    now: Millis,
) -> Result<()> {
    let mut tx = store.begin().await?;
    let item = release(&mut tx, "DELETE FROM payloom_outbox", id).await?;
    let what = format!("{} {id}, for {}", item.text("kind")?, item.text("target")?);
    let (order_key, reason) = (item.int("order_key")?, Some(what.as_str()));
    history::append(&mut tx, vec![NewEntry { order_key, created_at: now, entry, reason }]).await?;
    move_lane(tx, &item, Some(now)).await
}

async fn release(tx: &mut Tx, statement: &'static str, id: i64) -> Result<Row> {
    let sql = Sql::new(statement)
        .push("WHERE id = ? AND parked_at IS NOT NULL RETURNING kind, target, lane, order_key");
    let item = tx.run(sql.bind(id)).await?.pop();
    item.ok_or_else(|| error::not_found(format_args!("parked item {id}")))
}

/// Sets when everything in the lane of `item` is due, and commits.
async fn move_lane(mut tx: Tx, item: &Row, due_at: Option<Millis>) -> Result<()> {
    let sql = "UPDATE payloom_outbox SET due_at = ? WHERE kind = ? AND target = ? AND lane = ?";
    let sql = Sql::new(sql).bind(due_at).bind(item.text("kind")?).bind(item.text("target")?);
    tx.run(sql.bind(item.text("lane")?)).await?;
    tx.commit().await
}

pub(crate) fn select(filter: &OutboxFilter) -> Selection<OutboxItem> {
    let sql = Sql::new(
        "SELECT id, kind, target, type, failures, last_error, created_at, parked_at, \
         (SELECT order_id FROM payloom_orders o WHERE o.id = order_key) AS order_id, CASE WHEN NOT",
    );
    let sql = sql.push(STOPPED).push("THEN due_at END AS due_at FROM payloom_outbox item");
    let sql = match filter.status {
        None => sql.push("WHERE true"),
        Some(OutboxStatus::Queued) => sql.push("WHERE NOT").push(STOPPED),
        Some(OutboxStatus::Parked) => sql.push("WHERE parked_at IS NOT NULL"),
        Some(OutboxStatus::Blocked) => sql.push("WHERE parked_at IS NULL AND").push(STOPPED),
    };
    let sql = sql
        .and("kind = ?", filter.kind.map(OutboxKind::as_str))
        .and("target = ?", filter.target.as_deref())
        .and(OF_ORDER, filter.order_id.as_deref());
    Selection::new(sql, read)
}

fn read(row: &Row) -> Result<OutboxItem> {
    let due_at = row.maybe_int("due_at")?.map(timestamp);
    Ok(OutboxItem {
        id: row.int("id")?,
        kind: row.text("kind")?.parse()?,
        target: row.text("target")?.to_owned(),
        order_id: row.text("order_id")?.to_owned(),
        topic: row.text("type")?.to_owned(),
        status: match (row.maybe_int("parked_at")?, due_at) {
            (Some(_), _) => OutboxStatus::Parked,
            (None, Some(_)) => OutboxStatus::Queued,
            (None, None) => OutboxStatus::Blocked,
        },
        failures: row.count("failures")?,
        last_error: row.maybe_text("last_error")?.map(str::to_owned),
        created_at: timestamp(row.int("created_at")?),
        due_at,
    })
}
