//! A line of what `check` prints.

use payloom::diagnostics::Verdict;
use serde::Serialize;

use crate::{
    output::{Row, text},
    view::cell,
};

#[derive(Serialize)]
pub(super) struct Line {
    /// `None` for the ledger, and for the configuration as a whole.
    pub(super) name: Option<String>,
    pub(super) topic: String,
    pub(super) verdict: Finding,
    pub(super) detail: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Finding {
    /// It works, and something in it waits for a person.
    Warning,
    #[serde(untagged)]
    Checked(Verdict),
}

impl From<Verdict> for Finding {
    fn from(verdict: Verdict) -> Self {
        Self::Checked(verdict)
    }
}

impl Row for Line {
    const COLUMNS: &'static [&'static str] = &["NAME", "CHECK", "RESULT", "DETAIL"];

    fn cells(&self) -> Vec<String> {
        vec![cell(&self.name), self.topic.clone(), text::name(&self.verdict), self.detail.clone()]
    }
}
