//! A line of an order's history.

use payloom_server::view::{HistoryView, ReportedView};

use super::{Summary, cell, remarks, shown};
use crate::output::{Row, text::time};

impl Row for HistoryView {
    const COLUMNS: &'static [&'static str] = &["TIME", "TYPE", "WHAT", "AMOUNT", "DETAIL"];

    fn cells(&self) -> Vec<String> {
        let reported = self.reported.as_ref();
        let word = reported.filter(|it| !it.is_unknown()).and_then(|it| it.raw_status.as_ref());
        let signed =
            |amount: String| if amount.starts_with('-') { amount } else { format!("+{amount}") };
        let absent = |source| match source {
            "statement" => "the statement lacks this order".to_owned(),
            _ => "not found".to_owned(),
        };
        let detail = remarks([
            self.source.map(|it| reported.map_or_else(|| absent(it), ReportedView::summary)),
            word.map(|word| format!("said \"{word}\"")),
            reported.and_then(|it| it.finished_at).map(|at| format!("finished {}", time(at))),
            self.account.as_ref().map(|account| format!("account {account}")),
            self.fee.map(|fee| format!("fee {fee}")),
            self.refund_id.as_ref().map(|id| format!("refund {id}")),
            self.migrated.then(|| "migrated".to_owned()),
            self.by.as_ref().map(|name| format!("by {name}")),
            self.reason.clone(),
        ]);
        vec![
            time(self.created_at),
            self.fact.to_owned(),
            cell(&self.source.or(self.kind).or(self.action)),
            cell(&shown(&self.amount).map(signed)),
            detail,
        ]
    }
}
