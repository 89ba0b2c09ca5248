//! A second payment for one order: at another provider, or under another of the provider's ids.
//!
//! An order is credited for one payment. The others are its surplus, until they are returned.

use payloom_core::Status;

use super::books::{negated, zero};
use super::observation::{Observation, Says, differ};
use super::step::Step;
use crate::model::{MovementKind, ReviewKind};

impl Step<'_> {
    /// Deals with news of a payment that is known, and is not the one that the order's own books
    /// are about. Says whether it was such news.
    pub(super) fn observe_extra(&mut self, seen: &Observation, is_own: bool) -> bool {
        let is_extra = self.extra(seen).is_some();
        let is_credited = self.is_credited_elsewhere(seen);
        let is_second = is_own && self.state.paid_elsewhere.is_some() && seen.says() == Says::Paid;
        match seen.says() {
            Says::Unpaid | Says::UnknownWord if is_extra || is_credited => {
                self.review_once(ReviewKind::WrongReference, seen.clone());
            }
            _ if is_extra || is_credited => {}
            _ if is_second => {
                let is_new = !self.state.reviews.iter().any(|it| {
                    it.kind == ReviewKind::PaidTwice && it.is_about(seen, self.state.amount)
                });
                if is_new {
                    self.add_extra(seen);
                    self.open_review(ReviewKind::PaidTwice, seen.clone().into(), false);
                }
            }
            _ => return false,
        }
        true
    }

    /// Whether `seen` is about our own order, at a provider that was renamed without a word. Two
    /// providers may give out the same id, so it takes more than that.
    pub(super) fn has_our_reference(&self, seen: &Observation) -> bool {
        let state = &*self.state;
        let is_renamed = self.directory.provider(state.origin()).is_none()
            && !differ(&seen.account, &state.account);
        seen.provider_ref.is_some()
            && (&seen.provider_ref, seen.direction) == (&state.provider_ref, state.direction)
            && (is_renamed || self.is_ours(seen.origin()))
    }

    pub(super) fn is_credited_elsewhere(&self, seen: &Observation) -> bool {
        self.state.paid_elsewhere.as_ref().is_some_and(|paid| self.is_same_payment(paid, seen))
    }

    pub(super) fn extra(&self, seen: &Observation) -> Option<usize> {
        self.state.extras.iter().position(|extra| self.is_same_payment(extra, seen))
    }

    fn is_same_payment(&self, a: &Observation, b: &Observation) -> bool {
        self.directory.is_same_provider(a.origin(), b.origin())
            && a.direction == b.direction
            && !differ(&a.provider_ref, &b.provider_ref)
    }

    pub(super) fn add_extra(&mut self, seen: &Observation) {
        if self.extra(seen).is_none() {
            let sum = seen.money().unwrap_or(self.state.amount);
            self.keep_as_surplus(Observation { paid: Some(sum), ..seen.clone() });
            self.moved(self.success_kind(), sum, seen.fee, None);
            self.count_waiting_refunds();
        }
    }

    /// Makes way for another payment to be credited. What was received stays, as surplus.
    pub(super) fn set_received_aside(&mut self) {
        let state = &mut *self.state;
        if state.received.is_some() {
            let own = Observation::bare(state.origin(), state.direction, Status::Succeeded);
            let (paid, provider_ref) = (Some(state.remaining()), state.provider_ref.clone());
            for entry in &mut state.refunds {
                entry.of_surplus = entry.counted;
            }
            (state.received, state.refunded, state.stated) = (None, None, None);
            self.keep_as_surplus(Observation { paid, provider_ref, ..own });
        }
    }

    fn keep_as_surplus(&mut self, extra: Observation) {
        let surplus = self.state.surplus.filter(|sum| !sum.value().is_zero());
        let total = surplus
            .zip(extra.paid)
            .map(|(earlier, sum)| earlier.checked_add(sum).unwrap_or(earlier));
        self.state.surplus = total.or(extra.paid);
        self.state.extras.push(extra);
    }

    /// The provider has given it back. Refunds that were taken for its return were then of the
    /// payment that is credited.
    pub(super) fn remove_extra(&mut self, place: usize) -> Option<()> {
        let sum = self.state.extras.remove(place).paid?;
        let mut moved_refunds = Vec::new();
        for (place, entry) in self.state.refunds.iter_mut().enumerate().rev() {
            let (surplus, Some(part)) = (self.state.surplus?, entry.of_surplus) else { continue };
            if surplus < sum {
                self.state.surplus = surplus.checked_add(part).ok();
                let rest = entry.counted?.checked_sub(part).ok();
                (entry.counted, entry.of_surplus) = (rest.filter(|it| *it > zero(part)), None);
                moved_refunds.push((place, part, entry.refund.id().to_owned()));
            }
        }
        let surplus = self.state.surplus?;
        let gone = if sum < surplus { sum } else { surplus };
        self.state.surplus = surplus.checked_sub(gone).ok();
        self.moved(MovementKind::Reversal, negated(gone), None, None);
        for (entry, part, id) in moved_refunds {
            self.moved(MovementKind::Correction, part, None, Some(id));
            self.count_refund(entry);
        }
        Some(())
    }
}
