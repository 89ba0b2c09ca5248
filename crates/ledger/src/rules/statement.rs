//! What applying a statement does to an order.
//!
//! A line counts as a signed callback does, except that it alone overturns no outcome. Whatever it
//! does not settle is left with the workers or with a person.

use payloom_core::{StatementLine, Status};

use super::compare::{Comparison, compare};
use super::entry::Entry;
use super::finding::{Finding, Heading, Matter, time_of};
use super::input::{Effect, Source};
use super::observation::{Naming, Observation, RefundObservation, Says, Subject};
use super::state::Books;
use super::step::Step;
use crate::model::{ObservationSource, OrderStatus, Resolution, ReviewKind};
use crate::time::Millis;

impl Step<'_> {
    pub(super) fn apply_statement(&mut self, heading: &Heading, lines: &[StatementLine]) {
        if !self.state.belongs_in(heading, self.directory) {
            return;
        }
        let mut applied = Vec::new();
        // Each change may alter what the other lines mean, as a credit does for its refunds.
        let left = loop {
            let Comparison { findings, lists_success, claims, .. } =
                compare(self.state, heading, lines, self.directory, self.now);
            for (entry, at) in claims {
                self.state.refunds[entry].listed_at = Some(at);
            }
            if lists_success {
                self.settle_reviews(|review| review.kind == ReviewKind::NotInStatement);
            }
            let is_new = |it: &&Finding| it.resolution(self.state, lines) == Resolution::Open;
            let Some(finding) = findings.iter().find(is_new) else { break findings };
            self.state.seen.push(finding.fingerprint(self.state, lines) as u32);
            applied.push(finding.place);
            self.apply_finding(finding, heading, lines);
        };
        for finding in left.iter().filter(|finding| applied.contains(&finding.place)) {
            match finding.matter.subject().filter(|_| self.state.standing().is_none()) {
                // It has had its own review. A contradiction would be about the wrong payment.
                Some(_) if matches!(finding.matter, Matter::Another(_)) => {}
                Some(Subject::Order(seen)) => {
                    self.review_unless_open(ReviewKind::Contradiction, *seen)
                }
                Some(Subject::Refund(seen)) => self.review_refund(ReviewKind::WrongRefund, seen),
                None => {}
            }
            self.state.differs = true;
            let difference = Box::new(finding.difference(self.state, heading, lines));
            self.effects.push(Effect::Differs(finding.fingerprint(self.state, lines), difference));
        }
    }

    fn apply_finding(&mut self, finding: &Finding, heading: &Heading, lines: &[StatementLine]) {
        let line = finding.place.map(|place| &lines[place]);
        let cause = match line.and_then(|line| line.number) {
            Some(number) => format!("{}, line {number}", heading.name),
            None => heading.name.clone(),
        };
        let entry = match finding.matter.subject() {
            Some(subject) => Entry::Observed(ObservationSource::Statement, subject),
            None => Entry::Unlisted { account: self.state.account.clone() },
        };
        let first = self.effects.len();
        self.effects.push(Effect::History(entry, Some(cause.clone())));
        match finding.matter.clone() {
            Matter::Outcome(seen) => {
                let was_open = self.state.books() == Books::Open;
                self.listed_outcome(*seen);
                if was_open && self.state.status == OrderStatus::Succeeded {
                    self.state.listed_at =
                        line.filter(|it| it.provider_ref.is_none()).and_then(time_of);
                }
            }
            Matter::Reversal(seen) => {
                let was_open = self.state.books() == Books::Open;
                self.listed_outcome(*seen);
                // So that the news of its success, should that come late, is known to be old.
                self.state.reversals += u32::from(was_open && self.state.books() == Books::Unpaid);
            }
            Matter::Unclear(_) => {}
            Matter::Another(seen) => self.observe(*seen, Source::Callback),
            Matter::Refund(refund, claimed) => {
                self.listed_refund(refund, claimed, line.and_then(time_of))
            }
            Matter::Unlisted if self.state.queryable => {}
            Matter::Unlisted => {
                let mut seen =
                    Observation::bare(heading.origin(), self.state.direction, Status::Failed);
                seen.amount = Some(self.state.sum_paid());
                self.open_review(ReviewKind::NotInStatement, seen.into(), false);
            }
        }
        // Whatever the line says, more may have happened since.
        self.ask();
        for effect in &mut self.effects[first..] {
            if let Effect::Event(event) = effect {
                event.reason.get_or_insert_with(|| cause.clone());
            }
        }
    }

    fn listed_outcome(&mut self, seen: Observation) {
        self.note_sum(&seen);
        let state = &*self.state;
        let is_waiting = matches!(state.status, OrderStatus::Pending | OrderStatus::Expired);
        let is_before_failure =
            state.failure.is_some_and(|(_, at)| seen.finished_at <= at.or(Some(state.changed_at)));
        match (seen.says(), state.books()) {
            // It may be an attempt that failed, and a failure invites paying again.
            (Says::Unpaid, Books::Open)
                if state.queryable && (state.is_payout() || !is_waiting) => {}
            // It may be an earlier order under the same id.
            (_, Books::Open) if state.queryable && state.attempt.is_some() => {}
            (_, Books::Open) => self.observe(seen, Source::Callback),
            (Says::Paid, Books::Paid(_)) => self.success(seen),
            // It may have come and gone unseen.
            (Says::Paid, Books::Unpaid)
                if state.queryable && state.is_payout() && is_before_failure => {}
            _ if state.queryable => self.observe(seen, Source::Callback),
            (Says::Paid, Books::Unpaid)
                if state.is_payout() || self.wrong_money(&seen).is_some() =>
            {
                self.success(seen);
            }
            _ => self.review_unless_open(ReviewKind::Contradiction, seen),
        }
    }

    /// `claimed` are the refunds that other lines account for, so this is not one of those.
    fn listed_refund(
        &mut self,
        refund: RefundObservation,
        claimed: Vec<usize>,
        at: Option<Millis>,
    ) {
        let can_ask = self.directory.provider(self.state.origin()).is_some_and(|it| it.refunds);
        // A failure frees the amount to be refunded again.
        if refund.failed && can_ask && self.state.tracked_place(&refund).is_some() {
            return;
        }
        // With no id it may as well be the whole of an earlier, smaller payment.
        if refund.chargeback && refund.naming == Naming::MadeUp {
            return self.review_refund(ReviewKind::WrongRefund, refund);
        }
        let was_counted = self.state.counted_of(&refund).is_some();
        self.other_refunds = claimed;
        self.hear_refund(refund.clone(), Source::Callback, None);
        self.other_refunds.clear();
        if let Some(entry) =
            self.state.refund_entry(&refund).filter(|_| !was_counted && at.is_some())
        {
            let booked_at = &mut self.state.refunds[entry].booked_at;
            *booked_at = at.min(*booked_at);
        }
    }
}
