//! The server crate's JSON views, as text for a terminal.

mod callback;
mod history;
mod ledger;
mod order;
mod refund;
mod review;
mod statement;
mod story;

pub(crate) use payloom_server::view::{
    CallbackView, DifferenceView, EventView, KeptView, LineView, OrderView, OutboxView, RefundView,
    ReviewView, Story,
};
use serde::Serialize;

pub(crate) use self::{
    statement::{as_listed, sides},
    story::print_story,
};
use crate::output::{Field, Output, Row, Table};

/// A view that is printed as labelled lines.
pub(crate) trait Fields: Serialize + Sized {
    fn fields(&self) -> Vec<Field>;

    fn print(&self, out: &mut Output) {
        out.result(self, &self.fields());
    }
}

/// A view in a few words, for a cell or a line of the log.
pub(crate) trait Summary {
    fn summary(&self) -> String;
}

/// A table under a heading, unless it has no rows.
fn section(heading: &str, rows: Vec<impl Row>, out: &mut Output) {
    if !rows.is_empty() {
        out.line("");
        out.heading(heading);
        Table::print(rows, out);
    }
}

/// The text of a value that may be missing.
pub(crate) fn shown(value: &Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}

/// The same, for a table.
pub(crate) fn cell(value: &Option<impl ToString>) -> String {
    shown(value).unwrap_or_default()
}

/// The remarks that apply, as one cell.
fn remarks<const N: usize>(all: [Option<String>; N]) -> String {
    all.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
