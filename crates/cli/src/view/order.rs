//! An order, with the same fields whether a provider or the ledger describes it.

use jiff::SignedDuration;
use payloom::{
    Direction, Money, NextSteps, Order, Timestamp,
    ledger::{Doubt, OrderRecord},
};
use serde::Serialize;

use super::{age_seconds, cell, remarks, review::ReportedView, shown};
use crate::output::{Field, Output, Row, text::time};

/// Only a refund or a notice can lack an id, a direction or a status.
#[derive(Default, Serialize)]
pub(crate) struct OrderView {
    pub(crate) order_id: Option<String>,
    pub(crate) provider: String,
    pub(crate) account: Option<String>,
    pub(crate) provider_ref: Option<String>,
    pub(crate) direction: Option<Direction>,
    pub(crate) status: Option<&'static str>,
    pub(crate) raw_status: Option<String>,
    pub(crate) amount: Option<Money>,
    pub(crate) paid_amount: Option<Money>,
    pub(crate) refunded_amount: Option<Money>,
    pub(crate) uncredited_amount: Option<Money>,
    pub(crate) fee: Option<Money>,
    pub(crate) net_amount: Option<Money>,
    pub(crate) failure_reason: Option<String>,
    pub(crate) next_steps: NextSteps,
    pub(crate) sink: Option<String>,
    pub(crate) sale_id: Option<String>,
    pub(crate) created_at: Option<Timestamp>,
    pub(crate) updated_at: Option<Timestamp>,
    pub(crate) expires_at: Option<Timestamp>,
    pub(crate) finished_at: Option<Timestamp>,
    pub(crate) found: bool,
    pub(crate) in_ledger: bool,
    pub(crate) in_review: bool,
    pub(crate) late: bool,
    pub(super) doubt: Option<DoubtView>,
}

#[derive(Serialize)]
pub(super) struct DoubtView {
    kind: &'static str,
    since: Timestamp,
    age_seconds: i64,
    reported: Option<ReportedView>,
}

impl From<Doubt> for DoubtView {
    fn from(Doubt { kind, since, reported, .. }: Doubt) -> Self {
        let (kind, reported) = (kind.as_str(), reported.map(Into::into));
        Self { kind, since, age_seconds: age_seconds(since), reported }
    }
}

impl DoubtView {
    fn summary(&self) -> String {
        let age = SignedDuration::from_secs(self.age_seconds);
        remarks([
            Some(format!("{} since {} ({age:#})", self.kind, time(self.since))),
            self.reported.as_ref().map(ReportedView::summary),
        ])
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
            late: order.late,
            doubt: order.doubt.map(Into::into),
            ..Self::default()
        }
    }
}

impl OrderView {
    /// An order in the words of the provider called `provider`.
    pub(crate) fn new(provider: &str, order: Order) -> Self {
        Self {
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
            found: order.found,
            ..Self::default()
        }
    }

    /// Whether a payer could still use the next steps.
    pub(crate) fn awaits_payer(&self) -> bool {
        self.direction == Some(Direction::Payment)
            && self.status == Some("pending")
            && !self.in_review
    }

    /// Whether it ended with the money where it began.
    pub(crate) fn has_failed(&self) -> bool {
        matches!(self.status, Some("failed" | "cancelled" | "expired" | "reversed"))
    }

    pub(crate) fn print(&self, out: &mut Output) {
        out.result(self, &self.fields());
    }

    pub(super) fn fields(&self) -> Vec<Field> {
        let NextSteps { link, qr_content, app_params, .. } = &self.next_steps;
        let unrecognised = self.status.is_none_or(|status| status == "unknown");
        let if_unpaid = |value: Option<String>| value.filter(|_| self.awaits_payer());
        vec![
            ("Order", shown(&self.order_id)),
            ("Provider", Some(self.provider.clone())),
            ("Account", shown(&self.account)),
            ("Reference", shown(&self.provider_ref)),
            ("Direction", shown(&self.direction)),
            ("Status", shown(&self.status)),
            ("Raw status", shown(&self.raw_status).filter(|_| unrecognised)),
            ("Note", Some(self.remarks()).filter(|remarks| !remarks.is_empty())),
            ("Doubt", self.doubt.as_ref().map(DoubtView::summary)),
            ("Reason", shown(&self.failure_reason)),
            ("Amount", shown(&self.amount)),
            ("Paid", shown(&self.paid_amount)),
            ("Refunded", shown(&self.refunded_amount)),
            ("Uncredited", shown(&self.uncredited_amount)),
            ("Fee", shown(&self.fee)),
            ("Net", shown(&self.net_amount)),
            ("Sale", self.sale_id.as_ref().map(|id| format!("{id}, for {}", cell(&self.sink)))),
            ("Created", self.created_at.map(time)),
            ("Finished", self.finished_at.map(time)),
            ("Expires", if_unpaid(self.expires_at.map(time))),
            ("App params", if_unpaid(shown(app_params))),
            ("QR content", if_unpaid(shown(qr_content).filter(|_| qr_content != link))),
            ("Link", if_unpaid(shown(link))),
        ]
    }

    fn remarks(&self) -> String {
        let differs = self.amount.zip(self.paid_amount).is_some_and(|(asked, paid)| asked != paid);
        remarks([
            self.in_review.then(|| "in review".to_owned()),
            self.late.then(|| "late".to_owned()),
            (differs && self.status == Some("succeeded"))
                .then(|| "paid with another amount".to_owned()),
            self.found.then(|| "the provider already had this order".to_owned()),
        ])
    }
}

impl Row for OrderView {
    const COLUMNS: &'static [&'static str] =
        &["CREATED", "ORDER", "PROVIDER", "DIRECTION", "STATUS", "AMOUNT", "PAID", "NOTE"];

    fn cells(&self) -> Vec<String> {
        let refunded = self.refunded_amount.map(|amount| format!("{amount} refunded"));
        let uncredited = self.uncredited_amount.map(|amount| format!("{amount} uncredited"));
        let doubt = self.doubt.as_ref().map(|doubt| format!("in doubt: {}", doubt.kind));
        let others = Some(self.remarks()).filter(|remarks| !remarks.is_empty());
        vec![
            cell(&self.created_at.map(time)),
            cell(&self.order_id),
            self.provider.clone(),
            cell(&self.direction),
            cell(&self.status),
            cell(&self.amount),
            cell(&self.paid_amount),
            remarks([doubt, others, refunded, uncredited]),
        ]
    }
}
