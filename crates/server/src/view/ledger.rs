//! The ledger's events, outbox items and kept callbacks.

use payloom::{
    Direction, Money, Timestamp,
    ledger::{KeptCallback, OrderEvent, OutboxItem},
};
use serde::Serialize;

use super::ReportedView;

#[derive(Debug, Serialize)]
pub struct EventView {
    pub id: i64,
    pub key: String,
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub order_id: String,
    pub provider: String,
    pub provider_ref: Option<String>,
    pub direction: Direction,
    pub amount: Money,
    pub late: bool,
    pub refund_id: Option<String>,
    pub reason: Option<String>,
    pub created_at: Timestamp,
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

#[derive(Debug, Serialize)]
pub struct KeptView {
    pub order_id: Option<String>,
    pub reported: ReportedView,
    pub received_at: Timestamp,
}

impl From<KeptCallback> for KeptView {
    fn from(KeptCallback { order_id, reported, received_at, .. }: KeptCallback) -> Self {
        Self { order_id, reported: reported.into(), received_at }
    }
}

#[derive(Debug, Serialize)]
pub struct OutboxView {
    pub id: i64,
    pub kind: &'static str,
    pub target: String,
    pub order_id: String,
    #[serde(rename = "type")]
    pub topic: String,
    pub status: &'static str,
    pub failures: u32,
    pub last_error: Option<String>,
    pub created_at: Timestamp,
    pub due_at: Option<Timestamp>,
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
