//! All that the ledger holds about one order.

use payloom::{
    Payee,
    ledger::{HistoryEntry, OrderRecord, OutboxItem, Review},
};
use serde::Serialize;

use super::{OrderView, OutboxView, ReviewView, history::HistoryView, remarks};
use crate::output::{Output, Row, Table};

#[derive(Serialize)]
pub(crate) struct Story {
    #[serde(flatten)]
    order: OrderView,
    /// Masked, and personal even so.
    #[serde(skip)]
    payee: Option<String>,
    reviews: Vec<ReviewView>,
    outbox: Vec<OutboxView>,
    history: Vec<HistoryView>,
}

impl Story {
    pub(crate) fn new(
        order: OrderRecord,
        reviews: Vec<Review>,
        outbox: Vec<OutboxItem>,
        history: Vec<HistoryEntry>,
    ) -> Self {
        Self {
            payee: order.payee.as_ref().map(masked),
            order: order.into(),
            reviews: reviews.into_iter().map(Into::into).collect(),
            outbox: outbox.into_iter().map(Into::into).collect(),
            history: history.into_iter().map(Into::into).collect(),
        }
    }

    pub(crate) fn print(self, out: &mut Output) {
        if out.is_json() {
            return out.object(&self);
        }
        out.fields(&self.order.fields());
        out.fields(&[("Payee", self.payee)]);
        section("Reviews", self.reviews, out);
        section("Undelivered", self.outbox, out);
        section("History", self.history, out);
    }
}

fn section(heading: &str, rows: Vec<impl Row>, out: &mut Output) {
    if !rows.is_empty() {
        out.line("");
        out.heading(heading);
        Table::print(rows, out);
    }
}

/// Enough to tell two payees apart: an initial, the bank, and the account's last four characters,
/// but never more than half of it.
fn masked(payee: &Payee) -> String {
    let length = payee.account().chars().count();
    let end: String = payee.account().chars().skip(length - (length / 2).min(4)).collect();
    remarks([
        Some(format!("****{end}")),
        payee.name().and_then(|name| name.chars().next()).map(|initial| format!("{initial}***")),
        payee.bank_name().or(payee.bank_code()).map(str::to_owned),
    ])
}
