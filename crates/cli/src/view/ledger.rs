//! The ledger's events, outbox items and kept callbacks.

use payloom::{
    Direction, Money, Timestamp,
    ledger::{KeptCallback, OrderEvent, OutboxItem},
};
use serde::Serialize;

use super::{cell, remarks, review::ReportedView};
use crate::output::{Row, text::time};

#[derive(Serialize)]
pub(crate) struct EventView {
    id: i64,
    key: String,
    #[serde(rename = "type")]
    kind: &'static str,
    order_id: String,
    provider: String,
    provider_ref: Option<String>,
    direction: Direction,
    amount: Money,
    late: bool,
    refund_id: Option<String>,
    reason: Option<String>,
    created_at: Timestamp,
}

impl From<OrderEvent> for EventView {
    fn from(event: OrderEvent) -> Self {
        Self {
            id: event.id,
            key: event.key,
            kind: event.kind.as_str(),
            order_id: event.order_id,
            provider: event.provider,
            provider_ref: event.provider_ref,
            direction: event.direction,
            amount: event.amount,
            late: event.late,
            refund_id: event.refund_id,
            reason: event.reason,
            created_at: event.created_at,
        }
    }
}

impl EventView {
    /// For a line of `listen`.
    pub(crate) fn summary(&self) -> String {
        let Self { provider, order_id, kind, amount, .. } = self;
        format!("{provider} {order_id} {kind} {amount} {}", self.remarks()).trim_end().to_owned()
    }

    fn remarks(&self) -> String {
        let refund = self.refund_id.as_ref().map(|id| format!("refund {id}"));
        remarks([self.late.then(|| "late".to_owned()), refund, self.reason.clone()])
    }
}

impl Row for EventView {
    const COLUMNS: &'static [&'static str] =
        &["ID", "TIME", "TYPE", "ORDER", "PROVIDER", "AMOUNT", "NOTE"];

    fn cells(&self) -> Vec<String> {
        vec![
            self.id.to_string(),
            time(self.created_at),
            self.kind.to_owned(),
            self.order_id.clone(),
            self.provider.clone(),
            self.amount.to_string(),
            self.remarks(),
        ]
    }
}

#[derive(Serialize)]
pub(crate) struct KeptView {
    order_id: Option<String>,
    reported: ReportedView,
    received_at: Timestamp,
}

impl From<KeptCallback> for KeptView {
    fn from(KeptCallback { order_id, reported, received_at, .. }: KeptCallback) -> Self {
        Self { order_id, reported: reported.into(), received_at }
    }
}

impl Row for KeptView {
    const COLUMNS: &'static [&'static str] = &["RECEIVED", "ORDER", "REPORTED"];

    fn cells(&self) -> Vec<String> {
        vec![time(self.received_at), cell(&self.order_id), self.reported.summary()]
    }
}

#[derive(Serialize)]
pub(crate) struct OutboxView {
    id: i64,
    kind: &'static str,
    target: String,
    order_id: String,
    #[serde(rename = "type")]
    topic: String,
    status: &'static str,
    failures: u32,
    last_error: Option<String>,
    created_at: Timestamp,
    due_at: Option<Timestamp>,
}

impl From<OutboxItem> for OutboxView {
    fn from(item: OutboxItem) -> Self {
        Self {
            id: item.id,
            kind: item.kind.as_str(),
            target: item.target,
            order_id: item.order_id,
            topic: item.topic,
            status: item.status.as_str(),
            failures: item.failures,
            last_error: item.last_error,
            created_at: item.created_at,
            due_at: item.due_at,
        }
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
