//! What a verified callback says. Every type of event has every field.

use payloom::{Direction, Event};
use serde::Serialize;

use super::OrderView;

#[derive(Debug, Default, Serialize)]
pub struct CallbackView {
    #[serde(rename = "type")]
    pub kind: &'static str,
    #[serde(flatten)]
    pub order: OrderView,
    pub refund_ref: Option<String>,
    pub refund_id: Option<String>,
    pub topic: Option<String>,
    pub text: Option<String>,
}

impl CallbackView {
    pub fn new(provider: &str, event: Event) -> Self {
        let order = OrderView { provider: provider.to_owned(), ..OrderView::default() };
        match event {
            Event::Payment(order) | Event::Payout(order) => Self {
                kind: order.direction.as_str(),
                order: OrderView::new(provider, order),
                ..Self::default()
            },
            Event::Refund(refund) => Self {
                kind: "refund",
                order: OrderView {
                    order_id: refund.order_id,
                    provider_ref: refund.provider_ref,
                    direction: Some(Direction::Payment),
                    status: Some(refund.status.as_str()),
                    raw_status: Some(refund.raw_status),
                    amount: Some(refund.amount),
                    failure_reason: refund.failure_reason,
                    finished_at: refund.finished_at,
                    ..order
                },
                refund_ref: Some(refund.refund_ref),
                refund_id: refund.refund_id,
                ..Self::default()
            },
            Event::Other(notice) => Self {
                kind: "other",
                order: OrderView {
                    order_id: notice.order_id,
                    provider_ref: notice.provider_ref,
                    direction: notice.direction,
                    raw_status: notice.raw_status,
                    ..order
                },
                topic: Some(notice.topic),
                text: notice.text,
                ..Self::default()
            },
            _ => Self { kind: "other", order, ..Self::default() },
        }
    }
}
