//! One provider's or sink's table.

use std::path::Path;

use payloom_core::{Error, Providers, Result};
use serde::{Deserialize, de::DeserializeOwned};

use super::{
    mistake::{Mistake, located},
    node::{Node, Value},
    reader::Reader,
};

const TYPE: &str = "type";
const FORMER_NAMES: &str = "former_names";

pub(crate) struct Section<'a> {
    pub(super) file: Option<&'a Path>,
    /// What the paths of secret files are relative to.
    pub(super) folder: &'a Path,
    pub(super) group: &'static str,
    pub(super) name: &'a str,
    pub(super) node: &'a Node,
}

impl<'a> Section<'a> {
    pub(crate) fn name(&self) -> &'a str {
        self.name
    }

    /// The value of `type`.
    pub(crate) fn kind(&self) -> Result<String> {
        let table = self.node.table().map_err(|mistake| self.error(mistake))?;
        let Some(node) = self.node.get(TYPE) else {
            let misspelt =
                table.iter().find(|(key, _)| strsim::osa_distance(&key.to_lowercase(), TYPE) <= 1);
            return Err(match misspelt {
                Some((key, node)) => {
                    let mistake: Mistake = serde::de::Error::unknown_field(key, &[TYPE]);
                    self.error(mistake.under(key, node.line))
                }
                None => self.wrong_kind("is missing".to_owned()),
            });
        };
        String::deserialize(self.reader(node))
            .map_err(|mistake| self.error(mistake.under(TYPE, node.line)))
    }

    pub(crate) fn wrong_kind(&self, fault: String) -> Error {
        self.error(Mistake::new(fault).under(TYPE, self.line_of(TYPE)))
    }

    pub(super) fn former_names(&self) -> Result<Vec<String>> {
        let Some(node) = self.node.get(FORMER_NAMES) else { return Ok(Vec::new()) };
        Option::deserialize(self.reader(node))
            .map(Option::unwrap_or_default)
            .map_err(|mistake| self.error(mistake.under(FORMER_NAMES, node.line)))
    }

    /// Whether `name` is its name, or was.
    pub(super) fn is_called(&self, name: &str) -> bool {
        self.name == name || self.former_names().is_ok_and(|all| all.iter().any(|it| it == name))
    }

    /// Declares its former names in `all`, which has it under its present one.
    pub(crate) fn declare_former_names(&self, all: Providers) -> Result<Providers> {
        let declare = |all: Providers, former: &String| all.with_former_name(self.name, former);
        self.former_names()?.iter().try_fold(all, declare).map_err(|error| {
            let mistake = Mistake::new(format!("is wrong: {}", error.message()));
            self.error(mistake.under(FORMER_NAMES, self.line_of(FORMER_NAMES)))
        })
    }

    /// Reads the type's own keys as `S` and calls `build`, placing the errors of both.
    pub(crate) fn build<S: DeserializeOwned, T>(
        &self,
        build: impl Fn(S) -> Result<T>,
    ) -> Result<T> {
        let mut table = self.node.table().map_err(|mistake| self.error(mistake))?.clone();
        table.retain(|(key, _)| key != TYPE && key != FORMER_NAMES);
        let node = Node { line: self.node.line, value: Value::Table(table) };
        let settings = S::deserialize(self.reader(&node))
            .map_err(|mistake| self.error(mistake.or_misspelling_of(FORMER_NAMES)))?;
        build(settings).map_err(|error| {
            let key = error.field().unwrap_or_default();
            match error.message().strip_prefix(&format!("`{key}` ")) {
                Some(fault) => self.error(Mistake::new(fault).under(key, self.line_of(key))),
                None => {
                    self.at_name(error.with_context(format_args!("`{}.{}`", self.group, self.name)))
                }
            }
        })
    }

    /// Places `error` at the section's heading.
    pub(crate) fn at_name(&self, error: Error) -> Error {
        located(error, self.file, self.node.line)
    }

    fn reader<'b>(&'b self, node: &'b Node) -> Reader<'b> {
        Reader { node, folder: self.folder }
    }

    fn line_of(&self, path: &str) -> Option<usize> {
        path.split('.').try_fold(self.node, |node, key| node.get(key))?.line
    }

    fn error(&self, mistake: Mistake) -> Error {
        let mistake = mistake.under(self.name, self.node.line).under(self.group, None);
        mistake.into_error(self.file)
    }
}
