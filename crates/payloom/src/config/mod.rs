//! Configuration: named providers and sinks, from a file as people really write it.

mod file;
#[cfg(any(feature = "sqlite", feature = "postgres"))]
mod ledger;
mod mistake;
mod node;
mod reader;
mod section;
#[cfg(feature = "statement")]
mod statement;
mod toml;

use std::{
    fmt,
    path::{Path, PathBuf},
};

use payloom_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Deserializer, de};

use self::{
    mistake::Mistake,
    node::{Node, Table},
};
pub(crate) use self::{mistake::suggestion, section::Section};

const PROVIDERS: &str = "providers";
const SINKS: &str = "sinks";
const LEDGER: &str = "ledger";
const STATEMENTS: &str = "statements";

/// Providers and sinks by name, the ledger's settings and statements' layouts, all not yet checked.
///
/// Read it from TOML, or through serde from any self-describing format, also as a part of the
/// application's own settings. Any text value may be given as `{ env = "NAME" }` or
/// `{ file = "path" }`, and is then read by [`build`](Self::build). `Debug` shows only the names.
///
/// ```
/// let config = payloom::Config::from_toml(r#"
///     [providers.oc]
///     type = "oc-callback"
///     merchant_uid = "m-42"
///     secret = "s3cret"
/// "#)?;
/// assert_eq!(config.build()?.provider("oc")?.kind(), "oc-callback");
/// # Ok::<(), payloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Config {
    providers: Table,
    sinks: Table,
    #[cfg_attr(not(any(feature = "sqlite", feature = "postgres")), allow(dead_code))]
    ledger: Option<Node>,
    #[cfg_attr(not(feature = "statement"), allow(dead_code))]
    statements: Table,
    file: Option<PathBuf>,
    folder: PathBuf,
}

impl Config {
    /// Reads a TOML file in UTF-8 or UTF-16, with any line ends. The paths of secret files are
    /// relative to its folder.
    ///
    /// # Errors
    /// `Config` when it cannot be read, is not TOML, or has anything but `providers`, `sinks`,
    /// `ledger` and `statements`.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = file::read(path).map_err(|fault| {
            Error::new(ErrorKind::Config, format!("{}: the file {fault}", path.display()))
        })?;
        let config = toml::parse(&text).and_then(Self::from_node);
        let config = config.map_err(|mistake| mistake.into_error(Some(path)))?;
        // Made absolute now, in case the process changes its folder before `build`.
        let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Ok(Self { file: Some(path.to_owned()), ..config }
            .with_folder(whole.parent().unwrap_or(&whole)))
    }

    /// Reads TOML text. It fails as [`from_file`](Self::from_file) does.
    pub fn from_toml(text: &str) -> Result<Self> {
        let config = toml::parse(&file::tidy(text)).and_then(Self::from_node);
        config.map_err(|mistake| mistake.into_error(None))
    }

    /// Sets the folder that the paths of secret files are relative to. Without a configuration
    /// file, the default is the process's working folder.
    #[must_use]
    pub fn with_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.folder = folder.into();
        self
    }

    /// The names under `providers`, in the order in which they were written.
    pub fn provider_names(&self) -> impl Iterator<Item = &str> {
        self.providers.iter().map(|(name, _)| name.as_str())
    }

    /// The names under `sinks`, in the order in which they were written.
    pub fn sink_names(&self) -> impl Iterator<Item = &str> {
        self.sinks.iter().map(|(name, _)| name.as_str())
    }

    /// These providers and sinks alone, so that building them needs nobody else's secrets or
    /// features. A former name selects its provider or sink too.
    ///
    /// # Errors
    /// `Config`, with the nearest name, for one that is not there.
    pub fn select(&self, names: &[&str]) -> Result<Self> {
        let sections = || self.providers().chain(self.sinks());
        let mut present = Vec::new();
        for name in names {
            let before = present.len();
            present.extend(sections().filter(|it| it.is_called(name)).map(|it| it.name()));
            if present.len() == before {
                // It may be among former names that cannot be read.
                sections().try_for_each(|section| section.former_names().map(drop))?;
                let known: Vec<&str> = sections().map(|section| section.name()).collect();
                let fault =
                    format!("is not the name of a provider or sink; {}", suggestion(name, &known));
                let error = Mistake::new(fault).under(name, None).into_error(self.file.as_deref());
                return Err(error.with_advice("Check the name."));
            }
        }
        let mut selected = self.clone();
        selected.providers.retain(|(name, _)| present.contains(&name.as_str()));
        selected.sinks.retain(|(name, _)| present.contains(&name.as_str()));
        Ok(selected)
    }

    pub(crate) fn providers(&self) -> impl Iterator<Item = Section<'_>> {
        self.providers.iter().map(|(name, node)| self.section(PROVIDERS, name, node))
    }

    pub(crate) fn sinks(&self) -> impl Iterator<Item = Section<'_>> {
        self.sinks.iter().map(|(name, node)| self.section(SINKS, name, node))
    }

    fn section<'a>(&'a self, group: &'static str, name: &'a str, node: &'a Node) -> Section<'a> {
        Section { file: self.file.as_deref(), folder: &self.folder, group, name, node }
    }

    fn from_node(root: Node) -> Result<Self, Mistake> {
        let (mut providers, mut sinks, mut ledger) = (Table::new(), Table::new(), None);
        let mut statements = Table::new();
        for (key, node) in root.table()? {
            let here = |mistake: Mistake| mistake.under(key, node.line);
            let group = match key.as_str() {
                PROVIDERS => &mut providers,
                SINKS => &mut sinks,
                STATEMENTS => &mut statements,
                LEDGER => {
                    ledger = Some(node.clone());
                    continue;
                }
                _ => {
                    return Err(here(de::Error::unknown_field(
                        key,
                        &[PROVIDERS, SINKS, LEDGER, STATEMENTS],
                    )));
                }
            };
            group.extend_from_slice(node.table().map_err(here)?);
        }
        Ok(Self { providers, sinks, ledger, statements, file: None, folder: PathBuf::new() })
    }
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let config = Self::from_node(Node::deserialize(deserializer)?);
        config.map_err(|mistake| de::Error::custom(mistake.into_error(None).message()))
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field(PROVIDERS, &self.provider_names().collect::<Vec<_>>())
            .field(SINKS, &self.sink_names().collect::<Vec<_>>())
            .field("file", &self.file)
            .finish_non_exhaustive()
    }
}
