//! A review, and what a provider reported.

use payloom::ledger::ReviewKind;
use payloom_server::view::{ReportedView, ReviewView};

use super::{Summary, cell};
use crate::output::{Row, text::time};

impl Summary for ReportedView {
    fn summary(&self) -> String {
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
        let source = if self.provider.is_empty() { "you" } else { &self.provider };
        format!("{source}: {} {}{word}{money}", subject.trim_end(), self.status)
    }
}

impl Summary for ReviewView {
    fn summary(&self) -> String {
        let ReportedView { provider, amount, paid_amount, .. } = &self.reported;
        match self.kind {
            ReviewKind::SaleShort => {
                format!("{provider} holds {}, and you kept {}", cell(paid_amount), cell(amount))
            }
            ReviewKind::Unanswered => format!("{provider} gives no answer that can be used"),
            ReviewKind::NotInStatement => format!("the statement of {provider} lacks it"),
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
