//! Connecting, and checking that a commit will be durable.

use std::fmt;

use tokio::sync::Semaphore;

use super::connection::{Pool, Store};
use super::schema;
use super::sql::{Dialect, Sql};
use crate::error::{self, Result};
use crate::settings::Settings;

/// Room for every statement at every batch size.
const CACHED_STATEMENTS: usize = 160;

/// Where the tables are.
pub(crate) enum Source {
    Url(String),
    Pool(Pool),
}

impl fmt::Debug for Source {
    /// A URL may hold a password.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Url(_) => "Url",
            Self::Pool(_) => "Pool",
        })
    }
}

impl Store {
    pub(crate) async fn open(source: Source, settings: &Settings, create: bool) -> Result<Self> {
        let (pool, owns_pool) = match source {
            Source::Url(url) => (connect(&url, settings, create).await?, true),
            Source::Pool(pool) => (pool, false),
        };
        let store = Self {
            loans: Semaphore::new(pool.most_loans()),
            pool,
            timeout: settings.store_timeout,
            #[cfg(feature = "sqlite")]
            turn: Default::default(),
            // The limits keep a frozen process from holding its locks for ever.
            #[cfg(feature = "postgres")]
            begin: format!(
                "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = {}; \
                 SET LOCAL idle_in_transaction_session_timeout = {}",
                settings.store_timeout.as_millis(),
                (settings.lease + settings.store_timeout).as_millis(),
            )
            .into(),
            owns_pool,
        };
        store.check_durability().await?;
        schema::migrate(&store, create).await?;
        Ok(store)
    }

    async fn check_durability(&self) -> Result<()> {
        let (unsafe_setting, advice) = match self.dialect() {
            Dialect::Sqlite => {
                // With a rollback journal even FULL leaves the last commit unsynced.
                self.read(Sql::new("PRAGMA journal_mode = WAL")).await?;
                (
                    "SELECT 1 FROM pragma_synchronous, pragma_journal_mode, pragma_database_list \
                     WHERE name = 'main' AND file <> '' \
                     AND (synchronous < 2 OR journal_mode <> 'wal')",
                    "open the SQLite pool in WAL mode, with `synchronous` at FULL",
                )
            }
            Dialect::Postgres => (
                "SELECT 1 WHERE current_setting('synchronous_commit') = 'off'",
                "turn on PostgreSQL's `synchronous_commit` for the ledger's connections",
            ),
        };
        if self.read(Sql::new(unsafe_setting)).await?.is_empty() {
            return Ok(());
        }
        Err(error::config(format!(
            "this database could lose an acknowledged callback in a crash: {advice}"
        )))
    }
}

async fn connect(url: &str, settings: &Settings, create: bool) -> Result<Pool> {
    let missing = |feature: &str| {
        error::config(format!(
            "this database URL needs the `{feature}` feature, which was not compiled in"
        ))
    };
    match url.split_once(':').map(|(scheme, _)| scheme) {
        #[cfg(feature = "sqlite")]
        Some("sqlite") => sqlite(url, settings, create).await.map(Pool::Sqlite),
        #[cfg(feature = "postgres")]
        Some("postgres" | "postgresql") => postgres(url, settings).await.map(Pool::Postgres),
        Some(scheme) if scheme == "sqlite" => Err(missing(scheme)),
        Some(scheme) if scheme == "postgres" || scheme == "postgresql" => {
            let _ = create;
            Err(missing("postgres"))
        }
        _ => Err(error::config(
            "a database URL is `sqlite:PATH` or `postgres://USER:PASSWORD@HOST/DATABASE`",
        )),
    }
}

#[cfg(feature = "sqlite")]
async fn sqlite(url: &str, settings: &Settings, create: bool) -> Result<sqlx::SqlitePool> {
    use std::time::{Duration, Instant};

    use sqlx::sqlite::{
        SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous,
    };

    let options = url
        .parse::<SqliteConnectOptions>()
        .map_err(|error| error::config(format!("the SQLite URL is not valid: {error}")))?
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        // Without it, macOS leaves a commit in the drive's cache.
        .pragma("fullfsync", "ON")
        // Pruned details are overwritten, in freed pages too.
        .pragma("secure_delete", "ON")
        .pragma("temp_store", "MEMORY")
        .pragma("journal_size_limit", "67108864")
        .busy_timeout(settings.store_timeout)
        .statement_cache_capacity(CACHED_STATEMENTS)
        .row_buffer_size(512);
    let in_memory = url.contains(":memory:") || url.contains("mode=memory");
    if !in_memory {
        prepare_file(options.get_filename(), create)?;
    }
    // Each connection has its own caches, so few are faster and smaller than many.
    let pool = SqlitePoolOptions::new()
        .max_connections(if in_memory { 1 } else { 4 })
        .idle_timeout(None)
        .max_lifetime(None)
        .test_before_acquire(false);
    let started = Instant::now();
    loop {
        // The switch to WAL does not wait for a lock, and processes may start together.
        match pool.clone().connect_with(options.clone()).await {
            Ok(pool) => return Ok(pool),
            Err(error) if is_busy(&error) && started.elapsed() < settings.store_timeout => {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            Err(error) => return Err(error::store(error)),
        }
    }
}

#[cfg(feature = "sqlite")]
fn is_busy(error: &sqlx::Error) -> bool {
    error::sqlite_code(error) == Some(5)
}

/// Creates a missing file so that only its owner can read it. SQLite's side files follow suit.
#[cfg(feature = "sqlite")]
pub(super) fn prepare_file(path: &std::path::Path, create: bool) -> Result<()> {
    if path.as_os_str().is_empty() {
        return Err(error::config("the SQLite URL names no file: use `sqlite:PATH`"));
    }
    if path.is_dir() {
        return Err(error::config(format!("{path:?} is a folder, not a database file")));
    }
    if path.exists() {
        return Ok(());
    }
    if !create {
        return Err(error::config(format!("there is no ledger at {path:?}")));
    }
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => {
            Err(error::config(format!("cannot create {path:?}: {error}")))
        }
        _ => Ok(()),
    }
}

#[cfg(feature = "postgres")]
async fn postgres(url: &str, settings: &Settings) -> Result<sqlx::PgPool> {
    use sqlx::Connection;
    use sqlx::postgres::{PgConnectOptions, PgConnection, PgPoolOptions};

    // sqlx logs a parameter that it does not know, with its value.
    if url.contains("sslpassword=") {
        return Err(error::config("`sslpassword` is not supported: give an unencrypted `sslkey`"));
    }
    let options = url
        .parse::<PgConnectOptions>()
        // The parser's message may quote the URL, and so the password.
        .map_err(|_| {
            error::config(
                "the PostgreSQL URL is not valid: use `postgres://USER:PASSWORD@HOST/DATABASE`, \
                 with special characters percent-encoded",
            )
        })?
        .statement_cache_capacity(CACHED_STATEMENTS);
    // A pool would retry a refused connection and then report only a timeout.
    super::connection::within(settings.store_timeout, async {
        let connection = PgConnection::connect_with(&options).await.map_err(error::store)?;
        connection.close().await.map_err(error::store)
    })
    .await?;
    Ok(PgPoolOptions::new().max_connections(16).connect_lazy_with(options))
}
