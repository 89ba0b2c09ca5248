//! What schema 2 can work out from an order that schema 1 stored.

use std::collections::{BTreeMap, BTreeSet};

use payloom_core::{Decimal, Money};
use serde::Deserialize;

use super::books::negated;
use super::entry::Entry;
use super::observation::{Observation, Says};
use super::sale::SaleBook;
use super::state::{Books, Doubt, State};
use crate::model::{DoubtKind, EventKind, MovementKind, OrderEvent, OrderStatus, ReviewKind};
use crate::time::Millis;

/// The parts of schema 1's state that schema 2 keeps elsewhere.
#[derive(Default, Deserialize)]
pub(crate) struct Schema1 {
    contested: Option<Box<Observation>>,
    sale: Option<Sale>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Sale {
    /// Reported as paid, and not taken back.
    standing: bool,
    cancelled: bool,
    declined: Option<String>,
}

/// Fills in `state`, and gives the order's movements with their times.
/// `events` is `None` if the order has been pruned, and may have lost some.
pub(crate) fn upgrade(
    state: &mut State,
    old: &Schema1,
    events: Option<&[OrderEvent]>,
) -> Vec<(Millis, Entry)> {
    if let Some(against) = old.contested.clone() {
        let doubt = Doubt::new(DoubtKind::Contradicted, state.queries.asked_at);
        state.doubt = Some(Doubt { against: Some(against), ..doubt });
    } else if state.status == OrderStatus::Unknown {
        state.doubt = Some(Doubt::new(DoubtKind::UnknownOutcome, state.changed_at));
    }
    let elsewhere = state.reviews.iter().filter(|review| {
        matches!(review.kind, ReviewKind::WrongProvider | ReviewKind::WrongDirection)
            && (review.accepted, review.reversals) == (Some(true), state.reversals)
    });
    let mut elsewhere = elsewhere.filter_map(|review| review.success());
    state.paid_elsewhere =
        elsewhere.find(|it| it.provider_ref != state.provider_ref).cloned().map(Box::new);
    state.queries.checking = state.queries.owed();
    let mut movements =
        events.map_or_else(|| from_totals(state), |events| from_events(state, events));
    if let Some(received) = uncredited(state) {
        state.received = Some(received);
        movements.push((state.updated_at, success(state, state.remaining())));
    }
    movements
}

/// Money that a review shows to have come, unless a later one shows it to have gone back.
fn uncredited(state: &State) -> Option<Money> {
    let current = state.reviews.iter().filter(|review| review.reversals == state.reversals);
    let gone = current.clone().any(|review| {
        review.accepted == Some(true)
            && review.observation().is_some_and(|it| it.says() == Says::Unpaid)
    });
    let held =
        current.filter(|review| review.holds()).filter_map(|review| review.success()?.money());
    held.reduce(|a, b| if b > a { b } else { a }).filter(|_| state.is_held() && !gone)
}

impl SaleBook {
    /// Adds a payment, as schema 1 stored it.
    pub(crate) fn enter(&mut self, state: &State, old: &Schema1) {
        let Some(sale) = &old.sale else { return };
        let remaining = state.remaining();
        if state.paid.is_some() {
            let credited = matches!(state.books(), Books::Paid(_));
            let kept = if credited { remaining.value() } else { Decimal::ZERO };
            self.kept.insert(state.order_id.clone(), Money::new(kept, remaining.currency()));
            let refunded_whole = credited && kept.is_zero();
            self.round =
                self.round.saturating_add(state.reversals).saturating_add(refunded_whole.into());
        }
        let counted = state.refunds.iter().filter(|entry| entry.counted.is_some());
        self.refund_ids.extend(counted.map(|entry| entry.refund.id().to_owned()));
        self.closed |= sale.cancelled || (sale.declined.is_some() && state.paid.is_some());
        self.held = self.held.or(sale.standing.then_some(remaining)).filter(|_| !self.closed);
        self.to_decline = self.to_decline.take().or(sale.declined.clone()).filter(|_| !self.closed);
    }

    pub(crate) fn has_several_payments(&self) -> bool {
        self.kept.len() > 1
    }

    /// Works out what schema 1 left the sink holding, from the movements of all the sale's payments,
    /// oldest first. It reported a payment only while no other stood, and a payment's refunds only
    /// once that one stood alone.
    pub(crate) fn retrace(&mut self, movements: &[(String, Entry)]) {
        let mut standing = BTreeMap::<&str, (Decimal, Vec<(&str, Money)>)>::new();
        let (mut held, mut told) = (None, BTreeSet::new());
        for (order_id, entry) in movements.iter().filter(|(id, _)| self.kept.contains_key(id)) {
            let Entry::Moved { kind, amount, refund_id, .. } = entry else { continue };
            if *kind == MovementKind::Payment && standing.is_empty() {
                held = Some(*amount);
            }
            let (kept, refunds) = standing.entry(order_id).or_default();
            *kept = kept.saturating_add(amount.value());
            refunds.extend(refund_id.as_deref().map(|id| (id, *amount)));
            if *kept <= Decimal::ZERO {
                standing.remove(order_id.as_str());
            }
            let alone = standing.values().filter(|_| standing.len() == 1);
            for (id, refund) in alone.flat_map(|(_, refunds)| refunds) {
                let left = held.and_then(|held: Money| held.checked_add(*refund).ok());
                if told.insert(*id) {
                    held = left.filter(|left| left.value() > Decimal::ZERO).or(held);
                }
            }
        }
        self.held = self.held.map(|otherwise| held.unwrap_or(otherwise));
    }
}

fn from_events(state: &State, events: &[OrderEvent]) -> Vec<(Millis, Entry)> {
    let movements = events.iter().filter_map(|event| {
        let (back, refund_id) = (negated(event.amount), event.refund_id.clone());
        let entry = match event.kind {
            EventKind::PaymentSucceeded | EventKind::PayoutSucceeded => {
                success(state, event.amount)
            }
            EventKind::Refunded => moved(state, MovementKind::Refund, back, refund_id),
            EventKind::Reversed => moved(state, MovementKind::Reversal, back, None),
            _ => return None,
        };
        Some((event.created_at.as_millisecond(), entry))
    });
    let mut movements: Vec<_> = movements.collect();
    // Only the last success's fee is known.
    let with_fee = movements.iter_mut().rev().filter_map(|(_, entry)| match entry {
        Entry::Moved { fee: fee @ Some(_), .. } => Some(fee),
        _ => None,
    });
    with_fee.skip(1).for_each(|fee| *fee = None);
    movements
}

/// The times are the nearest that the order still has.
fn from_totals(state: &State) -> Vec<(Millis, Entry)> {
    let Some(paid) = state.paid else { return Vec::new() };
    let reversed = state.status != OrderStatus::Succeeded;
    let paid_at = if reversed { state.created_at } else { state.changed_at };
    let refunded_at = if reversed { state.changed_at } else { state.updated_at };
    let refunds = state.refunds.iter().filter_map(|entry| {
        let (amount, id) = (negated(entry.counted?), entry.refund.id().to_owned());
        Some((refunded_at, moved(state, MovementKind::Refund, amount, Some(id))))
    });
    let reversal = moved(state, MovementKind::Reversal, negated(state.remaining()), None);
    let reversal = reversed.then_some((state.changed_at, reversal));
    [(paid_at, success(state, paid))].into_iter().chain(refunds).chain(reversal).collect()
}

fn success(state: &State, amount: Money) -> Entry {
    let kind = if state.is_payout() { MovementKind::Payout } else { MovementKind::Payment };
    moved(state, kind, amount, None)
}

fn moved(state: &State, kind: MovementKind, amount: Money, refund_id: Option<String>) -> Entry {
    let fee = state.fee.filter(|_| matches!(kind, MovementKind::Payment | MovementKind::Payout));
    let amount = if state.is_payout() { negated(amount) } else { amount };
    Entry::Moved { kind, amount, fee, refund_id, migrated: true }
}
