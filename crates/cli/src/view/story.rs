//! All that the ledger holds about one order.

use payloom_server::view::Story;

use super::{Fields, section};
use crate::output::Output;

pub(crate) fn print_story(story: Story, out: &mut Output) {
    if out.is_json() {
        return out.object(&story);
    }
    out.fields(&story.order.fields());
    out.fields(&[("Payee", story.payee)]);
    section("Refunds", story.order.refunds, out);
    section("Reviews", story.reviews, out);
    section("Undelivered", story.outbox, out);
    section("History", story.history, out);
}
