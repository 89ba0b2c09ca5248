//! Connecting, and checking that a commit will be durable.

use std::fmt;

use super::connection::{Pool, Store};
#[cfg(feature = "postgres")]
use super::postgres;
use super::schema;
use super::sql::{Dialect, Sql};
#[cfg(feature = "sqlite")]
use super::sqlite;
use crate::error::{self, Result};
use crate::settings::Settings;
use crate::time::Millis;

/// Where the tables are.
pub(crate) enum Source {
    Url(String),
    #[cfg_attr(not(feature = "sqlite"), allow(dead_code))]
    Pool(Pool),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
}

impl fmt::Debug for Source {
    /// A URL may hold a password.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Url(_)) { "Url" } else { "Pool" })
    }
}

impl Store {
    pub(crate) async fn open(
        source: Source,
        settings: &Settings,
        create: bool,
        now: Millis,
    ) -> Result<Self> {
        let store = Self::connect(source, settings, create).await?;
        schema::migrate(&store, create, (settings, now)).await?;
        Ok(store)
    }

    /// As [`open`](Self::open), and leaves the tables as they are.
    pub(super) async fn connect(source: Source, settings: &Settings, create: bool) -> Result<Self> {
        let (pool, owns_pool) = match source {
            Source::Url(url) => (pool_at(&url, settings, create).await?, true),
            Source::Pool(pool) => (pool, false),
            #[cfg(feature = "postgres")]
            Source::Postgres(pool) => {
                (Pool::Postgres(postgres::adopt(pool, settings).await?), false)
            }
        };
        let store = Self::new(pool, settings.store_timeout, owns_pool);
        #[cfg(feature = "sqlite")]
        if matches!(store.pool, Pool::Sqlite(_)) {
            for row in store.read(Sql::new("SELECT sqlite_version() AS version")).await? {
                sqlite::check_version(row.text("version")?)?;
            }
        }
        store.check_durability().await?;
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

async fn pool_at(url: &str, settings: &Settings, create: bool) -> Result<Pool> {
    let missing = |feature: &str| {
        error::config(format!(
            "this database URL needs the `{feature}` feature, which was not compiled in"
        ))
    };
    match url.split_once(':').map(|(scheme, _)| scheme) {
        #[cfg(feature = "sqlite")]
        Some("sqlite") => {
            let location = sqlite::Location::parse(url)?;
            location.connect(settings.store_timeout, create).await.map(Pool::Sqlite)
        }
        #[cfg(feature = "postgres")]
        Some("postgres" | "postgresql") => {
            postgres::connect(url, settings).await.map(Pool::Postgres)
        }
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
