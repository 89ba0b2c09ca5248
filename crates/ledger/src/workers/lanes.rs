//! One target's share of the outbox, which is delivered in order within each lane.

use std::sync::Arc;

use crate::Ledger;
use crate::context::Context;
use crate::error::Result;
use crate::model::OutboxKind;
use crate::news::bounded;
use crate::settings::back_off;
use crate::store::Sql;
use crate::time::after;

pub(super) struct Lanes {
    pub(super) context: Arc<Context>,
    kind: OutboxKind,
    pub(super) target: String,
}

/// A leased item.
pub(super) struct Item {
    id: i64,
    /// Tells this lease from any later one, so that a worker who lost it can change nothing.
    claims: i64,
    pub(super) failures: u32,
    pub(super) lane: String,
    pub(super) body: String,
}

impl Item {
    /// Returns a row if the lease is still ours.
    pub(super) fn remove(&self) -> Sql {
        let sql = Sql::new("DELETE FROM payloom_outbox WHERE id = ? AND claims = ? RETURNING id");
        sql.bind(self.id).bind(self.claims)
    }
}

impl Lanes {
    pub(super) fn new(ledger: &Ledger, kind: OutboxKind, target: &str) -> Self {
        Self { context: Arc::clone(&ledger.context), kind, target: target.to_owned() }
    }

    /// Leases items that are due and first in their lane.
    pub(super) async fn claim(&self, most: usize) -> Result<Vec<Item>> {
        let now = self.context.now();
        let sql = Sql::new(
            "WITH due AS MATERIALIZED (SELECT id FROM payloom_outbox item \
             WHERE kind = ? AND target = ? AND due_at <= ? \
             AND id = (SELECT MIN(id) FROM payloom_outbox \
                       WHERE kind = item.kind AND target = item.target AND lane = item.lane) \
             ORDER BY due_at, id LIMIT ? {skip_locked}) \
             UPDATE payloom_outbox SET due_at = ?, claims = claims + 1 \
             WHERE id IN (SELECT id FROM due) RETURNING id, claims, failures, lane, body",
        );
        let sql = sql.bind(self.kind.as_str()).bind(self.target.as_str()).bind(now);
        let sql = sql.bind(most as i64).bind(after(now, self.context.settings.lease));
        let rows = self.context.store.write(sql).await?;
        let items = rows.iter().map(|row| {
            Ok(Item {
                id: row.int(0)?,
                claims: row.int(1)?,
                failures: row.int(2)?.try_into().unwrap_or(u32::MAX),
                lane: row.text(3)?.to_owned(),
                body: row.text(4)?.to_owned(),
            })
        });
        items.collect()
    }

    pub(super) async fn delivered(&self, item: &Item) -> Result<()> {
        self.context.store.write(item.remove()).await.map(drop)
    }

    /// Puts off or parks an item. The rest of its lane goes with it, out of every claim's way.
    pub(super) async fn failed(&self, item: &Item, cause: &str, park: bool) -> Result<()> {
        let (target, order_id, error) = (&self.target, &item.lane, bounded(cause));
        if park {
            tracing::error!(to = target, order_id, error, "a delivery was parked");
        } else {
            tracing::warn!(to = target, order_id, error, "a delivery failed");
        }
        let (now, settings) = (self.context.now(), &self.context.settings);
        let wait =
            back_off(settings.retry_min, settings.retry_max, item.failures.saturating_add(1));
        let mut tx = self.context.store.begin().await?;
        let sql = Sql::new(
            "UPDATE payloom_outbox SET failures = failures + 1, last_error = ?, parked_at = ? \
             WHERE id = ? AND claims = ? RETURNING id",
        );
        let sql = sql.bind(error).bind(park.then_some(now)).bind(item.id).bind(item.claims);
        if tx.run(sql).await?.is_empty() {
            return Ok(());
        }
        let sql = Sql::new(
            "UPDATE payloom_outbox SET due_at = ? WHERE kind = ? AND target = ? AND lane = ?",
        );
        let sql = sql.bind((!park).then(|| after(now, wait))).bind(self.kind.as_str());
        tx.run(sql.bind(target.as_str()).bind(order_id.as_str())).await?;
        tx.commit().await
    }
}
