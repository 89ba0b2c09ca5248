//! An empty database for one test, and a way into it that goes round the ledger.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use payloom_ledger::sqlx::{self, AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

#[derive(Debug)]
pub(crate) struct Database {
    pub(crate) url: String,
    /// Goes round the pooler, if there is one.
    pub(crate) direct_url: String,
    /// `None` on PostgreSQL.
    folder: Option<TempDir>,
}

/// Another program's connection.
pub(crate) enum Outsider {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

impl Database {
    pub(crate) fn sqlite() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("sqlite:{}", folder.path().join("ledger.db").display());
        Self { direct_url: url.clone(), url, folder: Some(folder) }
    }

    /// A new schema on the server that `PAYLOOM_TEST_POSTGRES` names. The ledger reaches it through
    /// the port in `PAYLOOM_TEST_POOLER`, if that is set.
    pub(crate) async fn postgres() -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_micros();
        let schema = format!("test_{now}_{}", MADE.fetch_add(1, Ordering::Relaxed));
        let server = Self::server("application_name=tests");
        server.run(&format!("CREATE SCHEMA {schema}")).await;
        let Ok(port) = std::env::var("PAYLOOM_TEST_POOLER") else {
            return Self::server(&format!("options[search_path]={schema}"));
        };
        // A pooler passes no options on, and a role finds the schema that has its name.
        let password = RandomState::new().hash_one(&schema);
        server.run(&format!("CREATE ROLE {schema} LOGIN SUPERUSER PASSWORD '{password}'")).await;
        let mut database = Self::server(&format!("user={schema}&password={password}"));
        database.url += &format!("&port={port}");
        database
    }

    /// The server itself, with more parameters in its URL.
    pub(crate) fn server(parameters: &str) -> Self {
        let server = std::env::var("PAYLOOM_TEST_POSTGRES")
            .expect("PAYLOOM_TEST_POSTGRES must be a server's URL: run `cargo xtask postgres`");
        let url = format!("{server}{}{parameters}", if server.contains('?') { '&' } else { '?' });
        Self { direct_url: url.clone(), url, folder: None }
    }

    pub(crate) fn is_sqlite(&self) -> bool {
        self.folder.is_some()
    }

    pub(crate) fn file(&self) -> PathBuf {
        self.folder.as_ref().unwrap().path().join("ledger.db")
    }

    pub(crate) async fn connect(&self) -> Outsider {
        if self.is_sqlite() {
            let url = format!("{}?mode=rwc", self.url);
            Outsider::Sqlite(SqliteConnection::connect(&url).await.unwrap())
        } else {
            Outsider::Postgres(PgConnection::connect(&self.direct_url).await.unwrap())
        }
    }

    pub(crate) async fn run(&self, sql: &str) {
        let mut outsider = self.connect().await;
        outsider.run(sql).await;
        outsider.close().await;
    }

    /// The one text column of each row.
    pub(crate) async fn texts(&self, sql: &str) -> Vec<String> {
        let (mut outsider, sql) = (self.connect().await, AssertSqlSafe(sql));
        let rows = match &mut outsider {
            Outsider::Sqlite(db) => sqlx::query_scalar(sql).fetch_all(db).await,
            Outsider::Postgres(db) => sqlx::query_scalar(sql).fetch_all(db).await,
        };
        outsider.close().await;
        rows.unwrap()
    }

    pub(crate) async fn count(&self, rows: &str) -> usize {
        self.texts(&format!("SELECT 'row' FROM {rows}")).await.len()
    }

    /// All that is stored. On SQLite it is the bytes of the files, so close the ledger first.
    pub(crate) async fn contents(&self) -> String {
        let mut all = String::new();
        if let Some(folder) = &self.folder {
            // The last connection to close folds the write-ahead log into the file.
            self.run("PRAGMA wal_checkpoint(TRUNCATE)").await;
            for file in std::fs::read_dir(folder).unwrap() {
                all += &String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap());
            }
            return all;
        }
        let tables = "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()";
        for table in self.texts(tables).await {
            all += &self.texts(&format!("SELECT t::text FROM {table} t")).await.concat();
        }
        all
    }
}

impl Outsider {
    pub(crate) async fn run(&mut self, sql: &str) {
        self.attempt(sql).await.unwrap();
    }

    pub(crate) async fn attempt(&mut self, sql: &str) -> sqlx::Result<()> {
        let sql = sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Sqlite(db) => sql.execute(db).await.map(drop),
            Self::Postgres(db) => sql.execute(db).await.map(drop),
        }
    }

    pub(crate) async fn close(self) {
        match self {
            Self::Sqlite(db) => db.close().await.unwrap(),
            Self::Postgres(db) => db.close().await.unwrap(),
        }
    }
}
