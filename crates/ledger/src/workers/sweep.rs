//! Matching kept callbacks that recording their order did not: one that raced with it in another
//! process, or a refund that names its payment only by the provider's id.

use std::time::Duration;

use tokio::sync::watch;

use super::runner::Worker;
use crate::error::Result;
use crate::store::{Row, Sql};
use crate::time::after;
use crate::write::Change;
use crate::{Ledger, Settings};

pub(super) struct Sweeper(pub(super) Ledger);

impl Worker for Sweeper {
    type Job = Row;

    fn name(&self) -> &str {
        "kept callbacks"
    }

    fn settings(&self) -> &Settings {
        self.0.settings()
    }

    fn wake(&self) -> Option<&watch::Sender<()>> {
        None
    }

    /// Each wait is as long as the callback's age, so an old one costs next to nothing.
    async fn claim(&self, most: usize) -> Result<Vec<Row>> {
        let now = self.0.context.now();
        let sql = Sql::new(
            "WITH due AS MATERIALIZED (SELECT id FROM payloom_inbox \
             WHERE due_at <= ? ORDER BY due_at LIMIT ? {skip_locked}) \
             UPDATE payloom_inbox SET due_at = ? + ABS(? - received_at) \
             WHERE id IN (SELECT id FROM due) RETURNING id, body",
        );
        let sql = sql.bind(now).bind(most as i64).bind(after(now, self.settings().tick)).bind(now);
        self.0.context.store.write(sql).await
    }

    async fn work(&self, row: Row) -> Result<Duration> {
        let change = Change::Callback { news: row.json(1)?, kept: Some(row.int(0)?) };
        self.0.writer.commit(change).await?;
        Ok(Duration::ZERO)
    }
}
