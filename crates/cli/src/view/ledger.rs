//! The ledger's events, outbox items and kept callbacks.

use payloom_server::view::{EventView, KeptView, OutboxView};

use super::{Summary, cell, remarks};
use crate::output::{Cell, Row, text::time};

impl Summary for EventView {
    fn summary(&self) -> String {
        let Self { provider, order_id, kind, amount, .. } = self;
        format!("{provider} {order_id} {kind} {amount} {}", note(self)).trim_end().to_owned()
    }
}

fn note(event: &EventView) -> String {
    let refund = event.refund_id.as_ref().map(|id| format!("refund {id}"));
    remarks([event.late.then(|| "late".to_owned()), refund, event.reason.clone()])
}

impl Row for EventView {
    const COLUMNS: &'static [&'static str] =
        &["ID", "TIME", "TYPE", "ORDER", "PROVIDER", "AMOUNT", "NOTE"];
    const CSV: &'static str = "id created_at type order_id provider provider_ref direction amount \
        currency refund_id late reason key";

    fn record(&self) -> Vec<Cell> {
        vec![
            Cell::plain(Some(self.id)),
            Cell::time(Some(self.created_at)),
            Cell::plain(Some(self.kind)),
            Cell::text(Some(&self.order_id)),
            Cell::text(Some(&self.provider)),
            Cell::text(self.provider_ref.as_ref()),
            Cell::plain(Some(self.direction)),
            Cell::amount(Some(self.amount)),
            Cell::currency(Some(self.amount)),
            Cell::text(self.refund_id.as_ref()),
            Cell::plain(Some(self.late)),
            Cell::text(self.reason.as_ref()),
            Cell::text(Some(&self.key)),
        ]
    }

    fn cells(&self) -> Vec<String> {
        vec![
            self.id.to_string(),
            time(self.created_at),
            self.kind.to_owned(),
            self.order_id.clone(),
            self.provider.clone(),
            self.amount.to_string(),
            note(self),
        ]
    }
}

impl Row for KeptView {
    const COLUMNS: &'static [&'static str] = &["RECEIVED", "ORDER", "REPORTED"];

    fn cells(&self) -> Vec<String> {
        vec![time(self.received_at), cell(&self.order_id), self.reported.summary()]
    }
}

impl Row for OutboxView {
    const COLUMNS: &'static [&'static str] =
        &["ID", "QUEUED", "STATUS", "TARGET", "TYPE", "ORDER", "FAILURES", "LAST ERROR"];

    fn cells(&self) -> Vec<String> {
        vec![
            self.id.to_string(),
            time(self.created_at),
            self.status.to_owned(),
            self.target.clone(),
            self.topic.clone(),
            self.order_id.clone(),
            self.failures.to_string(),
            cell(&self.last_error),
        ]
    }
}
