//! An order, with the same fields whether a provider or the ledger describes it.

use payloom::{
    Direction, Money, NextSteps, Order, Refund, Status, Timestamp,
    ledger::{Doubt, OrderRecord},
};
use serde::Serialize;

use super::{RefundView, ReportedView, age_seconds};

/// Only a refund or a notice can lack an id, a direction or a status.
#[derive(Debug, Default, Serialize)]
pub struct OrderView {
    pub order_id: Option<String>,
    pub provider: String,
    pub account: Option<String>,
    pub provider_ref: Option<String>,
    pub direction: Option<Direction>,
    pub status: Option<&'static str>,
    pub raw_status: Option<String>,
    pub amount: Option<Money>,
    pub paid_amount: Option<Money>,
    pub capture_amount: Option<Money>,
    pub refunded_amount: Option<Money>,
    pub refundable_amount: Option<Money>,
    pub refunds: Vec<RefundView>,
    pub uncredited_amount: Option<Money>,
    pub fee: Option<Money>,
    pub net_amount: Option<Money>,
    pub failure_reason: Option<String>,
    pub next_steps: NextSteps,
    pub sink: Option<String>,
    pub sale_id: Option<String>,
    pub created_at: Option<Timestamp>,
    pub updated_at: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
    pub finished_at: Option<Timestamp>,
    pub found: bool,
    pub in_ledger: bool,
    pub in_review: bool,
    pub in_dispute: bool,
    pub late: bool,
    pub doubt: Option<DoubtView>,
}

#[derive(Debug, Serialize)]
pub struct DoubtView {
    pub kind: &'static str,
    pub since: Timestamp,
    pub age_seconds: i64,
    pub reported: Option<ReportedView>,
}

impl From<Doubt> for DoubtView {
    fn from(Doubt { kind, since, reported, .. }: Doubt) -> Self {
        let (kind, reported) = (kind.as_str(), reported.map(Into::into));
        Self { kind, since, age_seconds: age_seconds(since), reported }
    }
}

impl From<OrderRecord> for OrderView {
    fn from(order: OrderRecord) -> Self {
        Self {
            order_id: Some(order.order_id),
            provider: order.provider,
            account: order.account,
            provider_ref: order.provider_ref,
            direction: Some(order.direction),
            status: Some(order.status.as_str()),
            raw_status: order.raw_status,
            amount: Some(order.amount),
            paid_amount: order.paid_amount,
            refunded_amount: order.refunded_amount,
            refundable_amount: order.refundable_amount,
            refunds: order.refunds.into_iter().map(Into::into).collect(),
            uncredited_amount: order.uncredited_amount,
            fee: order.fee,
            net_amount: order.net_amount,
            failure_reason: order.failure_reason,
            next_steps: order.next_steps,
            created_at: Some(order.created_at),
            updated_at: Some(order.updated_at),
            expires_at: order.expires_at,
            finished_at: order.finished_at,
            sink: order.sink,
            sale_id: order.sale_id,
            in_ledger: true,
            in_review: order.in_review,
            in_dispute: order.in_dispute,
            capture_amount: order.capture_amount,
            late: order.late,
            doubt: order.doubt.map(Into::into),
            ..Self::default()
        }
    }
}

impl OrderView {
    /// An order in the words of the provider called `provider`.
    pub fn new(provider: &str, order: Order) -> Self {
        let made = order.refunds.iter().filter(|refund| refund.status == Status::Succeeded);
        let listed = made.map(|refund| refund.amount).reduce(|a, b| a.checked_add(b).unwrap_or(a));
        let refund = |refund: &Refund| RefundView::new(&order.order_id, refund.clone());
        Self {
            refunded_amount: order.refunded_amount.or(listed),
            refundable_amount: order.refundable_amount(),
            refunds: order.refunds.iter().map(refund).collect(),
            order_id: Some(order.order_id),
            provider: provider.to_owned(),
            provider_ref: order.provider_ref,
            direction: Some(order.direction),
            status: Some(order.status.as_str()),
            raw_status: Some(order.raw_status),
            amount: order.amount,
            paid_amount: order.paid_amount,
            fee: order.fee,
            net_amount: order.net_amount,
            failure_reason: order.failure_reason,
            next_steps: order.next_steps,
            created_at: order.created_at,
            expires_at: order.expires_at,
            finished_at: order.finished_at,
            in_dispute: order.status == Status::Disputed,
            found: order.found,
            ..Self::default()
        }
    }

    /// Whether a payer could still use the next steps.
    pub fn awaits_payer(&self) -> bool {
        self.direction == Some(Direction::Payment)
            && self.status == Some("pending")
            && !self.in_review
    }

    /// Whether it ended with the money where it began.
    pub fn has_failed(&self) -> bool {
        matches!(self.status, Some("failed" | "cancelled" | "expired" | "reversed"))
    }
}
