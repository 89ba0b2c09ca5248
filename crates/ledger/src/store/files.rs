//! Copying a SQLite ledger to a file, and putting such a file in a ledger's place.

use std::path::{Path, PathBuf};
use std::{fs, io};

use payloom_core::Error;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use super::connection::{Pool, Store};
use super::sql::Sql;
use super::sqlite::{Location, prepare_file};
use crate::error::{self, Result};

/// A file that is not whole yet, beside the place where it will go. Dropping it removes it.
pub(crate) struct Draft {
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// An empty file that only its owner can read.
    fn new(target: &Path) -> Result<Self> {
        let path = suffixed(target, &format!(".{}.partial", std::process::id()));
        let draft = Self { path, target: target.to_owned() };
        draft.remove();
        prepare_file(&draft.path, true)?;
        Ok(draft)
    }

    /// A checked copy of `backup`, to replace the ledger at `url`.
    pub(crate) async fn of_backup(backup: &Path, url: &str) -> Result<Self> {
        if !url.starts_with("sqlite:") {
            return Err(not_a_file());
        }
        let target = Location::parse(url)?.file().ok_or_else(not_a_file)?.to_owned();
        // Through any link, or those who use the other path would keep the old ledger.
        let target = fs::canonicalize(&target).unwrap_or(target);
        if !backup.is_file() {
            return Err(error::config(format!("there is no backup at {backup:?}")));
        }
        if fs::canonicalize(backup).ok() == fs::canonicalize(&target).ok() {
            return Err(error::config(format!(
                "{backup:?} is the ledger itself, not a backup of it"
            )));
        }
        let draft = Self::new(&target)?;
        // Through SQLite, which reads every page, and any write-ahead log that lies beside the file.
        let copied = async {
            let options = SqliteConnectOptions::new().filename(backup).read_only(true);
            let mut source = options.connect().await?;
            let copy = sqlx::query("VACUUM INTO ?").bind(draft.path.to_string_lossy());
            let copied = copy.execute(&mut source).await;
            source.close().await.and(copied)
        };
        copied.await.map_err(|fault| match error::sqlite_code(&fault) {
            Some(11 | 26) => error::config(format!("{backup:?} is damaged, or is not a database")),
            _ => error::store(fault),
        })?;
        Ok(draft)
    }

    pub(crate) fn url(&self) -> String {
        let path = self.path.to_string_lossy().replace('%', "%25").replace('?', "%3F");
        format!("sqlite:{}{path}", if path.starts_with("//") { "//" } else { "" })
    }

    /// Takes the target's place, and says where the file that was there now is.
    pub(crate) async fn replace(self, now: i64) -> Result<Option<PathBuf>> {
        leave_wal_mode(&self.path).await?;
        let aside = suffixed(&self.target, &format!(".replaced-{now}"));
        let exists = self.target.exists();
        if exists {
            self.inherit_access().map_err(|fault| failed(&self.path, &fault))?;
            match leave_wal_mode(&self.target).await {
                // A damaged ledger is the usual reason for a restore.
                Err(error) if error.is_retryable() => return Err(error::in_use()),
                _ => fs::hard_link(&self.target, &aside)
                    .or_else(|_| fs::copy(&self.target, &aside).map(drop))
                    .map_err(|fault| failed(&aside, &fault))?,
            }
        }
        // Another database's log would damage this one.
        for side in ["-wal", "-shm", "-journal"] {
            match fs::rename(suffixed(&self.target, side), suffixed(&aside, side)) {
                Err(fault) if fault.kind() != io::ErrorKind::NotFound => {
                    return Err(failed(&self.target, &fault));
                }
                _ => {}
            }
        }
        self.publish()?;
        Ok(exists.then_some(aside))
    }

    /// Whoever could use the target can use its replacement, also when root does the restore.
    fn inherit_access(&self) -> io::Result<()> {
        let old = self.target.metadata()?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, chown};
            // Only root can give a file away, but its owner may still set the group.
            let _ = chown(&self.path, Some(old.uid()), Some(old.gid()))
                .or_else(|_| chown(&self.path, None, Some(old.gid())));
        }
        fs::set_permissions(&self.path, old.permissions())
    }

    fn publish(self) -> Result<()> {
        let publish = || {
            fs::OpenOptions::new().write(true).open(&self.path)?.sync_all()?;
            fs::rename(&self.path, &self.target)?;
            #[cfg(unix)]
            if let Some(folder) = std::path::absolute(&self.target)?.parent() {
                fs::File::open(folder)?.sync_all()?;
            }
            Ok(())
        };
        publish().map_err(|fault| failed(&self.target, &fault))
    }

    fn remove(&self) {
        for side in ["", "-wal", "-shm", "-journal"] {
            let _ = fs::remove_file(suffixed(&self.path, side));
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.remove();
    }
}

pub(crate) async fn back_up(store: &Store, target: &Path) -> Result<()> {
    if !matches!(store.pool, Pool::Sqlite(_)) {
        return Err(not_a_file());
    }
    if target.symlink_metadata().is_ok() {
        return Err(error::conflict(format!("{target:?} exists already: name a new file")));
    }
    let draft = Draft::new(target)?;
    let path = draft.path.to_str().ok_or_else(|| error::invalid("the file's name is not UTF-8"))?;
    store.scan(Sql::new("VACUUM INTO ?").bind(path)).await?;
    if draft.path.metadata().is_ok_and(|file| file.len() == 0) {
        return Err(not_a_file());
    }
    draft.publish()
}

/// Folds the log into the file. SQLite refuses while any other connection has the file open.
async fn leave_wal_mode(path: &Path) -> Result<()> {
    let left = async {
        let mut connection = SqliteConnectOptions::new().filename(path).connect().await?;
        let left = sqlx::query("PRAGMA journal_mode = DELETE").execute(&mut connection).await;
        connection.close().await.and(left)
    };
    left.await.map(drop).map_err(error::store)
}

fn suffixed(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn not_a_file() -> Error {
    error::config("this is for a ledger in a SQLite file")
        .with_advice("For PostgreSQL, use its own tools, such as pg_dump and pg_restore.")
}

fn failed(path: &Path, fault: &io::Error) -> Error {
    error::unavailable(format_args!("cannot write {path:?}: {fault}"))
}
