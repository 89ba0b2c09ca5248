//! An order.

use jiff::SignedDuration;
use payloom::NextSteps;
use payloom_server::view::{DoubtView, OrderView, ReportedView};

use super::{Fields, Summary, cell, remarks, section, shown};
use crate::output::{Cell, Field, Output, Row, text::time};

impl Summary for DoubtView {
    fn summary(&self) -> String {
        let age = SignedDuration::from_secs(self.age_seconds);
        remarks([
            Some(format!("{} since {} ({age:#})", self.kind, time(self.since))),
            self.reported.as_ref().map(ReportedView::summary),
        ])
    }
}

impl Fields for OrderView {
    fn print(&self, out: &mut Output) {
        out.result(self, &self.fields());
        if !out.is_json() {
            section("Refunds", self.refunds.clone(), out);
        }
    }

    fn fields(&self) -> Vec<Field> {
        let NextSteps { link, qr_content, app_params, bank_account, .. } = &self.next_steps;
        let account = bank_account.as_ref().filter(|_| self.awaits_payer());
        let unrecognised = self.status.is_none_or(|status| status == "unknown");
        let if_unpaid = |value: Option<String>| value.filter(|_| self.awaits_payer());
        let refunded = self.paid_amount.zip(self.refunded_amount);
        let not_refunded = refunded.and_then(|(paid, refunded)| paid.checked_sub(refunded).ok());
        vec![
            ("Order", shown(&self.order_id)),
            ("Provider", Some(self.provider.clone())),
            ("Account", shown(&self.account)),
            ("Reference", shown(&self.provider_ref)),
            ("Direction", shown(&self.direction)),
            ("Status", shown(&self.status)),
            ("Raw status", shown(&self.raw_status).filter(|_| unrecognised)),
            ("Note", Some(note(self)).filter(|remarks| !remarks.is_empty())),
            ("Doubt", self.doubt.as_ref().map(DoubtView::summary)),
            ("Reason", shown(&self.failure_reason)),
            ("Amount", shown(&self.amount)),
            ("Capturing", shown(&self.capture_amount)),
            ("Paid", shown(&self.paid_amount)),
            ("Uncredited", shown(&self.uncredited_amount)),
            ("Fee", shown(&self.fee)),
            ("After fee", shown(&self.net_amount).filter(|_| !self.has_failed())),
            ("Refunded", shown(&self.refunded_amount)),
            ("Not refunded", shown(&not_refunded).filter(|_| !self.has_failed())),
            ("Sale", self.sale_id.as_ref().map(|id| format!("{id}, for {}", cell(&self.sink)))),
            ("Created", self.created_at.map(time)),
            ("Finished", self.finished_at.map(time)),
            ("Expires", if_unpaid(self.expires_at.map(time))),
            ("Held until", self.expires_at.map(time).filter(|_| self.status == Some("authorized"))),
            ("Bank", account.and_then(|account| shown(&account.bank))),
            ("Pay into", account.map(|account| account.number.clone())),
            ("Holder", account.and_then(|account| shown(&account.holder))),
            ("App params", if_unpaid(shown(app_params))),
            ("QR content", if_unpaid(shown(qr_content).filter(|_| qr_content != link))),
            ("Link", if_unpaid(shown(link))),
        ]
    }
}

fn note(order: &OrderView) -> String {
    let differs = order.amount.zip(order.paid_amount).is_some_and(|(asked, paid)| asked != paid);
    remarks([
        order.in_review.then(|| "in review".to_owned()),
        (order.in_dispute && order.status != Some("disputed")).then(|| "in a dispute".to_owned()),
        order.late.then(|| "late".to_owned()),
        (differs && order.status == Some("succeeded"))
            .then(|| "paid with another amount".to_owned()),
        order.found.then(|| "the provider already had this order".to_owned()),
    ])
}

fn note_with_doubt(order: &OrderView) -> String {
    let doubt = order.doubt.as_ref().map(|doubt| format!("in doubt: {}", doubt.kind));
    remarks([doubt, Some(note(order)).filter(|remarks| !remarks.is_empty())])
}

impl Row for OrderView {
    const COLUMNS: &'static [&'static str] =
        &["CREATED", "ORDER", "PROVIDER", "DIRECTION", "STATUS", "AMOUNT", "PAID", "NOTE"];
    const CSV: &'static str = "order_id provider_ref type status amount currency fee paid_amount \
        refunded_amount uncredited_amount provider created_at finished_at failure_reason note";

    fn record(&self) -> Vec<Cell> {
        let line = self.paid_amount.or(self.amount);
        vec![
            Cell::text(self.order_id.as_ref()),
            Cell::text(self.provider_ref.as_ref()),
            Cell::plain(self.direction),
            Cell::plain(self.status),
            Cell::beside(self.amount, line),
            Cell::currency(line),
            Cell::beside(self.fee, line),
            Cell::beside(self.paid_amount, line),
            Cell::beside(self.refunded_amount, line),
            Cell::beside(self.uncredited_amount, line),
            Cell::text(Some(&self.provider)),
            Cell::time(self.created_at),
            Cell::time(self.finished_at),
            Cell::text(self.failure_reason.as_ref()),
            Cell::text(Some(note_with_doubt(self))),
        ]
    }

    fn cells(&self) -> Vec<String> {
        let refunded = self.refunded_amount.map(|amount| format!("{amount} refunded"));
        let uncredited = self.uncredited_amount.map(|amount| format!("{amount} uncredited"));
        let others = Some(note_with_doubt(self)).filter(|remarks| !remarks.is_empty());
        vec![
            cell(&self.created_at.map(time)),
            cell(&self.order_id),
            self.provider.clone(),
            cell(&self.direction),
            cell(&self.status),
            cell(&self.amount),
            cell(&self.paid_amount),
            remarks([others, refunded, uncredited]),
        ]
    }
}
