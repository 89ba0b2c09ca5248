//! A review, and what a provider reported.

use payloom::{
    Direction, Money, Status, Timestamp,
    ledger::{Reported, Review, ReviewKind},
};
use serde::Serialize;

use super::cell;
use crate::output::{Row, text::time};

#[derive(Serialize)]
pub(super) struct ReportedView {
    provider: String,
    provider_ref: Option<String>,
    direction: Direction,
    status: &'static str,
    amount: Option<Money>,
    paid_amount: Option<Money>,
    refund_id: Option<String>,
    pub(super) raw_status: Option<String>,
    pub(super) finished_at: Option<Timestamp>,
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
    pub(super) fn summary(&self) -> String {
        let subject = match &self.refund_id {
            Some(id) => format!("refund {id}"),
            None => format!("{} {}", self.direction, cell(&self.provider_ref)),
        };
        let money = match (self.amount, self.paid_amount) {
            (Some(asked), Some(paid)) if asked != paid => format!(", {paid} of {asked}"),
            (Some(money), _) | (_, Some(money)) => format!(", {money}"),
            (None, None) => String::new(),
        };
        let word = self.raw_status.as_ref().filter(|_| self.is_unknown());
        let word = word.map(|word| format!(" (\"{word}\")")).unwrap_or_default();
        format!("{}: {} {}{word}{money}", self.provider, subject.trim_end(), self.status)
    }

    pub(super) fn is_unknown(&self) -> bool {
        self.status == Status::Unknown.as_str()
    }
}

#[derive(Serialize)]
pub(crate) struct ReviewView {
    id: i64,
    kind: ReviewKind,
    status: &'static str,
    order_id: String,
    provider: String,
    provider_ref: Option<String>,
    direction: Direction,
    amount: Money,
    reported: ReportedView,
    reason: Option<String>,
    opened_at: Timestamp,
    decided_at: Option<Timestamp>,
    decided_by: Option<String>,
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

impl ReviewView {
    fn summary(&self) -> String {
        let ReportedView { provider, amount, paid_amount, .. } = &self.reported;
        match self.kind {
            ReviewKind::SaleShort => {
                format!("{provider} holds {}, and you kept {}", cell(paid_amount), cell(amount))
            }
            ReviewKind::Unanswered => format!("{provider} gives no answer that can be used"),
            _ => self.reported.summary(),
        }
    }
}

impl Row for ReviewView {
    const COLUMNS: &'static [&'static str] =
        &["ID", "OPENED", "STATUS", "KIND", "ORDER", "AMOUNT", "REPORTED", "REASON", "BY"];

    fn cells(&self) -> Vec<String> {
        vec![
            self.id.to_string(),
            time(self.opened_at),
            self.status.to_owned(),
            self.kind.to_string(),
            self.order_id.clone(),
            self.amount.to_string(),
            self.summary(),
            cell(&self.reason),
            cell(&self.decided_by),
        ]
    }
}
