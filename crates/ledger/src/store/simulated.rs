//! A SQLite database that answers at once, on the caller's thread. `cargo xtask simulate` supplies
//! it, because sqlx's threads would run outside the simulation's clock and seed.

use std::fmt::Debug;
use std::sync::Arc;

use tokio::sync::{Mutex, OwnedMutexGuard};

use super::sql::{Dialect, Row, Sql, Value};
use crate::error::{self, Result};

/// The names of a result's columns, and its rows.
pub type Table = (Arc<[String]>, Vec<Vec<Value>>);

/// One process's way into the database.
pub trait Database: Debug + Send + Sync {
    /// Held for each transaction and each query, by every process.
    fn turn(&self) -> Arc<Mutex<()>>;

    /// Runs a statement.
    fn run(&self, sql: &str, values: Vec<Value>) -> Result<Table>;
}

pub(super) async fn scan(database: &dyn Database, sql: Sql) -> Result<Vec<Row>> {
    let _turn = database.turn().lock_owned().await;
    run(database, sql)
}

fn run(database: &dyn Database, sql: Sql) -> Result<Vec<Row>> {
    let (text, values) = sql.render(Dialect::Sqlite);
    let (columns, rows) = database.run(&text, values).map_err(error::unavailable)?;
    Ok(rows.into_iter().map(|row| Row::Simulated(Arc::clone(&columns), row)).collect())
}

#[derive(Debug)]
pub(crate) struct Transaction {
    database: Arc<dyn Database>,
    committed: bool,
    _turn: OwnedMutexGuard<()>,
}

impl Transaction {
    pub(super) async fn begin(database: &Arc<dyn Database>) -> Result<Self> {
        let _turn = database.turn().lock_owned().await;
        run(&**database, Sql::new("BEGIN"))?;
        Ok(Self { database: Arc::clone(database), committed: false, _turn })
    }

    pub(super) fn run(&self, sql: Sql) -> Result<Vec<Row>> {
        run(&*self.database, sql)
    }

    pub(super) fn commit(mut self) -> Result<()> {
        self.run(Sql::new("COMMIT")).map(|_| self.committed = true)
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if !self.committed {
            drop(self.run(Sql::new("ROLLBACK")));
        }
    }
}
