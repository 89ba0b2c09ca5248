//! A line of an order's history. Every type of line has every field.

use payloom::{
    Money, Timestamp,
    ledger::{Fact, HistoryEntry},
};
use serde::Serialize;

use super::ReportedView;

#[derive(Debug, Default, Serialize)]
pub struct HistoryView {
    #[serde(rename = "type")]
    pub fact: &'static str,
    pub created_at: Timestamp,
    pub source: Option<&'static str>,
    pub account: Option<String>,
    pub reported: Option<ReportedView>,
    pub kind: Option<&'static str>,
    pub amount: Option<Money>,
    pub fee: Option<Money>,
    pub refund_id: Option<String>,
    pub migrated: bool,
    pub action: Option<&'static str>,
    pub by: Option<String>,
    pub reason: Option<String>,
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
