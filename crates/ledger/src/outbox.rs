//! Listing and mending undelivered reports and events.

use crate::error::{self, Result};
use crate::listing::{Listing, OF_ORDER};
use crate::model::{OutboxItem, OutboxKind, OutboxStatus};
use crate::store::{Row, Sql};
use crate::time::timestamp;
use crate::{Ledger, OutboxFilter};

/// Whether `item` is parked, or behind one that is. Parking clears `due_at` in its whole lane,
/// but what is queued there afterwards has one.
pub(crate) const STOPPED: &str = "\
    EXISTS (SELECT 1 FROM payloom_outbox WHERE parked_at IS NOT NULL \
            AND kind = item.kind AND target = item.target AND lane = item.lane)";

impl Ledger {
    /// Lists the reports and events that are not delivered yet. An event is here only once its
    /// consumer has picked it up.
    pub fn outbox(&self, filter: &OutboxFilter) -> Listing<OutboxItem> {
        let select = Sql::new(
            "SELECT id, kind, target, (SELECT order_id FROM payloom_orders o WHERE o.id = order_key), \
             type, failures, last_error, created_at, CASE WHEN NOT",
        );
        let select =
            select.push(STOPPED).push("THEN due_at END, parked_at FROM payloom_outbox item");
        let select = match filter.status {
            None => select.push("WHERE true"),
            Some(OutboxStatus::Queued) => select.push("WHERE NOT").push(STOPPED),
            Some(OutboxStatus::Parked) => select.push("WHERE parked_at IS NOT NULL"),
            Some(OutboxStatus::Blocked) => select.push("WHERE parked_at IS NULL AND").push(STOPPED),
        };
        let select = select
            .and("kind = ?", filter.kind.map(OutboxKind::as_str))
            .and("target = ?", filter.target.as_deref())
            .and(OF_ORDER, filter.order_id.as_deref());
        Listing::new(self, select, read)
    }

    /// Queues a parked item again, with those behind it.
    ///
    /// # Errors
    /// `NotFound` when no parked item has this id.
    pub async fn retry_parked(&self, id: i64) -> Result<()> {
        self.release("UPDATE payloom_outbox SET parked_at = NULL, failures = 0", id).await
    }

    /// Gives up on a parked item for good, and queues those behind it.
    ///
    /// # Errors
    /// `NotFound` when no parked item has this id.
    pub async fn discard_parked(&self, id: i64) -> Result<()> {
        self.release("DELETE FROM payloom_outbox", id).await
    }

    async fn release(&self, statement: &'static str, id: i64) -> Result<()> {
        let mut tx = self.context.store.begin().await?;
        let sql = Sql::new(statement)
            .push("WHERE id = ? AND parked_at IS NOT NULL RETURNING kind, target, lane");
        let row = tx.run(sql.bind(id)).await?.pop();
        let row = row.ok_or_else(|| error::not_found(format_args!("parked item {id}")))?;
        let lane = Sql::new(
            "UPDATE payloom_outbox SET due_at = ? WHERE kind = ? AND target = ? AND lane = ?",
        );
        let lane = lane.bind(self.context.now());
        tx.run(lane.bind(row.text(0)?).bind(row.text(1)?).bind(row.text(2)?)).await?;
        tx.commit().await
    }

    /// Forgets a consumer that will not run again, with its undelivered events. Until then it
    /// counts in the backlog, and holds back pruning.
    ///
    /// # Errors
    /// `NotFound` when no consumer has run under this name.
    pub async fn remove_consumer(&self, name: &str) -> Result<()> {
        let mut tx = self.context.store.begin().await?;
        let sql = Sql::new("DELETE FROM payloom_consumers WHERE name = ? RETURNING name");
        if tx.run(sql.bind(name)).await?.is_empty() {
            return Err(error::not_found(format_args!("consumer {name:?}")));
        }
        let sql = Sql::new("DELETE FROM payloom_outbox WHERE kind = 'event' AND target = ?");
        tx.run(sql.bind(name)).await?;
        tx.commit().await
    }
}

fn read(row: &Row) -> Result<OutboxItem> {
    let due_at = row.maybe_int(8)?.map(timestamp);
    Ok(OutboxItem {
        id: row.int(0)?,
        kind: row.text(1)?.parse()?,
        target: row.text(2)?.to_owned(),
        order_id: row.text(3)?.to_owned(),
        topic: row.text(4)?.to_owned(),
        status: match (row.maybe_int(9)?, due_at) {
            (Some(_), _) => OutboxStatus::Parked,
            (None, Some(_)) => OutboxStatus::Queued,
            (None, None) => OutboxStatus::Blocked,
        },
        failures: row.int(5)?.try_into().unwrap_or(u32::MAX),
        last_error: row.maybe_text(6)?.map(str::to_owned),
        created_at: timestamp(row.int(7)?),
        due_at,
    })
}
