//! An order's money, as the lines that its provider's statement should have.

use payloom_core::{LineKind, Money, StatementLine, Status};

use super::state::{Books, State};
use crate::model::OrderStatus;
use crate::time::{Millis, timestamp};

impl State {
    /// When it was paid, as near as is known, while it is credited.
    pub(crate) fn credited_at(&self) -> Option<Millis> {
        (self.status == OrderStatus::Succeeded).then(|| self.paid_at.unwrap_or(self.changed_at))
    }

    pub(crate) fn statement_lines(&self) -> Vec<StatementLine> {
        let line = |kind, amount: Money, at: Option<Millis>| {
            let mut line = StatementLine::new(kind, Status::Succeeded, amount);
            (line.order_id, line.time) = (Some(self.order_id.clone()), at.map(timestamp));
            line.provider_ref.clone_from(&self.provider_ref);
            line
        };
        let kind = if self.is_payout() { LineKind::Payout } else { LineKind::Payment };
        let mut lines = Vec::new();
        let is_undone = self.status == OrderStatus::Reversed && self.received.is_none();
        if is_undone || matches!(self.books(), Books::Paid(_)) {
            let mut paid = line(kind, self.sum_paid(), self.paid_at.or(self.credited_at()));
            paid.fee = self.fee;
            if let Some(elsewhere) = &self.paid_elsewhere {
                paid.provider_ref.clone_from(&elsewhere.provider_ref);
            }
            lines.push(paid);
        }
        for extra in &self.extras {
            let mut paid = line(kind, extra.money().unwrap_or(self.amount), extra.finished_at);
            (paid.provider_ref, paid.fee) = (extra.provider_ref.clone(), extra.fee);
            lines.push(paid);
        }
        for entry in &self.refunds {
            let Some(counted) = entry.lost() else { continue };
            let kind = if entry.refund.chargeback { LineKind::Reversal } else { LineKind::Refund };
            let mut refund = line(kind, counted, entry.booked_at);
            refund.refund_id.clone_from(&entry.refund.refund_id);
            refund.refund_ref.clone_from(&entry.refund.provider_ref);
            lines.push(refund);
        }
        if is_undone {
            let at = self.failure.and_then(|(_, at)| at).or(Some(self.changed_at));
            lines.push(line(LineKind::Reversal, self.remaining(), at.max(self.paid_at)));
        }
        lines
    }
}
