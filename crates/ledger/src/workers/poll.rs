//! Querying one provider about its orders that are due.

use std::time::Duration;

use tokio::sync::watch;

use super::runner::{Worker, rest_after};
use crate::error::Result;
use crate::orders::answered;
use crate::rules::Query;
use crate::store::{Row, Sql};
use crate::stored::Stored;
use crate::time::after;
use crate::{Ledger, Settings};

pub(super) struct Poller {
    pub(super) ledger: Ledger,
    pub(super) provider: String,
}

impl Worker for Poller {
    type Job = Row;

    fn name(&self) -> &str {
        &self.provider
    }

    fn settings(&self) -> &Settings {
        self.ledger.settings()
    }

    fn wake(&self) -> Option<&watch::Sender<()>> {
        Some(&self.ledger.context.polls)
    }

    async fn claim(&self, most: usize) -> Result<Vec<Row>> {
        let now = self.ledger.context.now();
        let sql = Sql::new(
            "WITH due AS MATERIALIZED (SELECT id FROM payloom_orders \
             WHERE provider = ? AND due_at <= ? ORDER BY due_at LIMIT ? {skip_locked}) \
             UPDATE payloom_orders SET due_at = ?, leased = 1 \
             WHERE id IN (SELECT id FROM due) RETURNING",
        );
        let sql = sql.push(Stored::COLUMNS).bind(self.name()).bind(now).bind(most as i64);
        self.ledger.context.store.write(sql.bind(after(now, self.settings().lease))).await
    }

    async fn work(&self, row: Row) -> Result<Duration> {
        let Stored { state, due_at: lease, .. } = Stored::read(&row)?;
        let query = Query::begin(&state, self.ledger.context.now(), true);
        let (mut found, mut rest) = (None, Duration::ZERO);
        // Otherwise the order is due only to expire.
        if state.queryable {
            match self.ledger.find(&state).await {
                Ok(answer) => found = Some(answer),
                Err(error) => {
                    let (provider, order_id) = (self.name(), &state.order_id);
                    tracing::warn!(provider, order_id, %error, "a query failed");
                    rest = rest_after(&error, self.settings());
                }
            }
        }
        self.ledger.writer.commit(answered(&state, query, found, lease)).await?;
        Ok(rest)
    }
}
