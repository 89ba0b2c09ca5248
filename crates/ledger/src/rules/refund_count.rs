//! What counting a refund, or taking it back, does to an order's books.

use payloom_core::Money;

use super::books::{negated, zero};
use super::input::NewEvent;
use super::state::Books;
use super::step::Step;
use super::tracked::RefundEntry;
use crate::model::{EventKind, MovementKind, OrderStatus};

impl Step<'_> {
    /// Counts as much of a refund as is not counted yet and still remains. Surplus goes back first:
    /// until it has, the payer has paid for all that is credited.
    pub(super) fn count_refund(&mut self, entry: usize) -> Option<()> {
        let (state, stored) = (&*self.state, &self.state.refunds[entry]);
        let none = zero(stored.refund.amount);
        let earlier = stored.counted.unwrap_or(none);
        let up_to = |amount: Money, room: Option<Money>| match room.filter(|room| *room >= none) {
            Some(room) if room < amount => room,
            Some(_) => amount,
            None => none,
        };
        let rest = stored.refund.amount.checked_sub(earlier).ok().filter(|rest| *rest > none)?;
        let of_surplus = up_to(rest, state.surplus);
        let room = Some(state.remaining()).filter(|_| state.can_refund() && !state.is_payout());
        let of_credit = up_to(rest.checked_sub(of_surplus).ok()?, room);
        let counted = earlier.checked_add(of_surplus).ok()?.checked_add(of_credit).ok();
        let counted = counted.filter(|counted| *counted > earlier)?;
        let id = match stored.counted {
            Some(_) => format!("{}+{}", stored.refund.id(), counted.value().normalize()),
            None => stored.refund.id().to_owned(),
        };
        let returned = stored.of_surplus.unwrap_or(none).checked_add(of_surplus).ok();
        let stored = &mut self.state.refunds[entry];
        (stored.counted, stored.of_surplus) = (Some(counted), returned.filter(|it| *it > none));
        stored.booked_at = Some(self.now);
        self.book_refund(EventKind::Refunded, id, of_credit, of_surplus)
    }

    pub(super) fn uncount_refund(&mut self, entry: usize) {
        let stored = &mut self.state.refunds[entry];
        (stored.refund.failed, stored.waiting, stored.booked_at) = (true, false, Some(self.now));
        if let Some(counted) = stored.counted.take() {
            let of_surplus = stored.of_surplus.take().unwrap_or(zero(counted));
            let (id, of_credit) = (stored.refund.id().to_owned(), counted.checked_sub(of_surplus));
            self.book_refund(EventKind::RefundFailed, id, of_credit.unwrap_or(counted), of_surplus);
        }
        self.book_excess(entry);
        if self.state.refunds.iter().any(|it| it.excess.is_some()) {
            self.count_waiting_refunds();
        }
        self.release_refunds();
    }

    /// A payer who was refunded can still win a chargeback of the whole. That part takes nothing more
    /// from the credit, but the shop has lost it all the same.
    pub(super) fn book_excess(&mut self, entry: usize) {
        let RefundEntry { refund, counted, excess, .. } = self.state.refunds[entry].clone();
        let none = zero(refund.amount);
        let is_lost = refund.chargeback && !refund.failed && self.state.has_accepted(&refund);
        let rest = refund.amount.checked_sub(counted.unwrap_or(none)).ok();
        let now = rest.filter(|rest| is_lost && *rest > none);
        let Ok(change) = excess.unwrap_or(none).checked_sub(now.unwrap_or(none)) else { return };
        self.state.refunds[entry].excess = now;
        if change != none {
            let kind =
                if change < none { MovementKind::Reversal } else { MovementKind::Correction };
            self.moved(kind, change, None, Some(refund.id().to_owned()));
        }
    }

    /// The shop hears only of what changes its credit: the rest it never counted as its own.
    fn book_refund(
        &mut self,
        kind: EventKind,
        id: String,
        of_credit: Money,
        of_surplus: Money,
    ) -> Option<()> {
        let is_refund = kind == EventKind::Refunded;
        let change = |amount| if is_refund { negated(amount) } else { amount };
        let (state, none) = (&mut *self.state, zero(of_credit));
        state.refund_booked_at = Some(self.now);
        // A refund in a currency that the order is not credited in has left the books.
        let of_credit =
            if of_credit.currency() == state.remaining().currency() { of_credit } else { none };
        if of_surplus > none {
            state.surplus = state.surplus.unwrap_or(none).checked_add(change(of_surplus)).ok();
        }
        if of_credit > none {
            let refunded = state.refunded.unwrap_or(none).checked_sub(change(of_credit)).ok();
            state.refunded = refunded.filter(|sum| *sum > none);
        }
        let has_money = matches!(state.books(), Books::Paid(_));
        let moved = of_surplus.checked_add(if has_money { of_credit } else { none }).ok()?;
        if moved > none {
            let movement = if is_refund { MovementKind::Refund } else { MovementKind::Correction };
            self.moved(movement, change(moved), None, Some(id.clone()));
        }
        if of_credit > none && self.state.status == OrderStatus::Succeeded {
            let is_it = |entry: &RefundEntry| entry.refund.chargeback && entry.refund.id() == id;
            let reason = match is_refund {
                true => self.state.refunds.iter().any(is_it).then(|| "chargeback".to_owned()),
                false => self.decision.reason.clone(),
            };
            let (refund_id, late) = (Some(id.clone()), !is_refund);
            self.emit(NewEvent { amount: of_credit, late, refund_id, reason, ..self.event(kind) });
            self.tell_sale(Some(id));
        }
        Some(())
    }
}
