//! All that the ledger holds about one order.

use payloom_server::view::Story;

use super::Fields;
use crate::output::{Output, Row, Table};

pub(crate) fn print_story(story: Story, out: &mut Output) {
    if out.is_json() {
        return out.object(&story);
    }
    out.fields(&story.order.fields());
    out.fields(&[("Payee", story.payee)]);
    section("Reviews", story.reviews, out);
    section("Undelivered", story.outbox, out);
    section("History", story.history, out);
}

fn section(heading: &str, rows: Vec<impl Row>, out: &mut Output) {
    if !rows.is_empty() {
        out.line("");
        out.heading(heading);
        Table::print(rows, out);
    }
}
