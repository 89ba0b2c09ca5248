//! Opening and closing a ledger.

use std::fmt;
use std::sync::Arc;

use payloom_core::{Clock, Providers};

use super::gate::Gate;
use crate::context::Context;
use crate::error::Result;
use crate::settings::Settings;
use crate::store::{Source, Store};
use crate::write::Writer;

/// Durable orders, on one database. Cheap to clone.
///
/// Every method is safe to repeat, and to call from several processes at once. Each can fail
/// with `Unavailable` when the database is down, locked, full or damaged.
#[derive(Clone)]
pub struct Ledger {
    pub(super) context: Arc<Context>,
    pub(super) writer: Arc<Writer>,
    pub(super) hints: Arc<Gate>,
    pub(super) checks: Arc<Gate>,
    /// Who its decisions are recorded as made by.
    pub(super) actor: Option<String>,
}

impl Ledger {
    /// Opens the ledger at `url` with the default settings. See [`LedgerBuilder::open`].
    pub async fn open(url: &str, providers: Providers) -> Result<Self> {
        Self::builder(providers).open(url).await
    }

    /// Starts a ledger with other settings, or on the application's own pool.
    ///
    /// Reading the ledger needs no providers. After renaming one, declare its
    /// [former name](Providers::with_former_name).
    pub fn builder(providers: Providers) -> LedgerBuilder {
        LedgerBuilder {
            providers,
            settings: Settings::default(),
            clock: Clock::system(),
            create: true,
        }
    }

    /// The providers and sinks that it was opened with.
    pub fn providers(&self) -> &Providers {
        &self.context.providers
    }

    /// The settings that it was opened with.
    pub fn settings(&self) -> &Settings {
        &self.context.settings
    }

    /// The ledger's connections, for the application's own tables. `None` on PostgreSQL.
    #[cfg(feature = "sqlite")]
    pub fn sqlite_pool(&self) -> Option<&sqlx::SqlitePool> {
        match &self.context.store.pool {
            crate::store::Pool::Sqlite(pool) => Some(pool),
            #[allow(unreachable_patterns, reason = "it may be the only store")]
            _ => None,
        }
    }

    /// The ledger's connections, for the application's own tables. `None` on SQLite.
    ///
    /// Behind a pooler in transaction mode, run each query in a transaction.
    #[cfg(feature = "postgres")]
    pub fn postgres_pool(&self) -> Option<&sqlx::PgPool> {
        match &self.context.store.pool {
            crate::store::Pool::Postgres(server) => Some(&server.pool),
            #[allow(unreachable_patterns, reason = "it may be the only store")]
            _ => None,
        }
    }

    /// Closes the connections that the ledger opened, for every clone. Nothing is lost without it.
    /// It waits for at most [`store_timeout`](Settings::store_timeout).
    pub async fn close(&self) {
        self.context.store.close().await;
    }
}

impl fmt::Debug for Ledger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ledger").field("store", &self.context.store.name()).finish_non_exhaustive()
    }
}

/// Opens a [`Ledger`]. It needs a tokio runtime, which must outlive the ledger.
#[derive(Debug)]
#[must_use]
pub struct LedgerBuilder {
    providers: Providers,
    settings: Settings,
    clock: Clock,
    create: bool,
}

impl LedgerBuilder {
    /// Sets the timings and limits.
    pub fn settings(mut self, settings: Settings) -> Self {
        self.settings = settings;
        self
    }

    /// Sets where the time comes from.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.clock = clock;
        self
    }

    /// Whether to make the file and tables if they are missing, as is the default. Turn it off
    /// in a tool, so that a mistyped path is an error and not an empty ledger.
    pub fn create_if_missing(mut self, create: bool) -> Self {
        self.create = create;
        self
    }

    /// Connects to `sqlite:PATH` or `postgres://…`, and brings the tables up to date.
    ///
    /// # Errors
    /// `Config` for a wrong URL or setting, a store whose feature is off, a database that does
    /// not sync its commits or cannot hold all text, a SQLite before 3.51.3, or a schema from a
    /// newer payloom. `Unavailable` when the database is down, locked or damaged.
    pub async fn open(self, url: &str) -> Result<Ledger> {
        self.start(Source::Url(url.to_owned())).await
    }

    /// Uses the application's pool, and puts its file in WAL mode. It fails as
    /// [`open`](Self::open) does.
    #[cfg(feature = "sqlite")]
    pub async fn open_sqlite(self, pool: sqlx::SqlitePool) -> Result<Ledger> {
        self.start(Source::Pool(crate::store::Pool::Sqlite(pool))).await
    }

    /// Uses the application's pool. It fails as [`open`](Self::open) does.
    #[cfg(feature = "postgres")]
    pub async fn open_postgres(self, pool: sqlx::PgPool) -> Result<Ledger> {
        self.start(Source::Postgres(pool)).await
    }

    /// Copies the SQLite ledger at `from` to the PostgreSQL database at `to`, and checks every row.
    /// Event ids, consumers' places and undelivered work go on as they were.
    ///
    /// It is one transaction, so a copy that is killed has done nothing. No other process can use
    /// `from` meanwhile, and none should afterwards.
    ///
    /// # Errors
    /// `Conflict` while any process has `from` open, or when `to` holds orders or callbacks.
    /// Otherwise as [`open`](Self::open). A repeat is safe.
    #[cfg(all(feature = "sqlite", feature = "postgres"))]
    pub async fn copy(
        self,
        from: &str,
        to: &str,
        mut progress: impl FnMut(crate::model::CopyProgress) + Send,
    ) -> Result<crate::model::Copied> {
        self.settings.validate()?;
        crate::store::copy::all(
            (from, to),
            &self.settings,
            self.clock.now().as_millisecond(),
            &mut progress,
        )
        .await
    }

    #[cfg(feature = "__simulation")]
    #[doc(hidden)]
    pub async fn open_simulated(
        self,
        database: Arc<dyn crate::store::simulated::Database>,
    ) -> Result<Ledger> {
        self.start(Source::Pool(crate::store::Pool::Simulated(database))).await
    }

    async fn start(self, source: Source) -> Result<Ledger> {
        self.settings.validate()?;
        let store =
            Store::open(source, &self.settings, self.create, self.clock.now().as_millisecond())
                .await?;
        let [hints, checks] = [(); 2].map(|()| Arc::new(Gate::new(&self.settings)));
        let context = Arc::new(Context::new(store, self.providers, self.settings, self.clock));
        Ok(Ledger {
            writer: Arc::new(Writer::start(Arc::clone(&context))),
            context,
            hints,
            checks,
            actor: None,
        })
    }
}
