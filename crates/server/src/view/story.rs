//! All that the ledger holds about one order.

use payloom::{
    Payee,
    ledger::{HistoryEntry, OrderRecord, OutboxItem, Review},
};
use serde::Serialize;

use super::{HistoryView, OrderView, OutboxView, ReviewView};

#[derive(Debug, Serialize)]
pub struct Story {
    #[serde(flatten)]
    pub order: OrderView,
    /// Masked, and personal even so.
    #[serde(skip)]
    pub payee: Option<String>,
    pub reviews: Vec<ReviewView>,
    pub outbox: Vec<OutboxView>,
    pub history: Vec<HistoryView>,
}

impl Story {
    pub fn new(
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
}

/// Enough to tell two payees apart: an initial, the bank, and the account's last four characters,
/// but never more than half of it.
fn masked(payee: &Payee) -> String {
    let length = payee.account().chars().count();
    let end: String = payee.account().chars().skip(length - (length / 2).min(4)).collect();
    let parts = [
        Some(format!("****{end}")),
        payee.name().and_then(|name| name.chars().next()).map(|initial| format!("{initial}***")),
        payee.bank_name().or(payee.bank_code()).map(str::to_owned),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
