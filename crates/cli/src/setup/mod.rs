//! The global options, and the providers and ledger that they lead to.

mod commands;
mod opened;
mod providers;

use std::{fs, io, path::PathBuf};

use payloom::{
    Config, ErrorKind, Providers,
    ledger::{Ledger, LedgerBuilder},
};

use self::opened::Opened;
pub(crate) use self::providers::{Available, diagnostics, provider};
use crate::{
    failure::{Failure, Result},
    output::{Output, text::option},
};

const DEFAULT_CONFIG: &str = "payloom.toml";

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Setup {
    /// The configuration file
    #[arg(long, global = true, value_name = "FILE", default_value = DEFAULT_CONFIG)]
    #[arg(env = "PAYLOOM_CONFIG")]
    pub(crate) config: PathBuf,

    /// The ledger: sqlite:PATH or postgres://… [default: the configuration file's name with .db,
    /// as in sqlite:payloom.db]
    #[arg(long, global = true, value_name = "URL")]
    #[arg(env = "PAYLOOM_DATABASE", hide_env_values = true)]
    database: Option<String>,

    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub(crate) json: bool,

    /// Log each request to a provider on standard error, with nothing private in it
    #[arg(long, short, global = true)]
    pub(crate) verbose: bool,

    #[arg(skip)]
    pub(crate) opened: Opened,
}

impl Setup {
    pub(crate) fn config(&self) -> Result<Config> {
        if !self.has_config() {
            let file = self.config.display().to_string();
            return Err(Failure::config(format!(
                "there is no configuration at {file}. Name another with --config, or try payloom \
                 with no account:"
            ))
            .with_next(format!("payloom sandbox {}", option("--write-config", &file))));
        }
        Ok(Config::from_file(&self.config)?)
    }

    fn has_config(&self) -> bool {
        self.config.try_exists().unwrap_or(true)
    }

    /// Whatever can be built of the configuration, which need not exist.
    pub(crate) fn available(&self) -> Result<Available> {
        Ok(if self.has_config() { Available::of(&self.config()?)? } else { Available::default() })
    }

    /// The provider or sink `name` alone, so that nobody else's secrets are needed.
    pub(crate) fn only(&self, name: &str) -> Result<Providers> {
        Ok(self.config()?.select(&[name])?.build()?)
    }

    /// Whether orders go through a ledger: one was named, or `listen` has made the default one.
    pub(crate) fn has_ledger(&self) -> bool {
        self.database.is_some() || self.default_ledger().exists() || self.moved_mark().exists()
    }

    /// A ledger with the configuration's settings. Reading one needs no configuration, and a command
    /// that does need it has failed before it comes here.
    pub(crate) fn ledger_builder(&self, providers: Providers) -> Result<LedgerBuilder> {
        let settings = self.config().ok().map(|config| config.ledger_settings()).transpose()?;
        Ok(Ledger::builder(providers).settings(settings.unwrap_or_default()))
    }

    /// Opens the ledger, and makes it if it is missing. This one is for the caller to close.
    pub(crate) async fn ledger(&self, providers: Providers) -> Result<Ledger> {
        Ok(self.ledger_builder(providers)?.open(&self.database_url()?).await?)
    }

    /// As [`ledger`](Self::ledger), and says so if it had to make one, as after a mistyped path.
    pub(crate) async fn ledger_for_order(
        &self,
        providers: Providers,
        out: &mut Output,
    ) -> Result<Ledger> {
        match self.open_existing(providers.clone()).await? {
            Err(error) if error.kind() == ErrorKind::Config => {
                let ledger = self.ledger(providers).await?;
                self.opened.add(&ledger);
                out.note(&format!("made a new, empty ledger: {}", self.ledger_name()));
                Ok(ledger)
            }
            opened => Ok(opened?),
        }
    }

    /// Opens a ledger that must exist, so that a mistyped path does not look like an empty one.
    pub(crate) async fn existing_ledger(&self, providers: Providers) -> Result<Ledger> {
        let opened = self.open_existing(providers).await?;
        opened.map_err(|error| match error.kind() {
            // Any other mistake has advice of its own.
            ErrorKind::Config if error.message().contains("no ledger") => error
                .with_advice(
                    "Check --database. Where there is no ledger yet, `payloom listen` makes one.",
                )
                .into(),
            _ => error.into(),
        })
    }

    pub(crate) async fn open_existing(
        &self,
        providers: Providers,
    ) -> Result<payloom::Result<Ledger>> {
        let builder = self.ledger_builder(providers)?.create_if_missing(false);
        Ok(builder.open(&self.database_url()?).await.inspect(|ledger| self.opened.add(ledger)))
    }

    /// Named after the configuration, so that a sandbox's orders do not mix with live ones.
    fn default_ledger(&self) -> PathBuf {
        self.config.with_extension("db")
    }

    fn moved_mark(&self) -> PathBuf {
        self.config.with_extension("moved")
    }

    /// From now on a command must name the ledger. One that fell back on the old file, or on no ledger,
    /// would not know what has been paid.
    pub(crate) fn mark_moved(&self) -> io::Result<()> {
        fs::write(self.moved_mark(), "The ledger was copied to PostgreSQL. Set PAYLOOM_DATABASE.\n")
    }

    pub(crate) fn database_url(&self) -> Result<String> {
        if let Some(url) = &self.database {
            return Ok(url.clone());
        }
        if self.moved_mark().exists() {
            return Err(Failure::config(format!(
                "the ledger was copied to PostgreSQL, so give its URL in PAYLOOM_DATABASE. To go on \
                 with SQLite instead, remove {}",
                self.moved_mark().display()
            )));
        }
        let path = self.default_ledger();
        let path = path.to_str().ok_or_else(|| {
            Failure::usage("the configuration's path is not UTF-8: name a ledger with --database")
        })?;
        let path = path.replace('%', "%25").replace('?', "%3F");
        // `sqlite://x` would be read as the relative path `x`.
        Ok(format!("sqlite:{}{path}", if path.starts_with("//") { "//" } else { "" }))
    }

    /// What to call the ledger in front of the user. Only SQLite's URL cannot hold a password.
    pub(crate) fn ledger_name(&self) -> String {
        let url = self.database_url().ok().filter(|url| url.starts_with("sqlite:"));
        url.unwrap_or_else(|| "postgres".to_owned())
    }
}
