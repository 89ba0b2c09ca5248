//! What a person's decision on a review does.

use payloom_core::Status;

use super::input::{Effect, Source};
use super::observation::{Observation, RefundObservation, Says, Subject, differ};
use super::state::{Books, ReviewEntry};
use super::step::Step;
use crate::error::{self, Result};
use crate::model::{OrderStatus, ReviewKind, ReviewStatus};

impl Step<'_> {
    pub(super) fn decide(&mut self, number: usize, accept: bool) -> Result<()> {
        let Some(review) = self.state.reviews.get_mut(number) else {
            return Err(error::damaged("a review is missing from its order"));
        };
        match review.status() {
            ReviewStatus::Open => review.accepted = Some(accept),
            _ if review.accepted == Some(accept) => return Ok(()),
            ReviewStatus::Settled => {
                return Err(error::conflict("this review was settled by later news of its order"));
            }
            status => return Err(error::conflict(format!("this review was already {status}"))),
        }
        let ReviewEntry { kind, subject, of_doubt, .. } = review.clone();
        let is_own = review.is_own();
        self.effects.push(Effect::ReviewClosed(number, self.decision.clone()));
        // The person has looked the order up. Only a create's outcome stays unknown whatever they say.
        if of_doubt && self.state.status != OrderStatus::Unknown {
            self.end_doubt();
            let queries = &mut self.state.queries;
            (queries.checking, queries.calm_since, queries.answered) = (false, None, queries.asked);
        }
        match (kind, subject, accept) {
            (
                ReviewKind::SaleShort | ReviewKind::PaidTwice | ReviewKind::RefundedAfterFailure,
                ..,
            ) => {}
            (ReviewKind::Unanswered, Subject::Refund(refund), _) => {
                self.decide_unanswered_refund(refund, accept)
            }
            (ReviewKind::NotInStatement, _, true) => {
                self.take_back(Status::Failed, self.decision.reason.clone())
            }
            (ReviewKind::AlreadyExisted, Subject::Order(seen), true) => self.adopt(*seen),
            (ReviewKind::AlreadyExisted, _, false) => self.disown(),
            (ReviewKind::DuplicateRefund, Subject::Refund(refund), false) => {
                self.merge_refund(refund)
            }
            (_, Subject::Refund(refund), true) => {
                self.accept_refund(refund, kind == ReviewKind::DuplicateRefund)
            }
            (_, Subject::Order(seen), true) => self.accept(*seen, is_own),
            (_, Subject::Order(_) | Subject::Refund(_), false) => {}
        }
        if self.state.received.is_some() && !self.state.awaits_person() {
            // Never a payout: the money has left, and a failure invites paying again.
            if self.state.status.is_open() && !self.state.is_payout() {
                self.fail(Status::Failed, self.decision.reason.clone());
            }
            // A running total of refunds was not compared while the review was open.
            if self.directory.provider(self.state.origin()).is_some_and(|it| it.refunds) {
                self.ask();
            }
        }
        Ok(())
    }

    fn accept(&mut self, seen: Observation, is_own: bool) {
        let (status, reason) = (self.state.status, self.decision.reason.clone());
        let credited = status == OrderStatus::Succeeded;
        let (extra, is_same_payment) = (self.extra(&seen), is_own || self.has_our_reference(&seen));
        match (seen.says(), self.state.books()) {
            (Says::Paid, Books::Paid(sum)) if credited && is_same_payment => {
                let paid = seen.money().filter(|_| !self.agrees(&seen));
                if let Some(paid) = paid.filter(|&paid| paid != sum) {
                    self.correct(&seen, paid);
                    self.ask();
                }
            }
            // Unless it is the payment that a person marked, it is a second one.
            (Says::Paid, _) if credited && self.state.marked_from.is_none() => {
                self.add_extra(&seen)
            }
            (Says::Paid, _) if credited => {
                self.credit_from(&seen, is_same_payment);
                self.state.marked_from = None;
            }
            (Says::Paid, _) => {
                if !is_same_payment {
                    self.set_received_aside();
                }
                // What was said against this money while it was not credited still stands.
                let doubt =
                    self.state.doubt.take_if(|doubt| !doubt.reviewed && doubt.against.is_some());
                self.credit_from(&seen, is_same_payment);
                self.credit(&seen, None);
                self.state.doubt =
                    doubt.filter(|it| it.against.as_ref().is_some_and(|it| !self.agrees(it)));
                // The money may have gone back while the review was open.
                if is_own {
                    self.ask();
                }
            }
            (Says::Unpaid, _) if extra.is_some() => {
                extra.and_then(|it| self.remove_extra(it)).unwrap_or_default()
            }
            // That another attempt failed says nothing of the money that has come.
            (Says::Unpaid, Books::Paid(_))
                if !is_same_payment
                    && !self.is_credited_elsewhere(&seen)
                    && differ(&seen.provider_ref, &self.state.provider_ref) => {}
            (Says::Unpaid, Books::Paid(_)) => {
                self.note_failure(&seen);
                self.take_back(seen.status, reason);
                // The provider may be trying it again, and the shop is about to.
                if self.state.is_payout() && self.state.queryable {
                    self.ask();
                }
            }
            (Says::Unpaid, Books::Open) if status.is_open() => self.fail(seen.status, reason),
            (Says::Unpaid, Books::Open | Books::Unpaid) => {}
            (Says::UnderWay | Says::UnknownWord | Says::Disputed, Books::Open) => {
                // An unanswered doubt has no word from the provider to apply.
                let shows_order = seen.raw_status.is_some();
                if shows_order && matches!(status, OrderStatus::Unknown | OrderStatus::Refused) {
                    self.adopt_reference(&seen);
                    self.set_status(OrderStatus::Pending);
                }
            }
            (Says::UnderWay, Books::Paid(_) | Books::Unpaid) if is_own => self.reopen(),
            (
                Says::UnderWay | Says::UnknownWord | Says::Disputed,
                Books::Paid(_) | Books::Unpaid,
            ) => {}
        }
    }

    /// Notes which payment the order is credited for.
    fn credit_from(&mut self, seen: &Observation, is_same_payment: bool) {
        self.adopt_reference(seen);
        let is_here = self.is_ours(seen.origin()) && seen.direction == self.state.direction;
        self.state.paid_elsewhere = (!is_here && !is_same_payment).then(|| Box::new(seen.clone()));
    }

    /// The order that the provider had already is this one.
    fn adopt(&mut self, seen: Observation) {
        if matches!(self.state.status, OrderStatus::Unknown | OrderStatus::Refused) {
            self.set_status(OrderStatus::Pending);
        }
        self.observe(seen, Source::Reply);
        self.ask();
    }

    /// It is another order, so ours was never made, and never can be under this id.
    fn disown(&mut self) {
        let reason = self.decision.reason.clone();
        match self.state.books() {
            Books::Paid(_) => self.take_back(Status::Failed, reason),
            Books::Open => self.fail(Status::Failed, reason),
            Books::Unpaid => {}
        }
        self.end_doubt();
        self.state.disowned = true;
        // Nothing more is asked about it.
        let open = self.state.tracked.iter().filter(|it| it.status.is_open());
        for refund in open.map(|it| it.refund.clone()).collect::<Vec<_>>() {
            self.review_refund(
                ReviewKind::Unanswered,
                RefundObservation { pending: true, ..refund },
            );
        }
    }
}
