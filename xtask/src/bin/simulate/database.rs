//! A real SQLite database in memory, whose commits can fail and whose tables can be put back.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use payloom_core::{Error, ErrorKind, Providers};
use payloom_ledger::__simulation::{Database, Table, Value};
use payloom_ledger::Ledger;
use rusqlite::Connection;
use rusqlite::config::DbConfig;
use rusqlite::types::{Value as Sql, ValueRef};
use xtask::Result;

use crate::weather::Hazard;
use crate::world::Shared;

/// One worker's database. Runs share it, because preparing its statements takes longer than a run.
#[derive(Clone, Debug)]
pub(crate) struct Disk {
    connection: Arc<Mutex<Connection>>,
    tables: Vec<String>,
    turn: Arc<tokio::sync::Mutex<()>>,
}

impl Disk {
    /// Has the ledger make its tables, and gives each a copy called `empty_…` and one `backup_…`.
    pub(crate) fn new() -> Result<Self> {
        let connection = Connection::open_in_memory()?;
        connection.set_prepared_statement_cache_capacity(512);
        // Otherwise each statement with a bound `LIMIT` is compiled again whenever it runs.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        connection.execute_batch("PRAGMA temp_store = MEMORY")?;
        let connection = Arc::new(Mutex::new(connection));
        let mut disk = Self { connection, tables: Vec::new(), turn: Arc::default() };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
        runtime.block_on(Ledger::builder(Providers::new()).open_simulated(disk.link(None)))?;

        let connection = disk.lock();
        let tables: Vec<String> = connection
            .prepare("SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY name")?
            .query_map([], |row| row.get(0))?
            .collect::<Result<_, _>>()?;
        for table in &tables {
            for copy in ["empty_", "backup_"] {
                connection
                    .execute(&format!("CREATE TABLE {copy}{table} AS SELECT * FROM {table}"), [])?;
            }
        }
        drop(connection);
        disk.tables = tables;
        Ok(disk)
    }

    /// Copies every table from one prefix to another. The live ones have none.
    pub(crate) fn copy(&self, from: &str, to: &str) -> Result {
        let connection = self.lock();
        for table in &self.tables {
            connection.prepare_cached(&format!("DELETE FROM {to}{table}"))?.execute([])?;
            let fill = format!("INSERT INTO {to}{table} SELECT * FROM {from}{table}");
            connection.prepare_cached(&fill)?.execute([])?;
        }
        Ok(())
    }

    /// How many rows there are in all.
    pub(crate) fn rows(&self) -> Result<i64> {
        let (connection, mut rows) = (self.lock(), 0);
        for table in &self.tables {
            let mut count = connection.prepare_cached(&format!("SELECT COUNT(*) FROM {table}"))?;
            rows += count.query_row([], |row| row.get::<_, i64>(0))?;
        }
        Ok(rows)
    }

    /// A process's connection, on which the faults of `world` strike.
    pub(crate) fn link(&self, world: Option<Shared>) -> Arc<Link> {
        Arc::new(Link { disk: self.clone(), world, alive: AtomicBool::new(true) })
    }

    fn lock(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(&self, sql: &str, values: Vec<Value>) -> rusqlite::Result<Table> {
        let connection = self.lock();
        let mut statement = connection.prepare_cached(sql)?;
        let values = values.into_iter().map(|value| match value {
            Value::Int(value) => Sql::from(value),
            Value::Text(value) => Sql::from(value),
        });
        let width = statement.column_count();
        let rows = statement.query_map(rusqlite::params_from_iter(values), |row| {
            let cell = |column| match row.get_ref(column)? {
                ValueRef::Text(_) => row.get(column).map(Value::Text),
                _ => row.get(column).map(Value::Int),
            };
            (0..width).map(cell).collect()
        });
        let rows: Vec<_> = rows?.collect::<Result<_, _>>()?;
        let names = statement.column_names().take(if rows.is_empty() { 0 } else { width });
        Ok((names.map(str::to_owned).collect(), rows))
    }
}

#[derive(Debug)]
pub(crate) struct Link {
    disk: Disk,
    world: Option<Shared>,
    /// A process that has died reaches neither the database nor the network.
    alive: AtomicBool,
}

impl Link {
    pub(crate) fn is_alive(&self) -> bool {
        self.alive.load(Relaxed)
    }

    pub(crate) fn kill(&self) {
        self.alive.store(false, Relaxed);
    }

    /// Whether a fault strikes this commit, and if so whether the commit is made all the same.
    fn fault(&self) -> Option<bool> {
        let mut world = self.world.as_ref()?.lock();
        let crash = world.strikes(Hazard::Crashes, 3);
        if !crash && !world.strikes(Hazard::BadCommits, 8) {
            return None;
        }
        let made = world.dice.bool();
        let what = if crash { "a process dies at a commit" } else { "a commit reports failure" };
        world.tell(format_args!("{what}, which is {}made", if made { "" } else { "not " }));
        if crash {
            self.kill();
        }
        Some(made)
    }
}

impl Database for Link {
    fn turn(&self) -> Arc<tokio::sync::Mutex<()>> {
        Arc::clone(&self.disk.turn)
    }

    fn run(&self, sql: &str, values: Vec<Value>) -> payloom_core::Result<Table> {
        let lost = || Error::new(ErrorKind::Unavailable, "the connection was lost");
        if sql == "ROLLBACK" {
            return self.disk.run(sql, values).map_err(|_| lost());
        }
        if !self.is_alive() {
            return Err(lost());
        }
        let writes = sql == "COMMIT" && self.disk.lock().changes() > 0;
        let fault = if writes { self.fault() } else { None };
        if fault == Some(false) {
            return Err(lost());
        }
        let table = self.disk.run(sql, values).map_err(|error| {
            // The ledger would outlast it as an outage, so it has to be caught here.
            if let Some(world) = &self.world {
                world.lock().require(false, "sql_is_sound", format_args!("{error}: {sql}"));
            }
            Error::new(ErrorKind::Unavailable, error.to_string())
        })?;
        if fault.is_some() { Err(lost()) } else { Ok(table) }
    }
}
