//! Refunds: each counted once, and never for more than was paid.

use payloom_core::{Decimal, Money};

use super::books::{negated, zero};
use super::input::NewEvent;
use super::observation::{RefundObservation, Subject, differ};
use super::state::{Books, RefundEntry, ReviewEntry, State};
use super::step::Step;
use crate::error::{self, Result};
use crate::model::{DoubtKind, EventKind, MovementKind, OrderStatus, ReviewKind};

impl Step<'_> {
    /// A provider's word on a refund.
    pub(super) fn refund(&mut self, refund: RefundObservation) {
        let foreign = if !refund.origin().is_some_and(|origin| self.is_ours(origin)) {
            Some(ReviewKind::WrongProvider)
        } else if self.state.is_payout() {
            Some(ReviewKind::WrongDirection)
        } else {
            self.state.is_not_named_by(&refund).then_some(ReviewKind::WrongReference)
        };
        if self.state.disowned && foreign.is_none() {
            return;
        }
        let known = self.state.refund_entry(&refund);
        let old = known.map(|entry| &self.state.refunds[entry]);
        let raised = old.is_some_and(|old| self.state.has_accepted(&old.refund));
        let kind = match (foreign, old) {
            (Some(_), _) if refund.failed => return,
            (Some(kind), _) => kind,
            (None, _) if refund.unknown_word.is_some() => ReviewKind::UnknownStatus,
            // Which came last cannot be told, and what is counted has been acted on.
            (None, Some(old)) if old.refund.failed != refund.failed => ReviewKind::Contradiction,
            (None, Some(_)) if refund.failed => return,
            (None, Some(old)) if old.refund.amount == refund.amount => {
                return self.match_refund(&refund);
            }
            // An amount that a person has since raised, in a callback that came again.
            (None, Some(old)) if raised && old.counted.is_some_and(|sum| refund.amount < sum) => {
                return;
            }
            (None, Some(_)) => ReviewKind::WrongRefund,
            (None, None) => return self.add_refund(refund),
        };
        self.review_refund(kind, refund);
    }

    pub(super) fn record_refund(&mut self, refund: RefundObservation) -> Result<()> {
        let state = &*self.state;
        let (id, amount, remaining) = (refund.id(), refund.amount, state.remaining());
        if let Some(old) = state.refund_entry(&refund).map(|entry| &state.refunds[entry].refund) {
            if old.failed {
                return Err(error::conflict(format!(
                    "refund {id:?} has failed, or was taken back"
                )));
            }
            if old.amount != amount {
                let message =
                    format!("refund {id:?} is already recorded for {}, not {amount}", old.amount);
                return Err(error::conflict(message));
            }
            self.match_refund(&refund);
            return Ok(());
        }
        if state.is_payout() || !state.can_refund() {
            return Err(error::conflict(format!(
                "only a payment that succeeded, or whose money was rejected, can be refunded, and \
                 this {} is {}",
                state.direction, state.status
            )));
        }
        let has_room = state.has_room_for(amount) || state.twin_of(&refund).is_some();
        if amount.value().is_zero() || !has_room {
            return Err(error::invalid(format!(
                "a refund must be above zero and at most the {remaining} that remains, not {amount}"
            )));
        }
        self.add_refund(refund);
        Ok(())
    }

    pub(super) fn undo_refund(&mut self, refund_id: &str) -> Result<()> {
        let named = RefundObservation::by_shop(refund_id, self.state.amount);
        let Some(entry) = self.state.refund_entry(&named) else {
            return Err(error::not_found(format_args!("refund {refund_id:?} of this order")));
        };
        let RefundEntry { refund, matched, .. } = &self.state.refunds[entry];
        if (refund.provider.is_some() || *matched) && !refund.failed {
            return Err(error::conflict(format!(
                "the provider says that refund {refund_id:?} was made"
            )));
        }
        self.uncount_refund(entry);
        Ok(())
    }

    /// Both the shop and the provider may tell of a refund, under an id that they share.
    fn match_refund(&mut self, refund: &RefundObservation) {
        let Some(entry) = self.state.refund_entry(refund) else { return };
        let RefundEntry { refund: old, matched, alias, .. } = &mut self.state.refunds[entry];
        *matched |= old.provider.is_some() != refund.provider.is_some();
        if alias.is_none() {
            old.provider_ref = old.provider_ref.take().or(refund.provider_ref.clone());
            old.refund_id = old.refund_id.take().or(refund.refund_id.clone());
        }
        self.release_refunds();
    }

    /// A person says that `refund` is one that is counted already.
    pub(super) fn merge_refund(&mut self, refund: RefundObservation) {
        let own = self.state.refund_entry(&refund);
        if let Some(twin) = self.state.twin_of(&refund) {
            let twin = &mut self.state.refunds[twin];
            (twin.matched, twin.alias) = (true, Some(Box::new(refund)));
            own.map(|own| self.state.refunds.remove(own));
        }
    }

    fn add_refund(&mut self, refund: RefundObservation) {
        let failed = refund.failed;
        let entry = self.enter_refund(refund);
        if failed {
            self.state.refunds[entry].waiting = false;
        } else if !self.state.refunds[entry].waiting {
            self.check_refund(entry);
        } else if self.state.queryable {
            self.ask();
        } else if self.state.books() == Books::Unpaid || self.state.status == OrderStatus::Expired {
            // Only what was paid can be refunded, and nobody can be asked.
            self.raise_doubt(DoubtKind::Unanswered);
        }
    }

    /// Gives the new entry's place.
    fn enter_refund(&mut self, refund: RefundObservation) -> usize {
        let waiting = !self.state.can_refund();
        let entry = RefundEntry {
            refund,
            waiting,
            counted: None,
            matched: false,
            alias: None,
            of_surplus: false,
        };
        self.state.refunds.push(entry);
        self.state.refunds.len() - 1
    }

    pub(super) fn count_waiting_refunds(&mut self) {
        for entry in 0..self.state.refunds.len() {
            // One that was accepted for more than remained waits for the rest.
            let RefundEntry { refund, counted, .. } = &self.state.refunds[entry];
            let is_cut = !refund.failed
                && *counted != Some(refund.amount)
                && self.state.has_accepted(refund);
            if std::mem::take(&mut self.state.refunds[entry].waiting) || is_cut {
                self.check_refund(entry);
            }
        }
    }

    fn check_refund(&mut self, entry: usize) {
        let (state, refund) = (&*self.state, self.state.refunds[entry].refund.clone());
        let kind = if state.has_accepted(&refund) {
            return self.count_refund(entry);
        } else if state.is_not_named_by(&refund) {
            ReviewKind::WrongReference
        } else if !state.refunds[entry].matched && state.twin_of(&refund).is_some() {
            ReviewKind::DuplicateRefund
        } else if !state.has_room_for(refund.amount) {
            ReviewKind::WrongRefund
        } else {
            return self.count_refund(entry);
        };
        self.review_refund(kind, refund);
    }

    fn review_refund(&mut self, kind: ReviewKind, refund: RefundObservation) {
        if !self.state.reviews.iter().any(|review| review.is_about_refund(&refund)) {
            self.open_review(kind, Subject::Refund(refund), false);
        }
    }

    pub(super) fn accept_refund(&mut self, refund: RefundObservation) {
        let known = self.state.refund_entry(&refund);
        if self.state.is_payout() || refund.failed {
            return known.into_iter().for_each(|entry| self.uncount_refund(entry));
        }
        let (amount, waiting) = (refund.amount, !self.state.can_refund());
        let entry = known.unwrap_or_else(|| self.enter_refund(refund));
        let stored = &mut self.state.refunds[entry];
        // What is counted stays counted, so the amount is only ever raised.
        if stored.counted.is_none_or(|counted| counted < amount) {
            stored.refund.amount = amount;
        }
        (stored.refund.failed, stored.waiting) = (false, waiting);
        if !waiting {
            self.count_refund(entry);
        }
    }

    /// Counts as much of a refund as is not counted yet and still remains.
    fn count_refund(&mut self, entry: usize) {
        let (state, RefundEntry { refund, counted: earlier, .. }) =
            (&*self.state, &self.state.refunds[entry]);
        let of_surplus = earlier.is_none() && state.is_surplus(refund.amount);
        let remaining = state.surplus.filter(|_| of_surplus).unwrap_or(state.remaining());
        let none = zero(remaining);
        let Ok(rest) = refund.amount.checked_sub(earlier.unwrap_or(none)) else { return };
        let Some(amount) =
            Some(if rest < remaining { rest } else { remaining }).filter(|&it| it > none)
        else {
            return;
        };
        let Ok(counted) = earlier.unwrap_or(none).checked_add(amount) else { return };
        let id = match earlier {
            Some(_) => format!("{}+{}", refund.id(), counted.value().normalize()),
            None => refund.id().to_owned(),
        };
        let stored = &mut self.state.refunds[entry];
        (stored.counted, stored.of_surplus) = (Some(counted), of_surplus);
        self.book_refund(EventKind::Refunded, id, amount, of_surplus);
    }

    fn uncount_refund(&mut self, entry: usize) {
        let stored = &mut self.state.refunds[entry];
        (stored.refund.failed, stored.waiting) = (true, false);
        let (id, of_surplus) = (stored.refund.id().to_owned(), stored.of_surplus);
        if let Some(amount) = stored.counted.take() {
            self.book_refund(EventKind::RefundFailed, id, amount, of_surplus);
        }
        self.release_refunds();
    }

    /// Counts each refund that was held back as perhaps a duplicate, once it cannot be one.
    fn release_refunds(&mut self) {
        for entry in 0..self.state.refunds.len() {
            let RefundEntry { refund, matched, .. } = self.state.refunds[entry].clone();
            let asks = |review: &ReviewEntry| {
                review.kind == ReviewKind::DuplicateRefund
                    && review.is_open()
                    && review.is_about_refund(&refund)
            };
            let is_alone = refund.failed || matched || self.state.twin_of(&refund).is_none();
            if is_alone && self.state.reviews.iter().any(asks) {
                self.settle_reviews(asks);
                if !refund.failed {
                    self.accept_refund(refund);
                }
            }
        }
    }

    /// The shop hears only of what changes its credit: the rest it never counted as its own.
    fn book_refund(&mut self, kind: EventKind, id: String, amount: Money, of_surplus: bool) {
        let (movement, change) = match kind {
            EventKind::Refunded => (MovementKind::Refund, negated(amount)),
            _ => (MovementKind::Correction, amount),
        };
        let state = &mut *self.state;
        let (sum, by) = match of_surplus {
            true => (&mut state.surplus, change),
            false => (&mut state.refunded, negated(change)),
        };
        *sum = sum.unwrap_or(zero(amount)).checked_add(by).ok().or(*sum);
        if !of_surplus {
            sum.take_if(|sum| sum.value().is_zero());
        }
        if of_surplus || matches!(state.books(), Books::Paid(_)) {
            self.moved(movement, change, None, Some(id.clone()));
        }
        if !of_surplus && self.state.status == OrderStatus::Succeeded {
            let reason = self.decision.reason.clone().filter(|_| kind == EventKind::RefundFailed);
            self.emit(NewEvent { amount, refund_id: Some(id.clone()), reason, ..self.event(kind) });
            self.tell_sale(Some(id));
        }
    }
}

impl State {
    /// Whether the shop has this payment's money, and knows whether it is credited.
    fn can_refund(&self) -> bool {
        self.status == OrderStatus::Succeeded || (self.received.is_some() && !self.awaits_person())
    }

    /// A refund for just the surplus gives that back. So does one that the credit has no room for.
    fn is_surplus(&self, amount: Money) -> bool {
        self.surplus.is_some_and(|surplus| {
            amount == surplus || (fits(amount, surplus) && !fits(amount, self.remaining()))
        })
    }

    fn has_room_for(&self, amount: Money) -> bool {
        fits(amount, self.remaining()) || self.is_surplus(amount)
    }

    fn refund_entry(&self, refund: &RefundObservation) -> Option<usize> {
        self.refunds.iter().position(|entry| {
            entry.refund.is_same(refund)
                || entry.alias.as_ref().is_some_and(|it| it.is_same(refund))
        })
    }

    /// A counted refund of the same amount, which only the other of shop and provider has told of.
    fn twin_of(&self, refund: &RefundObservation) -> Option<usize> {
        self.refunds.iter().position(|entry| {
            !entry.matched
                && entry.counted == Some(refund.amount)
                && entry.refund.provider.is_some() != refund.provider.is_some()
        })
    }

    fn is_not_named_by(&self, refund: &RefundObservation) -> bool {
        differ(&refund.order_ref, &self.provider_ref) && refund.order_ref != self.other_ref
    }

    fn has_accepted(&self, refund: &RefundObservation) -> bool {
        self.reviews
            .iter()
            .any(|review| review.accepted == Some(true) && review.is_about_refund(refund))
    }
}

impl ReviewEntry {
    fn is_about_refund(&self, refund: &RefundObservation) -> bool {
        matches!(&self.subject, Subject::Refund(old) if old.is_like(refund))
    }
}

fn fits(amount: Money, remaining: Money) -> bool {
    amount.currency() == remaining.currency()
        && (Decimal::ZERO..=remaining.value()).contains(&amount.value())
}
