//! What a verified callback says. Every type of event has every field.

use payloom::{Direction, Event};
use serde::Serialize;

use super::{OrderView, shown};
use crate::output::Field;

#[derive(Default, Serialize)]
pub(crate) struct CallbackView {
    #[serde(rename = "type")]
    kind: &'static str,
    #[serde(flatten)]
    order: OrderView,
    refund_ref: Option<String>,
    refund_id: Option<String>,
    topic: Option<String>,
    text: Option<String>,
}

impl CallbackView {
    pub(crate) fn new(provider: &str, event: Event) -> Self {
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

    pub(crate) fn fields(&self) -> Vec<Field> {
        let mut fields = vec![
            ("Verified", Some(self.kind.to_owned())),
            ("Refund", shown(&self.refund_ref)),
            ("Refund id", shown(&self.refund_id)),
            ("Topic", shown(&self.topic)),
        ];
        fields.extend(self.order.fields());
        fields.push(("Text", shown(&self.text)));
        fields
    }
}
