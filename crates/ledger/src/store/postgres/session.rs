//! One borrowed connection. Every wait on it is bounded, and it goes back to the pool only if it
//! is fit for another call.

use sqlx::pool::PoolConnection;
use sqlx::postgres::PgTransactionManager;
use sqlx::{AssertSqlSafe, Executor, PgConnection, Postgres, SqlSafeStr};
// sqlx's own `Transaction` hides its connection, and so cannot close one that has gone silent.
use sqlx_core::transaction::TransactionManager;
use tokio::time::timeout;

use super::server::Server;
use crate::error::{self, Result};
use crate::store::sql::{Dialect, Row, Sql};
use crate::store::wait::Pace;

/// Dropping it rolls back its transaction, if it has one.
#[derive(Debug)]
pub(crate) struct Session {
    connection: PoolConnection<Postgres>,
    watch: Watch,
}

#[derive(Debug)]
struct Watch {
    server: Server,
    /// The server's process, if its statements may take long.
    backend: Option<i32>,
    /// False while a statement is unanswered, and once the server has proved read-only.
    is_fit: bool,
}

impl Session {
    pub(super) async fn acquire(server: &Server) -> Result<Self> {
        let connection = timeout(server.timeout, server.pool.acquire()).await;
        let connection = connection.map_err(|_| server.give_up())?.map_err(error::store)?;
        Ok(Self {
            connection,
            watch: Watch { server: server.clone(), backend: None, is_fit: true },
        })
    }

    /// Runs one query.
    pub(in crate::store) async fn query(server: &Server, sql: Sql, pace: Pace) -> Result<Vec<Row>> {
        if server.is_pooled {
            // Parsing and running a statement are two exchanges, which must reach one session.
            let mut session = Self::begin(server, pace).await?;
            let rows = session.run(sql).await?;
            return session.commit().await.map(|()| rows);
        }
        Self::acquire(server).await?.paced(pace).await?.run(sql).await
    }

    pub(in crate::store) async fn begin(server: &Server, pace: Pace) -> Result<Self> {
        // The server frees the locks of a process that is frozen or cut off.
        let idle = if pace == Pace::Brief { server.timeout } else { server.timeout + server.lease };
        let begin = AssertSqlSafe(format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = {}; \
             SET LOCAL idle_in_transaction_session_timeout = {}",
            server.timeout.as_millis(),
            idle.as_millis(),
        ));
        let mut session = Self::acquire(server).await?;
        let begun =
            PgTransactionManager::begin(&mut session.connection, Some(begin.into_sql_str()));
        session.watch.wait(begun).await?;
        session.paced(pace).await
    }

    async fn paced(mut self, pace: Pace) -> Result<Self> {
        if pace == Pace::Long {
            let row = self.ask("SELECT pg_backend_pid()").await?;
            self.watch.backend = Some(sqlx::Row::try_get(&row, 0).map_err(error::store)?);
        }
        Ok(self)
    }

    /// Gets one row in one exchange, with no prepared statement.
    pub(super) async fn ask(&mut self, sql: &'static str) -> Result<sqlx::postgres::PgRow> {
        self.watch.wait(self.connection.fetch_one(sql)).await
    }

    pub(in crate::store) async fn run(&mut self, sql: Sql) -> Result<Vec<Row>> {
        let query = sql.query(Dialect::Postgres).persistent(!self.watch.server.is_pooled);
        let rows = self.watch.wait(query.fetch_all(&mut *self.connection)).await?;
        Ok(rows.into_iter().map(Row::Postgres).collect())
    }

    pub(in crate::store) async fn commit(mut self) -> Result<()> {
        self.watch.wait(PgTransactionManager::commit(&mut self.connection)).await
    }

    /// For a handler, whose time is limited as a whole.
    pub(crate) fn lend(&mut self) -> &mut PgConnection {
        &mut self.connection
    }
}

impl Watch {
    async fn wait<T>(&mut self, answer: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
        self.is_fit = false;
        let answer = tokio::select! {
            biased;
            answer = answer => answer,
            () = self.server.patience(self.backend) => return Err(self.server.give_up()),
        };
        match &answer {
            Err(error) if error::has_state(error, error::READ_ONLY) => {
                self.server.drop_idle_connections();
            }
            _ => self.is_fit = true,
        }
        answer.map_err(error::store)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if !self.watch.is_fit {
            // With no rollback, so that a pooler closes its connection to the server too.
            return self.connection.close_on_drop();
        }
        PgTransactionManager::start_rollback(&mut self.connection);
        // The pool tests what comes back, and left to itself would wait for ever for the answer.
        let returning = self.connection.return_to_pool();
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(timeout(self.watch.server.timeout, returning));
        }
    }
}
