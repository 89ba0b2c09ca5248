//! A statement's lines, and how they differ from the ledger.

use payloom::{
    Money,
    ledger::{DifferenceKind, Resolution},
};
use payloom_server::view::{DifferenceView, LineView};

use super::{Summary, cell, remarks};
use crate::output::{Cell, Field, Row, text::time};

/// `money` without the code that stands for no currency.
pub(crate) fn as_listed(money: Money) -> String {
    money.to_string().trim_end_matches(" XXX").to_owned()
}

impl Summary for LineView {
    fn summary(&self) -> String {
        let refund = self.refund_id.as_ref().or(self.refund_ref.as_ref());
        let refund = refund.map(|id| format!(" {id}")).unwrap_or_default();
        format!("{}{refund} {}, {}", self.kind, self.status, as_listed(self.amount))
    }
}

impl Row for LineView {
    const COLUMNS: &'static [&'static str] =
        &["TIME", "ORDER", "TYPE", "STATUS", "AMOUNT", "REFERENCE", "NOTE"];
    const CSV: &'static str =
        "order_id provider_ref type status amount currency fee refund_id refund_ref time";

    fn cells(&self) -> Vec<String> {
        let refund = self.refund_id.as_ref().or(self.refund_ref.as_ref());
        vec![
            cell(&self.time.map(time)),
            cell(&self.order_id),
            self.kind.to_owned(),
            self.status.to_owned(),
            self.amount.to_string(),
            cell(&self.provider_ref),
            remarks([self.fee.map(|fee| format!("fee {fee}")), refund.cloned()]),
        ]
    }

    fn record(&self) -> Vec<Cell> {
        let amount = Some(self.amount);
        vec![
            Cell::text(self.order_id.as_ref()),
            Cell::text(self.provider_ref.as_ref()),
            Cell::plain(Some(self.kind)),
            Cell::plain(Some(self.status)),
            Cell::amount(amount),
            Cell::currency(amount),
            Cell::beside(self.fee, amount),
            Cell::text(self.refund_id.as_ref()),
            Cell::text(self.refund_ref.as_ref()),
            Cell::time(self.time),
        ]
    }
}

/// Which line or order it is, and what is wrong.
impl Summary for DifferenceView {
    fn summary(&self) -> String {
        let row = self.line.map(|row| format!(" (row {row})")).unwrap_or_default();
        let fault = match self.difference {
            DifferenceKind::StatusDiffers => "the status differs",
            DifferenceKind::AmountDiffers => "the amount differs",
            DifferenceKind::RefundMissing => "a refund is missing from the ledger",
            DifferenceKind::NotInLedger => "not in the ledger",
            DifferenceKind::NotInStatement => "not in the statement",
            other => other.as_str(),
        };
        format!("{}{row}: {fault}", subject(self).unwrap_or("A line"))
    }
}

fn subject(found: &DifferenceView) -> Option<&str> {
    found.order_id.as_deref().or_else(|| found.listed.as_ref()?.provider_ref.as_deref())
}

fn in_statement(found: &DifferenceView) -> String {
    found.listed.as_ref().map_or("no line".to_owned(), LineView::summary)
}

fn in_ledger(found: &DifferenceView) -> String {
    let is_refund = found.listed.as_ref().is_some_and(|line| line.kind == "refund");
    match (found.ledger_status, found.ledger_amount) {
        (None, _) => "no such order".to_owned(),
        (Some(status), None) if is_refund => format!("order {status}, no such refund"),
        (Some(status), Some(amount)) if is_refund => format!("order {status}, refund of {amount}"),
        (Some(status), Some(amount)) => format!("{status}, {amount}"),
        (Some(status), None) => status.to_owned(),
    }
}

/// Both sides of a difference, and what became of it.
pub(crate) fn sides(found: &DifferenceView) -> [Field; 3] {
    let at = found.listed.as_ref().and_then(|line| line.time);
    let at = at.map(|at| format!(", at {}", time(at))).unwrap_or_default();
    let result = match found.resolution {
        Resolution::Open => "Open: the ledger is unchanged.",
        Resolution::Settled => "Settled: the ledger now agrees.",
        Resolution::Checking => "Checking: the provider is being asked.",
        Resolution::InReview => "In review: it waits for your decision.",
        Resolution::Decided => "Decided: the ledger stays as it is.",
        other => other.as_str(),
    };
    let ledger = if found.resolution == Resolution::Settled { "Ledger had" } else { "Ledger" };
    [
        ("Statement", in_statement(found) + &at),
        (ledger, in_ledger(found)),
        ("Result", result.into()),
    ]
    .map(|(label, value)| (label, Some(value)))
}

impl Row for DifferenceView {
    const COLUMNS: &'static [&'static str] =
        &["ID", "PROVIDER", "ORDER", "DIFFERENCE", "STATUS", "STATEMENT", "LEDGER", "FOUND IN"];
    const CSV: &'static str = "difference order_id line resolution provider_ref type status amount \
        currency refund_id refund_ref time ledger_status ledger_amount ledger_currency provider \
        statement id";

    fn cells(&self) -> Vec<String> {
        let row = self.line.map(|row| format!(", row {row}")).unwrap_or_default();
        vec![
            cell(&self.id),
            self.provider.clone(),
            cell(&subject(self)),
            self.difference.to_string(),
            self.resolution.to_string(),
            in_statement(self),
            in_ledger(self),
            format!("{}{row}", self.statement),
        ]
    }

    fn record(&self) -> Vec<Cell> {
        let listed = self.listed.as_ref();
        let amount = listed.map(|line| line.amount);
        vec![
            Cell::plain(Some(self.difference)),
            Cell::text(self.order_id.as_ref()),
            Cell::plain(self.line),
            Cell::plain(Some(self.resolution)),
            Cell::text(listed.and_then(|line| line.provider_ref.as_ref())),
            Cell::plain(listed.map(|line| line.kind)),
            Cell::plain(listed.map(|line| line.status)),
            Cell::amount(amount),
            Cell::currency(amount),
            Cell::text(listed.and_then(|line| line.refund_id.as_ref())),
            Cell::text(listed.and_then(|line| line.refund_ref.as_ref())),
            Cell::time(listed.and_then(|line| line.time)),
            Cell::plain(self.ledger_status),
            Cell::amount(self.ledger_amount),
            Cell::currency(self.ledger_amount),
            Cell::text(Some(&self.provider)),
            Cell::text(Some(&self.statement)),
            Cell::plain(self.id),
        ]
    }
}
