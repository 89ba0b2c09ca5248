//! The two stores behind one interface.

use std::time::Duration;

use tokio::sync::{OwnedMutexGuard, Semaphore};
use tokio::time::timeout;

#[cfg(feature = "postgres")]
use super::postgres::{Server, Session};
#[cfg(feature = "__simulation")]
use super::simulated;
use super::sql::{Dialect, Row, Sql, Value};
use super::wait::Pace;
#[cfg(any(feature = "sqlite", feature = "__simulation"))]
use super::wait::within;
use crate::error::{self, Result};

/// Keeps a statement well inside each store's limit on bound values.
pub(crate) const MOST_ROWS: usize = 256;

pub(super) const SCHEMA_VERSION: usize = 2;
pub(super) const VERSION: &str = "SELECT schema_version FROM payloom_meta";

#[derive(Clone, Debug)]
pub(crate) enum Pool {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[cfg(feature = "postgres")]
    Postgres(Server),
    #[cfg(feature = "__simulation")]
    Simulated(std::sync::Arc<dyn simulated::Database>),
}

impl Pool {
    fn most_loans(&self) -> usize {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => 1,
            #[cfg(feature = "postgres")]
            Self::Postgres(ref server) => {
                (server.pool.options().get_max_connections() as usize / 2).max(1)
            }
            #[cfg(feature = "__simulation")]
            Self::Simulated(_) => 1,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Store {
    /// Limits the transactions lent to handlers, so that slow ones cannot shut callbacks out.
    pub(crate) loans: Semaphore,
    pub(crate) pool: Pool,
    pub(crate) timeout: Duration,
    /// SQLite's busy handler sleeps and is unfair, so this process's writers queue here instead.
    #[cfg(feature = "sqlite")]
    turn: std::sync::Arc<tokio::sync::Mutex<()>>,
    owns_pool: bool,
}

impl Store {
    pub(super) fn new(pool: Pool, timeout: Duration, owns_pool: bool) -> Self {
        Self {
            loans: Semaphore::new(pool.most_loans()),
            pool,
            timeout,
            #[cfg(feature = "sqlite")]
            turn: Default::default(),
            owns_pool,
        }
    }

    pub(super) fn dialect(&self) -> Dialect {
        match self.pool {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(_) => Dialect::Sqlite,
            #[cfg(feature = "postgres")]
            Pool::Postgres(_) => Dialect::Postgres,
            #[cfg(feature = "__simulation")]
            Pool::Simulated(_) => Dialect::Sqlite,
        }
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.dialect() {
            Dialect::Sqlite => "sqlite",
            Dialect::Postgres => "postgres",
        }
    }

    fn limit(&self, pace: Pace) -> Option<Duration> {
        Some(self.timeout).filter(|_| pace != Pace::Long)
    }

    /// Runs a query for as long as the database is at work on it.
    pub(super) async fn scan(&self, sql: Sql) -> Result<Vec<Row>> {
        self.query(sql, Pace::Long).await
    }

    /// Runs a query that an index answers.
    pub(super) async fn read(&self, sql: Sql) -> Result<Vec<Row>> {
        self.query(sql, Pace::Brief).await
    }

    async fn query(&self, sql: Sql, pace: Pace) -> Result<Vec<Row>> {
        match self.pool {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(ref pool) => limited(self.limit(pace), on_sqlite(pool, sql)).await,
            #[cfg(feature = "postgres")]
            Pool::Postgres(ref server) => Session::query(server, sql, pace).await,
            #[cfg(feature = "__simulation")]
            Pool::Simulated(ref database) => {
                limited(self.limit(pace), simulated::scan(&**database, sql)).await
            }
        }
    }

    /// Runs one statement as its own transaction.
    pub(super) async fn write(&self, sql: Sql) -> Result<Vec<Row>> {
        let mut tx = self.begin().await?;
        let rows = tx.run(sql).await?;
        tx.commit().await.map(|()| rows)
    }

    /// Starts a transaction that will write, unless a newer payloom has upgraded the tables since
    /// they were opened. On PostgreSQL that read also holds off a migration that alters its table.
    pub(crate) async fn begin(&self) -> Result<Tx> {
        self.begin_unchecked(Pace::Brief).await?.checked().await
    }

    /// As [`begin`](Self::begin), for a transaction that a handler will hold.
    pub(crate) async fn begin_loan(&self) -> Result<Tx> {
        self.begin_unchecked(Pace::Lent).await?.checked().await
    }

    pub(super) async fn begin_unchecked(&self, pace: Pace) -> Result<Tx> {
        let limit = self.limit(pace);
        match self.pool {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(ref pool) => {
                within(self.timeout, async {
                    let (pool, turn) = (pool.clone(), self.turn.clone().lock_owned().await);
                    // SQLite waits on for the lock after its caller gives up. A task keeps the turn
                    // until then, or such waits would soon take every connection from readers.
                    let waiting = tokio::spawn(async move {
                        // A transaction that reads first and locks later cannot wait for the lock.
                        let tx = pool.begin_with("BEGIN IMMEDIATE").await.map_err(error::store)?;
                        Ok(Tx { open: Open::Sqlite(tx), limit, _turn: Some(turn) })
                    });
                    waiting.await.map_err(error::unavailable)?
                })
                .await
            }
            #[cfg(feature = "postgres")]
            Pool::Postgres(ref server) => {
                let session = Session::begin(server, pace).await?;
                Ok(Tx { open: Open::Postgres(session), limit, _turn: None })
            }
            #[cfg(feature = "__simulation")]
            Pool::Simulated(ref database) => {
                let tx = within(self.timeout, simulated::Transaction::begin(database)).await?;
                Ok(Tx { open: Open::Simulated(tx), limit, _turn: None })
            }
        }
    }

    /// Closes the connections, unless they are the application's. One that is still in use after
    /// the timeout is closed when its user lets go.
    pub(crate) async fn close(&self) {
        if !self.owns_pool {
            return;
        }
        match self.pool {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(ref pool) => drop(timeout(self.timeout, pool.close()).await),
            #[cfg(feature = "postgres")]
            Pool::Postgres(ref server) => drop(timeout(self.timeout, server.pool.close()).await),
            #[cfg(feature = "__simulation")]
            Pool::Simulated(_) => {}
        }
    }
}

#[derive(Debug)]
pub(crate) enum Open {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::Transaction<'static, sqlx::Sqlite>),
    #[cfg(feature = "postgres")]
    Postgres(Session),
    #[cfg(feature = "__simulation")]
    Simulated(simulated::Transaction),
}

/// A transaction. Dropping it rolls it back.
#[derive(Debug)]
pub(crate) struct Tx {
    pub(crate) open: Open,
    #[cfg_attr(not(feature = "sqlite"), allow(dead_code))]
    limit: Option<Duration>,
    _turn: Option<OwnedMutexGuard<()>>,
}

impl Tx {
    pub(super) async fn run(&mut self, sql: Sql) -> Result<Vec<Row>> {
        match self.open {
            #[cfg(feature = "sqlite")]
            Open::Sqlite(ref mut tx) => limited(self.limit, on_sqlite(&mut **tx, sql)).await,
            #[cfg(feature = "postgres")]
            Open::Postgres(ref mut session) => session.run(sql).await,
            #[cfg(feature = "__simulation")]
            Open::Simulated(ref tx) => tx.run(sql),
        }
    }

    async fn checked(mut self) -> Result<Self> {
        version(&self.run(Sql::new(VERSION)).await?).map(|_| self)
    }

    /// Runs a statement that gives one row.
    pub(super) async fn one(&mut self, sql: Sql) -> Result<Row> {
        self.run(sql).await?.pop().ok_or_else(|| error::damaged("a row is missing"))
    }

    /// Fails if an earlier statement has spoilt the transaction.
    pub(crate) async fn check(&mut self) -> Result<()> {
        self.run(Sql::new("SELECT 1")).await.map(drop)
    }

    /// Runs a statement with [`Sql::rows`], if there are any.
    pub(super) async fn run_for<const N: usize>(
        &mut self,
        sql: &'static str,
        mut rows: Vec<[Value; N]>,
    ) -> Result<()> {
        while !rows.is_empty() {
            let rest = rows.split_off(rows.len().min(MOST_ROWS));
            self.run(Sql::new(sql).rows(rows)).await?;
            rows = rest;
        }
        Ok(())
    }

    /// If it fails, the outcome is unknown.
    pub(crate) async fn commit(self) -> Result<()> {
        let committed: Result<()> = match self.open {
            #[cfg(feature = "sqlite")]
            Open::Sqlite(tx) => {
                limited(self.limit, async { tx.commit().await.map_err(error::store) }).await
            }
            #[cfg(feature = "postgres")]
            Open::Postgres(session) => session.commit().await,
            #[cfg(feature = "__simulation")]
            Open::Simulated(tx) => tx.commit(),
        };
        committed.map_err(error::uncertain)
    }
}

/// For SQLite, which has no connection to lose. A [`Session`] limits its own waits.
#[cfg(any(feature = "sqlite", feature = "__simulation"))]
async fn limited<T>(limit: Option<Duration>, work: impl Future<Output = Result<T>>) -> Result<T> {
    match limit {
        Some(limit) => within(limit, work).await,
        None => work.await,
    }
}

/// The answer to [`VERSION`], unless it is from a newer payloom.
pub(super) fn version(rows: &[Row]) -> Result<usize> {
    let [row] = rows else {
        return Err(error::damaged("`payloom_meta` does not have one row"));
    };
    let (found, known) = (row.int("schema_version")?, SCHEMA_VERSION);
    match usize::try_from(found) {
        Ok(version) if version <= known => Ok(version),
        _ => Err(error::config(format!(
            "this ledger has schema version {found}, and this payloom knows versions up to \
                 {known}"
        ))
        .with_advice("Upgrade payloom. The database was not changed.")),
    }
}

#[cfg(feature = "sqlite")]
async fn on_sqlite(connection: impl sqlx::SqliteExecutor<'_>, sql: Sql) -> Result<Vec<Row>> {
    let rows = sql.query(Dialect::Sqlite).fetch_all(connection).await.map_err(error::store)?;
    Ok(rows.into_iter().map(Row::Sqlite).collect())
}
