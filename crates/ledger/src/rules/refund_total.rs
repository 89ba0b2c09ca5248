//! Refunds that show only in a provider's running total.
//!
//! What the total has beyond the refunds that are known by an id is counted under no real id. A
//! refund that is named later takes its share of that first, so it counts once. If it was really a
//! new one, the next total shows the rest.

use payloom_core::{Decimal, Money};

use super::observation::RefundObservation;
use super::state::State;
use super::step::Step;
use super::tracked::RefundEntry;
use crate::model::ReviewKind;
use crate::time::{Millis, after};

impl Step<'_> {
    /// `total` is from a query that began at `at`.
    pub(super) fn compare_total(&mut self, total: Money, at: Millis) {
        let state = &mut *self.state;
        if total.currency() != state.remaining().currency() || !state.can_refund() {
            return;
        }
        let wanted = state.beyond_named(total);
        if wanted == state.unnamed() || state.has_open_refund() {
            return;
        }
        // The total may lag behind the latest change.
        let changes = state.tracked.iter().map(|it| it.changed_at).chain(state.refund_booked_at);
        let settled_at =
            changes.max().map(|last| after(last.min(self.now), self.settings.stale_after));
        if settled_at.is_some_and(|settled_at| at < settled_at) {
            state.refund_booked_at = state.refund_booked_at.map(|at| at.min(self.now));
            state.total_due = settled_at;
            return;
        }
        if wanted < state.unnamed() {
            for entry in 0..self.state.refunds.len() {
                if self.state.refunds[entry].unnamed && self.state.refunds[entry].counted.is_some()
                {
                    self.uncount_refund(entry);
                }
            }
        }
        let room = self.state.remaining().value();
        let more = wanted.saturating_sub(self.state.unnamed()).min(room);
        if more > Decimal::ZERO {
            self.count_unnamed(Money::new(more, total.currency()));
        }
    }

    /// A total that no query gave. It may be old, so it counts nothing by itself.
    pub(super) fn hear_total(&mut self, total: Money) {
        let more = self.state.beyond_named(total).saturating_sub(self.state.unnamed());
        if more <= Decimal::ZERO {
            return;
        }
        if self.state.queryable {
            return self.ask();
        }
        let id = format!("up-to-{}", total.value().normalize());
        let refund = RefundObservation::by_shop(&id, Money::new(more, total.currency()));
        self.review_refund(ReviewKind::WrongRefund, refund);
    }

    fn count_unnamed(&mut self, amount: Money) {
        let number = self.state.refunds.iter().filter(|entry| entry.unnamed).count() + 1;
        let refund = RefundObservation::by_shop(&format!("unnamed-{number}"), amount);
        let entry = RefundEntry { unnamed: true, matched: true, ..RefundEntry::new(refund) };
        self.state.refunds.push(entry);
        self.count_refund(self.state.refunds.len() - 1);
    }

    /// Gives a new entry what was counted without a name, as far as that goes. Says whether it got any.
    pub(super) fn name_unnamed(&mut self, entry: usize) -> bool {
        if self.state.unnamed().is_zero() {
            return false;
        }
        // Whatever this refund is, the total will tell.
        self.state.total_due = Some(after(self.now, self.settings.stale_after));
        self.state.refund_booked_at = Some(self.now);
        let refund = self.state.refunds[entry].refund.clone();
        let currency = refund.amount.currency();
        let is_new = self.state.was_sent_by_us(&refund) && !self.state.restored;
        if is_new || currency != self.state.remaining().currency() {
            return false;
        }
        let some = |value: Decimal| (value > Decimal::ZERO).then(|| Money::new(value, currency));
        let value = |sum: Option<Money>| sum.map_or(Decimal::ZERO, |sum| sum.value());
        let (mut taken, mut of_surplus) = (Decimal::ZERO, Decimal::ZERO);
        for old in self.state.refunds.iter_mut().filter(|old| old.unnamed && old.counted.is_some())
        {
            let share = value(old.counted).min(refund.amount.value() - taken);
            let surplus_share = value(old.of_surplus).min(share);
            old.refund.amount = Money::new(value(old.counted) - share, currency);
            old.counted = some(old.refund.amount.value());
            old.of_surplus = some(value(old.of_surplus) - surplus_share);
            (taken, of_surplus) = (taken + share, of_surplus + surplus_share);
        }
        let new = &mut self.state.refunds[entry];
        (new.counted, new.of_surplus) = (some(taken), some(of_surplus));
        true
    }
}

impl State {
    /// What `total` has beyond the refunds that are known by an id.
    fn beyond_named(&self, total: Money) -> Decimal {
        let named = self.refunds.iter().filter(|it| !it.unnamed && !it.refund.failed);
        let rest =
            named.fold(total.value(), |rest, it| rest.saturating_sub(it.refund.amount.value()));
        rest.max(Decimal::ZERO)
    }

    /// How much is counted under no real id.
    pub(super) fn unnamed(&self) -> Decimal {
        let counted = self.refunds.iter().filter(|it| it.unnamed).filter_map(|it| it.counted);
        counted.fold(Decimal::ZERO, |sum, part| sum.saturating_add(part.value()))
    }
}
