//! A refund, with the same fields whether a provider or the ledger describes it.

use payloom::{
    Money, Refund, Status,
    ledger::{RefundRecord, RefundStatus},
};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct RefundView {
    pub order_id: String,
    pub refund_id: String,
    pub refund_ref: Option<String>,
    pub status: &'static str,
    pub amount: Money,
    pub chargeback: bool,
    pub failure_reason: Option<String>,
}

impl From<RefundRecord> for RefundView {
    fn from(refund: RefundRecord) -> Self {
        Self {
            order_id: refund.order_id,
            refund_id: refund.refund_id,
            refund_ref: refund.refund_ref,
            status: refund.status.as_str(),
            amount: refund.amount,
            chargeback: refund.chargeback,
            failure_reason: refund.failure_reason,
        }
    }
}

impl RefundView {
    /// A refund of `order_id` that its provider describes.
    pub fn new(order_id: &str, refund: Refund) -> Self {
        let status = match refund.status {
            Status::Succeeded => RefundStatus::Succeeded,
            Status::Failed | Status::Cancelled => RefundStatus::Failed,
            _ => RefundStatus::Pending,
        };
        Self {
            order_id: order_id.to_owned(),
            refund_id: refund.refund_id.unwrap_or_else(|| refund.refund_ref.clone()),
            refund_ref: Some(refund.refund_ref),
            status: status.as_str(),
            amount: refund.amount,
            chargeback: refund.chargeback,
            failure_reason: refund.failure_reason,
        }
    }
}
