//! SQLite: its URL, its file, and the versions that are safe.

use std::path::Path;
use std::time::{Duration, Instant};

use sqlx::SqlitePool;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};

use super::sql::CACHED_STATEMENTS;
use crate::error::{self, Result};

/// Before it, a checkpoint that raced another connection's commit could lose commits from the
/// write-ahead log. The floor on libsqlite3-sys covers only builds that use its bundled copy.
const FIRST_SAFE_VERSION: [u32; 3] = [3, 51, 3];

/// What a `sqlite:` URL says.
pub(super) struct Location {
    options: SqliteConnectOptions,
    in_memory: bool,
    may_create: bool,
}

impl Location {
    pub(super) fn parse(url: &str) -> Result<Self> {
        let options = url
            .parse::<SqliteConnectOptions>()
            .map_err(|error| error::config(format!("the SQLite URL is not valid: {error}")))?;
        let (path, parameters) = url.split_once('?').unwrap_or((url, ""));
        let mut location =
            Self { options, in_memory: path.ends_with(":memory:"), may_create: true };
        for (name, value) in url::form_urlencoded::parse(parameters.as_bytes()) {
            match (&*name, &*value) {
                ("mode", "memory") => location.in_memory = true,
                ("mode", "ro" | "rw") => location.may_create = false,
                ("immutable", "true" | "1") => {
                    let fault = "would hide the latest commits: to only read, use `mode=ro`";
                    return Err(error::url_parameter(&name, fault));
                }
                _ => {}
            }
        }
        Ok(location)
    }

    /// `None` for a database in memory.
    pub(super) fn file(&self) -> Option<&Path> {
        Some(self.options.get_filename()).filter(|_| !self.in_memory)
    }

    pub(super) async fn connect(self, timeout: Duration, create: bool) -> Result<SqlitePool> {
        if let Some(file) = self.file() {
            prepare_file(file, create && self.may_create)?;
        }
        // Each connection has its own caches, so few are faster and smaller than many.
        let connections = if self.in_memory { 1 } else { 4 };
        pool(self.options, connections, timeout).await.map_err(refused)
    }

    /// One connection, which keeps every other out of the file until it is closed.
    #[cfg(feature = "postgres")]
    pub(super) async fn connect_alone(self) -> Result<SqlitePool> {
        prepare_file(self.file().unwrap_or(Path::new("")), false)?;
        let options = self.options.locking_mode(sqlx::sqlite::SqliteLockingMode::Exclusive);
        let alone = pool(options, 1, Duration::from_millis(500)).await;
        alone.map_err(|error| if is_busy(&error) { error::in_use() } else { refused(error) })
    }
}

async fn pool(
    options: SqliteConnectOptions,
    connections: u32,
    timeout: Duration,
) -> sqlx::Result<SqlitePool> {
    let options = options
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        // Without it, macOS leaves a commit in the drive's cache.
        .pragma("fullfsync", "ON")
        // Pruned details are overwritten, in freed pages too.
        .pragma("secure_delete", "ON")
        .pragma("temp_store", "MEMORY")
        .pragma("journal_size_limit", "67108864")
        .busy_timeout(timeout)
        .statement_cache_capacity(CACHED_STATEMENTS)
        .row_buffer_size(512);
    let pool = SqlitePoolOptions::new()
        .max_connections(connections)
        .idle_timeout(None)
        .max_lifetime(None)
        .test_before_acquire(false);
    let started = Instant::now();
    loop {
        // The switch to WAL does not wait for a lock, and processes may start together.
        match pool.clone().connect_with(options.clone()).await {
            Err(error) if is_busy(&error) && started.elapsed() < timeout => {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            connected => return connected,
        }
    }
}

fn is_busy(error: &sqlx::Error) -> bool {
    error::sqlite_code(error) == Some(5)
}

fn refused(error: sqlx::Error) -> payloom_core::Error {
    if error.as_database_error().is_some_and(|it| it.message().starts_with("no such vfs")) {
        return error::url_parameter("vfs", "names none that SQLite has");
    }
    error::store(error)
}

/// Judges the answer of `sqlite_version()`.
pub(super) fn check_version(version: &str) -> Result<()> {
    if version.split('.').map_while(|part| part.parse::<u32>().ok()).ge(FIRST_SAFE_VERSION) {
        return Ok(());
    }
    let message = format!("this program has SQLite {version}, which can corrupt a busy ledger");
    Err(error::config(message)
        .with_advice("Link it to SQLite 3.51.3 or later, or build it with the bundled one."))
}

/// Creates a missing file so that only its owner can read it. SQLite's side files follow suit.
pub(super) fn prepare_file(path: &Path, create: bool) -> Result<()> {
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

#[cfg(test)]
mod tests {
    use super::check_version;

    #[test]
    fn sqlite_that_can_lose_commits_from_its_log_is_refused() {
        for version in ["3.9.2", "3.46.0", "3.51.2"] {
            assert!(check_version(version).unwrap_err().message().contains(version));
        }
        for version in ["3.51.3", "3.51.10", "3.53.0", "3.100.0"] {
            check_version(version).unwrap();
        }
    }
}
