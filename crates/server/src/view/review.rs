//! A review, and what a provider reported.

use payloom::{
    Direction, Money, Status, Timestamp,
    ledger::{Reported, Review, ReviewKind},
};
use serde::Serialize;

#[derive(Debug, Serialize)]
pub struct ReportedView {
    pub provider: String,
    pub provider_ref: Option<String>,
    pub direction: Direction,
    pub status: &'static str,
    pub amount: Option<Money>,
    pub paid_amount: Option<Money>,
    pub refund_id: Option<String>,
    pub raw_status: Option<String>,
    pub finished_at: Option<Timestamp>,
}

impl From<Reported> for ReportedView {
    fn from(reported: Reported) -> Self {
        Self {
            provider: reported.provider,
            provider_ref: reported.provider_ref,
            direction: reported.direction,
            status: reported.status.as_str(),
            amount: reported.amount,
            paid_amount: reported.paid_amount,
            refund_id: reported.refund_id,
            raw_status: reported.raw_status,
            finished_at: reported.finished_at,
        }
    }
}

impl ReportedView {
    pub fn is_unknown(&self) -> bool {
        self.status == Status::Unknown.as_str()
    }
}

#[derive(Debug, Serialize)]
pub struct ReviewView {
    pub id: i64,
    pub kind: ReviewKind,
    pub status: &'static str,
    pub order_id: String,
    pub provider: String,
    pub provider_ref: Option<String>,
    pub direction: Direction,
    pub amount: Money,
    pub reported: ReportedView,
    pub reason: Option<String>,
    pub opened_at: Timestamp,
    pub decided_at: Option<Timestamp>,
    pub decided_by: Option<String>,
}

impl From<Review> for ReviewView {
    fn from(review: Review) -> Self {
        Self {
            id: review.id,
            kind: review.kind,
            status: review.status.as_str(),
            order_id: review.order_id,
            provider: review.provider,
            provider_ref: review.provider_ref,
            direction: review.direction,
            amount: review.amount,
            reported: review.reported.into(),
            reason: review.reason,
            opened_at: review.opened_at,
            decided_at: review.decided_at,
            decided_by: review.decided_by,
        }
    }
}
