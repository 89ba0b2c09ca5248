//! Which refunds count: each once, and never for more than was paid.

use payloom_core::{Decimal, Money};

use super::observation::{Naming, RefundObservation, Subject, differ};
use super::state::{Books, ReviewEntry, State};
use super::step::Step;
use super::tracked::RefundEntry;
use crate::error::{self, Result};
use crate::model::{DoubtKind, OrderStatus, RefundStatus, ReviewKind};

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
        if (state.is_payout() || !state.can_refund()) && !state.is_surplus(amount) {
            return Err(error::conflict(format!(
                "only a payment that succeeded, or whose money was rejected, can be refunded, and \
                 this {} is {}",
                state.direction, state.status
            )));
        }
        let unnamed = Money::new(state.unnamed().min(amount.value()), amount.currency());
        let has_room =
            state.has_room_for(amount.checked_sub(unnamed)?) || state.twin_of(&refund).is_some();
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
        // The provider's own word on it may yet come, under its own id.
        if old.is_only_listed() && refund.provider.is_none() {
            (old.provider, old.account, old.naming) = (None, None, Naming::ShopsId);
        }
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
            // It may be the very refund that the shop has recorded as made.
            let refund = self.state.refunds[entry].refund.clone();
            if self.state.twin_of(&refund).is_some() {
                self.review_refund(ReviewKind::Contradiction, refund);
            }
        } else if self.name_unnamed(entry) {
            self.count_refund(entry);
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
        let waiting = !self.state.can_refund() && !self.state.is_surplus(refund.amount);
        let tracked = self.state.tracked_place(&refund).map(|place| &self.state.tracked[place]);
        let matched = tracked.is_some_and(|tracked| match refund.provider {
            Some(_) => tracked.sent.is_some(),
            None => tracked.status == RefundStatus::Pending,
        });
        self.state.refunds.push(RefundEntry { waiting, matched, ..RefundEntry::new(refund) });
        self.state.refunds.len() - 1
    }

    pub(super) fn count_waiting_refunds(&mut self) {
        for entry in 0..self.state.refunds.len() {
            // One that was counted for less than its amount waits for the rest.
            let RefundEntry { refund, counted, .. } = &self.state.refunds[entry];
            let is_cut = !refund.failed
                && *counted != Some(refund.amount)
                && (counted.is_some() || self.state.has_accepted(refund));
            let is_due = self.state.refunds[entry].waiting && self.state.can_refund();
            if is_due || is_cut {
                self.state.refunds[entry].waiting &= !is_due;
                self.check_refund(entry);
                self.book_excess(entry);
            }
            // It may have been in review only for want of its payment.
            let RefundEntry { refund, counted, .. } = self.state.refunds[entry].clone();
            if is_due && counted == Some(refund.amount) {
                self.settle_reviews(|it| {
                    it.kind == ReviewKind::WrongRefund && it.is_about_refund(&refund)
                });
            }
        }
    }

    /// Only what was paid can be refunded, and the answers say that this order was not.
    pub(super) fn review_stray_refunds(&mut self) {
        let is_unpaid = self.state.books() == Books::Unpaid;
        let stray = self.state.refunds.iter().filter(|entry| entry.waiting && is_unpaid);
        for refund in stray.map(|entry| entry.refund.clone()).collect::<Vec<_>>() {
            self.review_refund(ReviewKind::WrongRefund, refund);
        }
    }

    fn check_refund(&mut self, entry: usize) {
        let (state, refund) = (&*self.state, self.state.refunds[entry].refund.clone());
        let kind = if state.has_accepted(&refund) || state.refunds[entry].counted.is_some() {
            None
        } else if state.is_not_named_by(&refund) {
            Some(ReviewKind::WrongReference)
        } else if !state.refunds[entry].matched
            && state.twins_of(&refund).any(|it| !self.other_refunds.contains(&it))
        {
            Some(ReviewKind::DuplicateRefund)
        } else {
            (!state.has_room_for(refund.amount)).then_some(ReviewKind::WrongRefund)
        };
        match kind {
            Some(kind) => self.review_refund(kind, refund),
            None => self.count_refund(entry).unwrap_or_default(),
        }
    }

    pub(super) fn review_refund(&mut self, kind: ReviewKind, refund: RefundObservation) {
        if !self.state.reviews.iter().any(|review| review.is_about_refund(&refund)) {
            self.open_review(kind, Subject::Refund(refund), false);
        }
    }

    /// `is_distinct` if the person has said that it is not one that is counted already.
    pub(super) fn accept_refund(&mut self, refund: RefundObservation, is_distinct: bool) {
        let (known, twin) = (self.state.refund_entry(&refund), self.state.twin_of(&refund));
        let is_counted = known.is_some_and(|entry| self.state.refunds[entry].counted.is_some());
        if refund.failed {
            let failed = if is_counted { known } else { twin };
            return failed.into_iter().for_each(|entry| self.uncount_refund(entry));
        }
        let (amount, is_surplus) = (refund.amount, self.state.is_surplus(refund.amount));
        if self.state.is_payout() && !is_surplus {
            return;
        }
        let entry = known.unwrap_or_else(|| self.enter_refund(refund.clone()));
        if twin.is_some() && !is_counted && !is_distinct && !self.state.refunds[entry].matched {
            self.state.refunds[entry].refund.failed = false;
            return self.open_review(ReviewKind::DuplicateRefund, Subject::Refund(refund), false);
        }
        let waiting = !self.state.can_refund() && !is_surplus;
        let stored = &mut self.state.refunds[entry];
        // What is counted stays counted, so the amount is only ever raised.
        if stored.counted.is_none_or(|counted| counted < amount) {
            stored.refund.amount = amount;
        }
        (stored.refund.failed, stored.waiting) = (false, waiting);
        if !waiting {
            self.count_refund(entry);
        }
        self.book_excess(entry);
    }

    /// Counts each refund that was held back as perhaps a duplicate, once it cannot be one.
    pub(super) fn release_refunds(&mut self) {
        for entry in 0..self.state.refunds.len() {
            let RefundEntry { refund, matched, .. } = self.state.refunds[entry].clone();
            let asks = |review: &ReviewEntry| {
                review.kind == ReviewKind::DuplicateRefund
                    && review.is_open()
                    && matches!(&review.subject, Subject::Refund(it) if it.is_same(&refund))
            };
            // What the shop has recorded may be the very refund that has failed.
            let has_failed = |it: &RefundEntry| {
                let is_like = it.refund.amount == refund.amount && it.refund.may_be(&refund);
                refund.provider.is_none() && it.refund.failed && !it.matched && is_like
            };
            let has_twin =
                self.state.twin_of(&refund).is_some() || self.state.refunds.iter().any(has_failed);
            let is_alone = refund.failed || matched || !has_twin;
            if is_alone && self.state.reviews.iter().any(asks) {
                self.settle_reviews(asks);
                if !refund.failed {
                    self.accept_refund(refund, true);
                }
            }
        }
    }
}

impl State {
    /// Whether the shop has this payment's money, and knows whether it is credited.
    pub(super) fn can_refund(&self) -> bool {
        self.status == OrderStatus::Succeeded || (self.received.is_some() && !self.awaits_person())
    }

    fn is_surplus(&self, amount: Money) -> bool {
        self.surplus.is_some_and(|surplus| fits(amount, surplus))
    }

    fn has_room_for(&self, amount: Money) -> bool {
        let remaining = self.remaining();
        let both = self.surplus.and_then(|surplus| surplus.checked_add(remaining).ok());
        fits(amount, both.unwrap_or(remaining)) || self.is_surplus(amount)
    }

    pub(super) fn refund_entry(&self, refund: &RefundObservation) -> Option<usize> {
        self.refunds.iter().position(|entry| {
            entry.refund.is_same(refund)
                || entry.alias.as_ref().is_some_and(|it| it.is_same(refund))
        })
    }

    pub(super) fn counted_of(&self, refund: &RefundObservation) -> Option<Money> {
        self.refunds[self.refund_entry(refund)?].counted
    }

    /// A counted refund of the same amount, which somebody else has told of under another id.
    fn twin_of(&self, refund: &RefundObservation) -> Option<usize> {
        self.twins_of(refund).next()
    }

    fn twins_of(&self, refund: &RefundObservation) -> impl Iterator<Item = usize> {
        (0..self.refunds.len()).filter(|&place| {
            let entry = &self.refunds[place];
            !entry.matched && entry.counted == Some(refund.amount) && entry.refund.may_be(refund)
        })
    }

    pub(super) fn is_not_named_by(&self, refund: &RefundObservation) -> bool {
        differ(&refund.order_ref, &self.provider_ref) && refund.order_ref != self.other_ref
    }

    pub(super) fn has_accepted(&self, refund: &RefundObservation) -> bool {
        let latest = self.reviews.iter().rfind(|review| review.is_about_refund(refund));
        latest.is_some_and(|review| review.accepted == Some(true))
    }
}

impl ReviewEntry {
    pub(super) fn is_about_refund(&self, refund: &RefundObservation) -> bool {
        self.kind != ReviewKind::RefundedAfterFailure
            && matches!(&self.subject, Subject::Refund(old) if old.is_like(refund))
    }
}

fn fits(amount: Money, remaining: Money) -> bool {
    amount.currency() == remaining.currency()
        && (Decimal::ZERO..=remaining.value()).contains(&amount.value())
}
