//! Refunds: each counted once, and never for more than was paid.

use payloom_core::{Decimal, Direction, Money};

use super::observe::differ;
use super::state::{RefundClaim, RefundEntry, Subject};
use super::{Happened, Step};
use crate::error::{self, Result};
use crate::model::{EventKind, OrderStatus, ReviewKind};

impl Step<'_> {
    pub(super) fn refund(&mut self, claim: RefundClaim) -> Result<()> {
        if claim.provider.is_none() {
            return self.shop_refund(claim);
        }
        let state = &mut *self.state;
        let foreign = if claim.provider.as_ref() != Some(&state.provider) {
            Some(ReviewKind::WrongProvider)
        } else if state.direction != Direction::Payment {
            Some(ReviewKind::WrongDirection)
        } else {
            differ(&claim.order_ref, &state.provider_ref).then_some(ReviewKind::WrongReference)
        };
        let known = state.refunds.iter_mut().find(|old| old.claim.is_same(&claim));
        match (foreign, known) {
            (Some(kind), _) => self.open_review(kind, Subject::Refund(claim)),
            (None, Some(old)) if old.claim.amount == claim.amount => {
                old.claim.provider_ref = old.claim.provider_ref.take().or(claim.provider_ref);
                old.claim.refund_id = old.claim.refund_id.take().or(claim.refund_id);
            }
            (None, Some(_)) => self.open_review(ReviewKind::WrongRefund, Subject::Refund(claim)),
            (None, None) => self.add_refund(claim),
        }
        Ok(())
    }

    fn shop_refund(&mut self, claim: RefundClaim) -> Result<()> {
        let state = &*self.state;
        let (id, amount, remaining) = (claim.id(), claim.amount, state.remaining());
        if let Some(old) = state.refunds.iter().find(|old| old.claim.is_same(&claim)) {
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

    fn add_refund(&mut self, claim: RefundClaim) {
        let waiting = self.state.status != OrderStatus::Succeeded;
        if waiting {
            self.ask();
        } else {
            self.check_refund(&claim);
        }
        self.state.refunds.push(RefundEntry { claim, waiting });
    }

    pub(super) fn apply_waiting_refunds(&mut self) {
        let mut refunds = std::mem::take(&mut self.state.refunds);
        for entry in refunds.iter_mut().filter(|entry| entry.waiting) {
            entry.waiting = false;
            self.check_refund(&entry.claim);
        }
        self.state.refunds = refunds;
    }

    fn check_refund(&mut self, claim: &RefundClaim) {
        if differ(&claim.order_ref, &self.state.provider_ref) {
            self.open_review(ReviewKind::WrongReference, Subject::Refund(claim.clone()));
        } else if fits(claim.amount, self.state.remaining()) {
            self.count_refund(claim.id(), claim.amount);
        } else {
            self.open_review(ReviewKind::WrongRefund, Subject::Refund(claim.clone()));
        }
    }

    /// Counts as much of a reviewed refund as is not counted yet and still remains.
    pub(super) fn accept_refund(&mut self, claim: RefundClaim) {
        let state = &*self.state;
        let remaining = state.remaining();
        if state.direction != Direction::Payment
            || state.status != OrderStatus::Succeeded
            || claim.amount.currency() != remaining.currency()
        {
            return;
        }
        let known = state.refunds.iter().find(|old| old.claim.is_same(&claim));
        let (id, amount) = match known {
            Some(old) if old.claim.amount != claim.amount => {
                let Ok(rest) = claim.amount.checked_sub(old.claim.amount) else {
                    return;
                };
                (format!("{}+{}", claim.id(), rest.value()), rest)
            }
            _ => (claim.id().to_owned(), claim.amount),
        };
        if known.is_none() {
            let waiting = false;
            self.state.refunds.push(RefundEntry { claim, waiting });
        }
        if amount.value() <= Decimal::ZERO {
            return;
        }
        self.count_refund(&id, if fits(amount, remaining) { amount } else { remaining });
    }

    fn count_refund(&mut self, id: &str, amount: Money) {
        let total = match self.state.refunded {
            Some(refunded) => refunded.checked_add(amount).ok(),
            None => Some(amount),
        };
        if amount.value().is_zero() || total.is_none() {
            return;
        }
        self.state.refunded = total;
        self.emit(Happened {
            amount,
            refund_id: Some(id.to_owned()),
            ..self.event(EventKind::Refunded)
        });
        self.report_refund(id, amount);
    }
}

fn fits(amount: Money, remaining: Money) -> bool {
    amount.currency() == remaining.currency()
        && (Decimal::ZERO..=remaining.value()).contains(&amount.value())
}

impl RefundClaim {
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
