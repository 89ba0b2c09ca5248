//! Comparing a payment's refunds with a statement's lines, which may name them by either id or by
//! none.

use payloom_core::{Decimal, LineKind, Money, StatementLine, Status};

use super::compare::Comparing;
use super::finding::{Finding, Matter, time_of};
use super::observation::{Naming, RefundObservation, bounded};
use super::state::{Books, State};
use crate::model::DifferenceKind::{self, AmountDiffers, RefundMissing, StatusDiffers};
use crate::model::RefundStatus;
use crate::time::{DAY, HOUR, Millis, is_date};

impl Comparing<'_> {
    /// A chargeback that leaves the payment standing is counted as a refund.
    pub(super) fn is_refund(&self, line: &StatementLine) -> bool {
        let state = self.state;
        if line.kind != LineKind::Reversal || state.is_payout() {
            return line.kind == LineKind::Refund;
        }
        let amount = state.in_its_currency(line.amount);
        let is_beside_refund = self.heading.refunds && line.refund_ref.is_some() && {
            let is_made =
                |it: &StatementLine| (it.kind, it.status) == (LineKind::Refund, Status::Succeeded);
            state.refunded.is_some() || self.lines.iter().any(is_made)
        };
        let mut paid = self.lines.iter().filter(|it| {
            it.kind != LineKind::Reversal
                && it.kind != LineKind::Refund
                && it.status == Status::Succeeded
        });
        let is_whole = amount.value().is_zero()
            || amount >= state.remaining()
            || paid.any(|it| it.amount.value() == amount.value());
        let refund = self.refund(line);
        let stands = match state.books() {
            Books::Paid(_) => !self.is_old_reversal(time_of(line)),
            Books::Open | Books::Unpaid => state.reversals == 0 && !refund.id().is_empty(),
        };
        let is_lost = line.status == Status::Succeeded && stands;
        let stem = self.stem(amount, time_of(line));
        let is_counted = refund.id().is_empty()
            && state
                .refunds
                .iter()
                .any(|it| it.refund.chargeback && it.refund.id().starts_with(&stem));
        is_counted
            || state.known_as(&refund).is_some()
            || (is_lost && (!is_whole || is_beside_refund))
    }

    pub(super) fn refunds(&mut self, places: &[usize]) {
        let mut listed: Vec<(usize, RefundObservation)> = Vec::new();
        // Of the lines for one refund the last has the last word, and a failure is final.
        let mut places = places.to_vec();
        places.sort_by_key(|&place| {
            let line = &self.lines[place];
            // A chargeback can be for more than remains, so it is counted last.
            let is_chargeback = line.kind == LineKind::Reversal;
            (is_chargeback, line.status.is_final(), line.status != Status::Succeeded, time_of(line))
        });
        for place in places {
            let refund = self.refund(&self.lines[place]);
            listed.retain(|(_, earlier)| !earlier.is_same(&refund));
            listed.push((place, refund));
        }
        // Those with an id claim their refunds first.
        let (mut named, nameless): (Vec<_>, Vec<_>) =
            listed.into_iter().partition(|(_, refund)| !refund.id().is_empty());
        for (_, refund) in &mut named {
            self.state.known_as(refund).into_iter().for_each(|known| refund.take_ids(known));
        }
        for (place, mut refund) in nameless.into_iter().filter(|(_, it)| !it.failed && !it.pending)
        {
            self.name(&mut refund, time_of(&self.lines[place]), &named);
            named.push((place, refund));
        }
        let claimed: Vec<_> =
            named.iter().filter_map(|(_, it)| self.state.refund_entry(it)).collect();
        let mut unnamed = self.state.unnamed();
        for (place, refund) in named {
            let entry = self.state.refund_entry(&refund);
            let mut booked = entry.and_then(|place| self.state.refunds[place].lost());
            let is_made = !refund.failed && !refund.pending;
            if is_made && self.state.known_as(&refund).is_none() && refund.amount.value() <= unnamed
            {
                unnamed -= refund.amount.value();
                booked = Some(refund.amount);
            } else if let Some(kind) = self.difference(&refund, time_of(&self.lines[place])) {
                let ledger_amount = self.state.known_as(&refund).map(|known| known.amount);
                let matter = Matter::Refund(refund, claimed.clone());
                self.result.findings.push(Finding {
                    kind,
                    place: Some(place),
                    matter,
                    ledger_amount,
                });
            }
            self.result.moved.extend(is_made.then_some((place, booked)));
        }
    }

    fn refund(&self, line: &StatementLine) -> RefundObservation {
        let id = |id: &Option<String>| id.as_deref().map(bounded);
        let amount = self.state.in_its_currency(line.amount);
        RefundObservation {
            refund_id: id(&line.refund_id),
            provider_ref: id(&line.refund_ref),
            failed: line.status.is_final() && line.status != Status::Succeeded,
            pending: !line.status.is_final(),
            chargeback: line.kind == LineKind::Reversal,
            naming: Naming::EitherId,
            ..RefundObservation::sent_to(self.heading.origin(), "", amount)
        }
    }

    /// How the id that is made up for such a line begins.
    fn stem(&self, amount: Money, at: Option<Millis>) -> String {
        format!("listed-{}-{}-", amount.value().normalize(), self.or_start(at).unwrap_or(0))
    }

    fn or_start(&self, at: Option<Millis>) -> Option<Millis> {
        at.or(self.heading.period.map(|(start, _)| start))
    }

    /// Gives a line with no id that of a refund which it could be, or else one of its own.
    fn name(
        &mut self,
        refund: &mut RefundObservation,
        at: Option<Millis>,
        taken: &[(usize, RefundObservation)],
    ) {
        let (state, amount) = (self.state, refund.amount);
        let is_free = |known: &RefundObservation| !taken.iter().any(|(_, it)| it.is_same(known));
        let stem = self.stem(amount, at);
        for number in 1.. {
            (refund.refund_id, refund.naming) = (Some(format!("{stem}{number}")), Naming::MadeUp);
            if is_free(refund) {
                break;
            }
        }
        let slack = if at.is_some_and(is_date) { DAY } else { HOUR };
        let at = self.or_start(at);
        let counted = state.refunds.iter().filter(|entry| {
            (entry.counted.is_some() || entry.waiting)
                && (!entry.unnamed && entry.refund.naming != Naming::MadeUp)
                && at.zip(entry.booked_at).is_none_or(|(at, booked)| at <= booked + slack)
                && at.zip(entry.listed_at).is_none_or(|(at, listed)| at == listed)
        });
        let open = state.tracked.iter().filter(|it| it.status.is_open()).map(|it| &it.refund);
        let mut like = counted.map(|entry| &entry.refund).chain(open);
        let like = like.find(|known| known.amount == amount && is_free(known));
        state.known_as(refund).or(like).into_iter().for_each(|known| refund.take_ids(known));
        let entry = state.refund_entry(refund).filter(|_| refund.naming != Naming::MadeUp);
        self.result
            .claims
            .extend(entry.filter(|&it| state.refunds[it].listed_at.is_none()).zip(at));
    }

    fn difference(&self, listed: &RefundObservation, at: Option<Millis>) -> Option<DifferenceKind> {
        let state = self.state;
        let entry = state.refund_entry(listed).map(|place| &state.refunds[place]);
        let tracked = state.tracked_place(listed).map(|place| &state.tracked[place]);
        let is_counted = entry.is_some_and(|entry| entry.counted.is_some() || entry.waiting);
        if listed.pending {
            let is_new = entry.is_none() && tracked.is_none_or(|it| it.given_up);
            return (is_new && self.heading.refunds).then_some(RefundMissing);
        }
        if listed.failed {
            let is_open = tracked.is_some_and(|it| it.status.is_open());
            return (is_counted || is_open).then_some(StatusDiffers);
        }
        // When the provider's word of its failure came.
        let failed_at = match (tracked, entry) {
            (Some(it), _) if it.status == RefundStatus::Failed && !it.given_up => {
                Some(it.changed_at)
            }
            (None, Some(it)) if it.refund.failed && it.refund.provider.is_some() => it.booked_at,
            _ => None,
        };
        match entry {
            Some(entry) if entry.waiting && entry.counted.is_none() => Some(RefundMissing),
            Some(entry) if is_counted => {
                let amounts = [Some(entry.refund.amount), entry.counted];
                (!amounts.contains(&Some(listed.amount))).then_some(AmountDiffers)
            }
            _ if failed_at.is_some() => (at > failed_at).then_some(StatusDiffers),
            Some(entry) if entry.refund.failed => Some(StatusDiffers),
            _ => (listed.amount.value() > Decimal::ZERO).then_some(RefundMissing),
        }
    }
}

impl State {
    fn known_as(&self, listed: &RefundObservation) -> Option<&RefundObservation> {
        let entry = self.refund_entry(listed).map(|place| &self.refunds[place].refund);
        entry.or_else(|| self.tracked_place(listed).map(|place| &self.tracked[place].refund))
    }
}

impl RefundObservation {
    fn take_ids(&mut self, known: &Self) {
        self.refund_id.clone_from(&known.refund_id);
        self.provider_ref = known.provider_ref.clone().or(self.provider_ref.take());
        self.naming = known.naming;
    }
}
