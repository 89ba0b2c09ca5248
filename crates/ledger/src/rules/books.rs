//! Changing what an order is credited for. Each change has its movement, its event, and its
//! consequence for the sale.

use std::cmp::Ordering;

use payloom_core::{Decimal, Money, Status};

use super::entry::Entry;
use super::input::{Effect, NewEvent, SaleChange};
use super::observation::Observation;
use super::state::{Books, ReviewEntry, State};
use super::step::Step;
use crate::model::{EventKind, MovementKind, OrderStatus};

pub(super) fn negated(amount: Money) -> Money {
    Money::new(Decimal::ZERO - amount.value(), amount.currency())
}

pub(super) fn zero(like: Money) -> Money {
    Money::new(Decimal::ZERO, like.currency())
}

impl Step<'_> {
    /// Notes that money moved for an order that is not credited. A sum paid only ever grows, so a
    /// smaller one is old news.
    pub(super) fn receive(&mut self, seen: &Observation) {
        let sum = seen.money().unwrap_or(self.state.amount);
        let grows = self.state.received.is_none_or(|earlier| sum > earlier);
        let covers_refunds = self
            .state
            .refunded
            .is_none_or(|refunded| refunded.partial_cmp(&sum) != Some(Ordering::Greater));
        if self.state.status != OrderStatus::Succeeded && grows && covers_refunds {
            self.book_success(sum, seen, |state| state.received = Some(sum));
            self.revise();
        }
    }

    pub(super) fn credit(&mut self, seen: &Observation, reason: Option<String>) {
        let (status, sum) = (self.state.status, seen.money().unwrap_or(self.state.amount));
        self.book_success(sum, seen, |state| (state.paid, state.received) = (Some(sum), None));
        self.close_dispute();
        let state = &mut *self.state;
        state.late = state.reopened || !(status.is_open() || status == OrderStatus::Refused);
        state.raw_status.clone_from(&seen.raw_status);
        state.assumed = seen.paid.is_none();
        let kind = match state.is_payout() {
            true => EventKind::PayoutSucceeded,
            false => EventKind::PaymentSucceeded,
        };
        self.set_status(OrderStatus::Succeeded);
        self.end_doubt();
        self.settle_smaller_sums(sum);
        let (amount, late) = (self.state.remaining(), self.state.late);
        self.emit(NewEvent { amount, late, reason, ..self.event(kind) });
        self.tell_sale(None);
        self.count_waiting_refunds();
    }

    /// Credits a credited order for another sum.
    pub(super) fn correct(&mut self, seen: &Observation, sum: Money) {
        let Ok(difference) = sum.checked_sub(self.state.paid.unwrap_or(self.state.amount)) else {
            // No difference can be stated between two currencies.
            self.take_back(Status::Failed, self.decision.reason.clone());
            return self.credit(seen, None);
        };
        self.book_success(sum, seen, |state| state.paid = Some(sum));
        (self.state.assumed, self.state.marked_from) = (false, None);
        self.settle_smaller_sums(sum);
        self.revise();
        let reason = self.decision.reason.clone();
        self.emit(NewEvent {
            amount: difference,
            reason,
            ..self.event(EventKind::AmountCorrected)
        });
        self.count_waiting_refunds();
        self.tell_sale(None);
    }

    fn settle_smaller_sums(&mut self, sum: Money) {
        let is_covered = |seen: &Observation| seen.money().is_some_and(|paid| paid <= sum);
        self.settle_reviews(|review| review.is_own() && review.success().is_some_and(is_covered));
    }

    /// Enters the movements by which `change` makes `sum` what has been paid.
    fn book_success(&mut self, sum: Money, seen: &Observation, change: impl FnOnce(&mut State)) {
        let (books, before) = (self.state.books(), self.state.remaining());
        self.state.refunded.take_if(|refunded| refunded.currency() != sum.currency());
        change(self.state);
        match books {
            Books::Paid(earlier) if earlier == sum => {}
            Books::Paid(earlier) => match sum.checked_sub(earlier) {
                Ok(difference) => self.moved(MovementKind::Correction, difference, None, None),
                Err(_) => {
                    self.moved(MovementKind::Correction, negated(before), None, None);
                    self.moved(MovementKind::Correction, self.state.remaining(), None, None);
                }
            },
            Books::Open | Books::Unpaid => {
                (self.state.fee, self.state.net, self.state.paid_at) = (seen.fee, None, None);
                self.moved(self.success_kind(), self.state.remaining(), seen.fee, None);
            }
        }
        self.state.paid_at = self.state.paid_at.max(seen.finished_at);
        self.learn_fee(seen);
    }

    /// Replies and callbacks do not all carry the same figures.
    pub(super) fn learn_fee(&mut self, seen: &Observation) {
        self.state.net = self.state.net.or(seen.net);
        if let (None, Some(fee)) = (self.state.fee, seen.fee) {
            self.state.fee = Some(fee);
            self.moved(MovementKind::Fee, zero(fee), Some(fee), None);
        }
    }

    pub(super) fn fail(&mut self, status: Status, reason: Option<String>) {
        // The shop has already been told that an expired payment is over.
        let told = self.state.status == OrderStatus::Expired;
        self.close_dispute();
        self.settle_reviews(ReviewEntry::is_about_progress);
        let cancelled = status == Status::Cancelled;
        self.set_status(if cancelled { OrderStatus::Cancelled } else { OrderStatus::Failed });
        self.state.reason.clone_from(&reason);
        let kind =
            if self.state.is_payout() { EventKind::PayoutFailed } else { EventKind::PaymentFailed };
        if !told {
            self.emit(NewEvent { reason, ..self.event(kind) });
        }
    }

    /// The money that had moved, credited or not, has gone back.
    pub(super) fn take_back(&mut self, status: Status, reason: Option<String>) {
        let amount = self.state.remaining();
        self.moved(MovementKind::Reversal, negated(amount), None, None);
        self.state.reversals = self.state.reversals.saturating_add(1);
        (self.state.paid_elsewhere, self.state.listed_at) = (None, None);
        self.close_dispute();
        self.end_doubt();
        self.settle_reviews(ReviewEntry::is_about_the_sum);
        if self.state.received.take().is_none() {
            self.set_status(OrderStatus::Reversed);
            self.state.reason.clone_from(&reason);
            self.emit(NewEvent { amount, reason, ..self.event(EventKind::Reversed) });
            self.tell_sale(None);
        } else if self.state.status.is_open() {
            self.fail(status, reason);
        } else {
            self.revise();
        }
    }

    /// Has an order that had ended wait for its outcome again.
    pub(super) fn reopen(&mut self) {
        if let Books::Paid(_) = self.state.books() {
            self.take_back(Status::Failed, self.decision.reason.clone());
        }
        self.state.reopened = true;
        self.set_status(OrderStatus::Pending);
        self.end_doubt();
        self.ask();
    }

    pub(super) fn success_kind(&self) -> MovementKind {
        if self.state.is_payout() { MovementKind::Payout } else { MovementKind::Payment }
    }

    /// `amount` is positive in the order's own direction.
    pub(super) fn moved(
        &mut self,
        kind: MovementKind,
        amount: Money,
        fee: Option<Money>,
        refund_id: Option<String>,
    ) {
        let amount = if self.state.is_payout() { negated(amount) } else { amount };
        let entry = Entry::Moved { kind, amount, fee, refund_id, migrated: false };
        self.effects.push(Effect::History(entry, None));
    }

    pub(super) fn tell_sale(&mut self, refund_id: Option<String>) {
        let (credited, remaining) =
            (self.state.status == OrderStatus::Succeeded, self.state.remaining());
        let amount = if credited { remaining } else { zero(remaining) };
        if self.state.sale.is_some() {
            self.effects.push(Effect::Sale(SaleChange::Kept { amount, refund_id }));
        }
    }
}
