//! A pool of connections, and what to do when its server stops answering.

use std::time::Duration;

use payloom_core::Error;
use sqlx::{Connection, PgConnection, PgPool};
use tokio::time::{sleep, timeout};

use crate::settings::Settings;
use crate::store::wait::unanswered;

#[derive(Clone, Debug)]
pub(crate) struct Server {
    pub(crate) pool: PgPool,
    /// A pooler may give each transaction another session, so nothing is kept in one.
    pub(super) is_pooled: bool,
    pub(super) timeout: Duration,
    pub(super) lease: Duration,
}

impl Server {
    pub(super) fn new(pool: PgPool, is_pooled: bool, settings: &Settings) -> Self {
        Self { pool, is_pooled, timeout: settings.store_timeout, lease: settings.lease }
    }

    /// They lead where the one that failed did, and each would cost a call of its own to find out.
    pub(super) fn drop_idle_connections(&self) {
        let idle = std::iter::from_fn(|| self.pool.try_acquire()).take(self.pool.num_idle());
        idle.for_each(|connection| drop(connection.detach()));
    }

    pub(super) fn give_up(&self) -> Error {
        self.drop_idle_connections();
        let error = unanswered(self.timeout);
        if !self.is_pooled {
            return error;
        }
        error.with_advice(
            "Make the same call again when it is back. If it is up, the pooler's \
             `default_pool_size` may be too small.",
        )
    }

    /// Ends when a statement that is sent now has had its time. If its `backend` is known, that is
    /// for as long as another connection can see it at work.
    pub(super) async fn patience(&self, backend: Option<i32>) {
        sleep(self.timeout).await;
        let Some(backend) = backend else { return };
        while timeout(self.timeout, self.is_at_work(backend)).await == Ok(true) {
            sleep(self.timeout).await;
        }
        // It may have just finished, with its answer on the way.
        sleep(self.timeout / 4).await;
    }

    async fn is_at_work(&self, backend: i32) -> bool {
        let sql = format!(
            "SELECT 1 FROM pg_stat_activity WHERE pid = {backend} AND pid <> pg_backend_pid() \
             AND (wait_event IS NULL \
                  OR wait_event_type NOT IN ('Client', 'Lock') AND wait_event <> 'SyncRep')"
        );
        // Not from the pool, whose only connection may be the one in question.
        let asked = async {
            let mut other = PgConnection::connect_with(&self.pool.connect_options()).await?;
            let rows = sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).fetch_all(&mut other).await?;
            other.close().await.map(|()| !rows.is_empty())
        };
        // A server that has no room for the question is alive, and is asked again.
        asked.await.unwrap_or_else(|error| crate::error::has_state(&error, "53300"))
    }
}
