//! Refunds: each counted once, and never for more than was paid.

use payloom_core::{Decimal, Direction, Money};

use super::input::NewEvent;
use super::observe::differ;
use super::state::{RefundEntry, RefundObservation, State, Subject};
use super::step::Step;
use crate::error::{self, Result};
use crate::model::{EventKind, OrderStatus, ReviewKind};

impl Step<'_> {
    pub(super) fn refund(&mut self, claim: RefundObservation) -> Result<()> {
        if claim.provider.is_none() {
            return self.shop_refund(claim);
        }
        let state = &mut *self.state;
        let foreign = if claim.provider.as_ref() != Some(&state.provider) {
            Some(ReviewKind::WrongProvider)
        } else if state.direction != Direction::Payment {
            Some(ReviewKind::WrongDirection)
        } else {
            state.is_not_named_by(&claim).then_some(ReviewKind::WrongReference)
        };
        let raised = state
            .refunds
            .iter()
            .any(|old| old.claim.is_same(&claim) && state.has_accepted(&old.claim));
        let known = state.refunds.iter_mut().find(|old| old.claim.is_same(&claim));
        match (foreign, known) {
            (Some(_), _) if claim.failed => {}
            (Some(kind), _) => self.open_review(kind, Subject::Refund(claim)),
            // Which came last cannot be told, and what is counted has been acted on.
            (None, Some(old)) if old.claim.failed != claim.failed => {
                self.open_review(ReviewKind::Contradiction, Subject::Refund(claim));
            }
            (None, Some(_)) if claim.failed => {}
            (None, None) if claim.failed => {
                self.state.refunds.push(RefundEntry { claim, waiting: false, counted: None });
            }
            (None, Some(old)) if old.claim.amount == claim.amount => {
                old.claim.provider_ref = old.claim.provider_ref.take().or(claim.provider_ref);
                old.claim.refund_id = old.claim.refund_id.take().or(claim.refund_id);
            }
            // An amount that a person has since raised, in a callback that came again.
            (None, Some(old)) if old.counted.is_some_and(|sum| claim.amount < sum) && raised => {}
            (None, Some(_)) => self.open_review(ReviewKind::WrongRefund, Subject::Refund(claim)),
            (None, None) => self.add_refund(claim),
        }
        Ok(())
    }

    fn shop_refund(&mut self, claim: RefundObservation) -> Result<()> {
        let state = &*self.state;
        let (id, amount, remaining) = (claim.id(), claim.amount, state.remaining());
        if let Some(old) = state.refunds.iter().find(|old| old.claim.is_same(&claim)) {
            if old.claim.failed {
                return Err(error::conflict(format!(
                    "the provider says that refund {id:?} failed"
                )));
            }
            if old.claim.amount == amount {
                return Ok(());
            }
            return Err(error::conflict(format!(
                "refund {id:?} is already recorded for {}, not {amount}",
                old.claim.amount
            )));
        }
        if state.direction != Direction::Payment || state.status != OrderStatus::Succeeded {
            return Err(error::conflict(format!(
                "only a payment that succeeded can be refunded, and this {} is {}",
                state.direction, state.status
            )));
        }
        if amount.value().is_zero() || !fits(amount, remaining) {
            return Err(error::invalid(format!(
                "a refund must be above zero and at most the {remaining} that remains, not {amount}"
            )));
        }
        self.add_refund(claim);
        Ok(())
    }

    fn add_refund(&mut self, claim: RefundObservation) {
        let entry = self.enter_refund(claim);
        if self.state.refunds[entry].waiting {
            self.ask();
        } else {
            self.check_refund(entry);
        }
    }

    /// Gives the new entry's place.
    fn enter_refund(&mut self, claim: RefundObservation) -> usize {
        let waiting = self.state.status != OrderStatus::Succeeded;
        self.state.refunds.push(RefundEntry { claim, waiting, counted: None });
        self.state.refunds.len() - 1
    }

    pub(super) fn apply_waiting_refunds(&mut self) {
        for entry in 0..self.state.refunds.len() {
            if std::mem::take(&mut self.state.refunds[entry].waiting) {
                self.check_refund(entry);
            }
        }
    }

    fn check_refund(&mut self, entry: usize) {
        let claim = self.state.refunds[entry].claim.clone();
        if self.state.has_accepted(&claim) {
            self.count_refund(entry);
        } else if self.state.is_not_named_by(&claim) {
            self.open_review(ReviewKind::WrongReference, Subject::Refund(claim));
        } else if fits(claim.amount, self.state.remaining()) {
            self.count_refund(entry);
        } else {
            self.open_review(ReviewKind::WrongRefund, Subject::Refund(claim));
        }
    }

    pub(super) fn accept_refund(&mut self, claim: RefundObservation) {
        if self.state.direction != Direction::Payment || claim.failed {
            return;
        }
        let known = self.state.refunds.iter().position(|old| old.claim.is_same(&claim));
        let entry = known.unwrap_or_else(|| self.enter_refund(claim.clone()));
        let RefundEntry { claim: stored, waiting, counted } = &mut self.state.refunds[entry];
        // What is counted stays counted, so the amount is only ever raised.
        if counted.is_none_or(|counted| counted < claim.amount) {
            stored.amount = claim.amount;
        }
        stored.failed = false;
        *waiting = self.state.status != OrderStatus::Succeeded;
        if !*waiting {
            self.count_refund(entry);
        }
    }

    /// Counts as much of a refund as is not counted yet and still remains.
    fn count_refund(&mut self, entry: usize) -> Option<()> {
        let remaining = self.state.remaining();
        let zero = Money::new(Decimal::ZERO, remaining.currency());
        let RefundEntry { claim, counted: earlier, .. } = &self.state.refunds[entry];
        let rest = claim.amount.checked_sub(earlier.unwrap_or(zero)).ok()?;
        let amount = Some(if rest < remaining { rest } else { remaining }).filter(|&a| a > zero)?;
        let counted = earlier.unwrap_or(zero).checked_add(amount).ok()?;
        let id = match earlier {
            Some(_) => format!("{}+{}", claim.id(), counted.value().normalize()),
            None => claim.id().to_owned(),
        };
        self.state.refunded = Some(self.state.refunded.unwrap_or(zero).checked_add(amount).ok()?);
        self.state.refunds[entry].counted = Some(counted);
        let refund_id = Some(id.clone());
        self.emit(NewEvent { amount, refund_id, ..self.event(EventKind::Refunded) });
        self.report_refund(&id, amount);
        Some(())
    }
}

impl State {
    fn is_not_named_by(&self, refund: &RefundObservation) -> bool {
        differ(&refund.order_ref, &self.provider_ref) && refund.order_ref != self.other_ref
    }

    fn has_accepted(&self, refund: &RefundObservation) -> bool {
        let mut accepted = self.reviews.iter().filter(|review| review.accepted == Some(true));
        accepted.any(|review| matches!(&review.subject, Subject::Refund(c) if c.is_like(refund)))
    }
}

fn fits(amount: Money, remaining: Money) -> bool {
    amount.currency() == remaining.currency()
        && (Decimal::ZERO..=remaining.value()).contains(&amount.value())
}

impl RefundObservation {
    /// The same refund, with the same amount and outcome.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.is_same(other) && (self.amount, self.failed) == (other.amount, other.failed)
    }

    /// The shop may record a refund under its own id or under the provider's.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        let names = |shop: &Self, callback: &Self| {
            shop.provider.is_none()
                && shop.refund_id.is_some()
                && shop.refund_id == callback.provider_ref
        };
        match (&self.provider_ref, &other.provider_ref) {
            (Some(ours), Some(theirs)) if ours == theirs => true,
            _ if names(self, other) || names(other, self) => true,
            (Some(_), Some(_)) => false,
            _ => self.refund_id.is_some() && self.refund_id == other.refund_id,
        }
    }
}
