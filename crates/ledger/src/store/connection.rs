//! The two stores behind one interface.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedMutexGuard, Semaphore};

#[cfg(feature = "__simulation")]
use super::simulated;
use super::sql::{Dialect, Row, Sql, Value};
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
    Postgres(sqlx::PgPool),
    #[cfg(feature = "__simulation")]
    Simulated(Arc<dyn simulated::Database>),
}

impl Pool {
    pub(super) fn most_loans(&self) -> usize {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => 1,
            #[cfg(feature = "postgres")]
            Self::Postgres(ref pool) => (pool.options().get_max_connections() as usize / 2).max(1),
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
    pub(super) turn: Arc<tokio::sync::Mutex<()>>,
    /// What starts a transaction on PostgreSQL.
    #[cfg(feature = "postgres")]
    pub(super) begin: Arc<str>,
    pub(super) owns_pool: bool,
}

impl Store {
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

    /// Runs a query outside any transaction, for as long as it takes.
    pub(super) async fn scan(&self, sql: Sql) -> Result<Vec<Row>> {
        match self.pool {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(ref pool) => on_sqlite(pool, sql).await,
            #[cfg(feature = "postgres")]
            Pool::Postgres(ref pool) => on_postgres(pool, sql).await,
            #[cfg(feature = "__simulation")]
            Pool::Simulated(ref database) => simulated::scan(&**database, sql).await,
        }
    }

    /// Runs a query that an index answers.
    pub(super) async fn read(&self, sql: Sql) -> Result<Vec<Row>> {
        within(self.timeout, self.scan(sql)).await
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
        let mut tx = self.begin_unchecked().await?;
        version(&tx.run(Sql::new(VERSION)).await?)?;
        Ok(tx)
    }

    pub(super) async fn begin_unchecked(&self) -> Result<Tx> {
        let timeout = self.timeout;
        within(timeout, async {
            match self.pool {
                #[cfg(feature = "sqlite")]
                Pool::Sqlite(ref pool) => {
                    let (pool, turn) = (pool.clone(), Arc::clone(&self.turn).lock_owned().await);
                    // SQLite waits on for the lock after its caller gives up. A task keeps the turn
                    // until then, or such waits would soon take every connection from readers.
                    let waiting = tokio::spawn(async move {
                        // A transaction that reads first and locks later cannot wait for the lock.
                        let tx = pool.begin_with("BEGIN IMMEDIATE").await.map_err(error::store)?;
                        Ok(Tx { open: Open::Sqlite(tx), timeout, _turn: Some(turn) })
                    });
                    waiting.await.map_err(error::unavailable)?
                }
                #[cfg(feature = "postgres")]
                Pool::Postgres(ref pool) => {
                    let begin = sqlx::AssertSqlSafe(Arc::clone(&self.begin));
                    let tx = pool.begin_with(begin).await.map_err(error::store)?;
                    Ok(Tx { open: Open::Postgres(tx), timeout, _turn: None })
                }
                #[cfg(feature = "__simulation")]
                Pool::Simulated(ref database) => {
                    let tx = simulated::Transaction::begin(database).await?;
                    Ok(Tx { open: Open::Simulated(tx), timeout, _turn: None })
                }
            }
        })
        .await
    }

    /// Closes the connections, unless they are the application's.
    pub(crate) async fn close(&self) {
        if !self.owns_pool {
            return;
        }
        match self.pool {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(ref pool) => pool.close().await,
            #[cfg(feature = "postgres")]
            Pool::Postgres(ref pool) => pool.close().await,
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
    Postgres(sqlx::Transaction<'static, sqlx::Postgres>),
    #[cfg(feature = "__simulation")]
    Simulated(simulated::Transaction),
}

/// A transaction. Dropping it rolls it back.
#[derive(Debug)]
pub(crate) struct Tx {
    pub(crate) open: Open,
    timeout: Duration,
    _turn: Option<OwnedMutexGuard<()>>,
}

impl Tx {
    pub(super) async fn run(&mut self, sql: Sql) -> Result<Vec<Row>> {
        within(self.timeout, self.open.run(sql)).await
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

    pub(crate) async fn commit(self) -> Result<()> {
        let Self { open, timeout, _turn } = self;
        within(timeout, open.commit()).await.map_err(error::uncertain)
    }
}

impl Open {
    pub(super) async fn run(&mut self, sql: Sql) -> Result<Vec<Row>> {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(ref mut tx) => on_sqlite(&mut **tx, sql).await,
            #[cfg(feature = "postgres")]
            Self::Postgres(ref mut tx) => on_postgres(&mut **tx, sql).await,
            #[cfg(feature = "__simulation")]
            Self::Simulated(ref tx) => tx.run(sql),
        }
    }

    pub(super) async fn commit(self) -> Result<()> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(tx) => tx.commit().await.map_err(error::store),
            #[cfg(feature = "postgres")]
            Self::Postgres(tx) => tx.commit().await.map_err(error::store),
            #[cfg(feature = "__simulation")]
            Self::Simulated(tx) => tx.commit(),
        }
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

/// Gives up on a store that is locked or silent.
pub(crate) async fn within<T>(limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(limit, work).await.unwrap_or_else(|_| {
        Err(error::unavailable(format!(
            "it did not answer within {limit:?}; it may be locked by another writer, or down"
        )))
    })
}

#[cfg(feature = "sqlite")]
async fn on_sqlite(connection: impl sqlx::SqliteExecutor<'_>, sql: Sql) -> Result<Vec<Row>> {
    let rows = query(sql, Dialect::Sqlite).fetch_all(connection).await.map_err(error::store)?;
    Ok(rows.into_iter().map(Row::Sqlite).collect())
}

#[cfg(feature = "postgres")]
async fn on_postgres(connection: impl sqlx::PgExecutor<'_>, sql: Sql) -> Result<Vec<Row>> {
    let rows = query(sql, Dialect::Postgres).fetch_all(connection).await.map_err(error::store)?;
    Ok(rows.into_iter().map(Row::Postgres).collect())
}

fn query<DB>(sql: Sql, dialect: Dialect) -> sqlx::query::Query<'static, DB, DB::Arguments>
where
    DB: sqlx::Database,
    Option<i64>: for<'q> sqlx::Encode<'q, DB> + sqlx::Type<DB>,
    Option<String>: for<'q> sqlx::Encode<'q, DB> + sqlx::Type<DB>,
{
    let (text, values) = sql.render(dialect);
    let query = sqlx::query(sqlx::AssertSqlSafe(text));
    values.into_iter().fold(query, |query, value| match value {
        Value::Int(value) => query.bind(value),
        Value::Text(value) => query.bind(value),
    })
}
