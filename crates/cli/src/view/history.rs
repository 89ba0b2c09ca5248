//! A line of an order's history. Every type of line has every field.

use payloom::{
    Money, Timestamp,
    ledger::{Fact, HistoryEntry},
};
use serde::Serialize;

use super::{cell, remarks, review::ReportedView, shown};
use crate::output::{Row, text::time};

#[derive(Default, Serialize)]
pub(super) struct HistoryView {
    #[serde(rename = "type")]
    fact: &'static str,
    created_at: Timestamp,
    source: Option<&'static str>,
    account: Option<String>,
    reported: Option<ReportedView>,
    kind: Option<&'static str>,
    amount: Option<Money>,
    fee: Option<Money>,
    refund_id: Option<String>,
    migrated: bool,
    action: Option<&'static str>,
    by: Option<String>,
    reason: Option<String>,
}

impl From<HistoryEntry> for HistoryView {
    fn from(HistoryEntry { created_at, fact, reason, .. }: HistoryEntry) -> Self {
        let line = Self { fact: "other", created_at, reason, ..Self::default() };
        match fact {
            Fact::Observation { source, account, reported, .. } => Self {
                fact: "observation",
                source: Some(source.as_str()),
                account,
                reported: reported.map(Into::into),
                ..line
            },
            Fact::Movement { kind, amount, fee, refund_id, migrated, .. } => Self {
                fact: "movement",
                kind: Some(kind.as_str()),
                amount: Some(amount),
                fee,
                refund_id,
                migrated,
                ..line
            },
            Fact::Decision { action, by, .. } => {
                Self { fact: "decision", action: Some(action.as_str()), by, ..line }
            }
            _ => line,
        }
    }
}

impl Row for HistoryView {
    const COLUMNS: &'static [&'static str] = &["TIME", "TYPE", "WHAT", "AMOUNT", "DETAIL"];

    fn cells(&self) -> Vec<String> {
        let reported = self.reported.as_ref();
        let word = reported.filter(|it| !it.is_unknown()).and_then(|it| it.raw_status.as_ref());
        let signed =
            |amount: String| if amount.starts_with('-') { amount } else { format!("+{amount}") };
        let detail = remarks([
            self.source.map(|_| reported.map_or("not found".to_owned(), ReportedView::summary)),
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
