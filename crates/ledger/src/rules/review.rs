//! Opening reviews, one for each matter, and what an order's reviews show about it.

use payloom_core::{Direction, Money, Status};

use super::directory::Origin;
use super::input::{Effect, NewEvent, Source};
use super::observation::{Observation, Says, Subject};
use super::state::{Books, ReviewEntry, State};
use super::step::Step;
use crate::model::{DoubtKind, EventKind, OrderStatus, ReviewKind};

impl Step<'_> {
    pub(super) fn open_review(&mut self, kind: ReviewKind, subject: Subject, of_doubt: bool) {
        let (amount, refund_id) = match &subject {
            Subject::Order(seen) => (seen.money().unwrap_or(self.state.amount), None),
            Subject::Refund(refund) => (refund.amount, Some(refund.id().to_owned())),
        };
        self.emit(NewEvent {
            amount,
            refund_id,
            reason: Some(kind.to_string()),
            review: Some(self.state.reviews.len()),
            ..self.event(EventKind::ReviewOpened)
        });
        let (reversals, was_paid) =
            (self.state.reversals, matches!(self.state.books(), Books::Paid(_)));
        let entry = ReviewEntry {
            kind,
            subject,
            reversals,
            was_paid,
            accepted: None,
            of_doubt,
            settled: false,
        };
        self.state.reviews.push(entry);
    }

    /// For a matter that one decision ends, however often and by whatever route it is told.
    pub(super) fn review_once(&mut self, kind: ReviewKind, seen: Observation) {
        let is_it = |review: &ReviewEntry| {
            let from = review.observation().map(Observation::origin);
            review.kind == kind
                && !self.state.has_outlived(review, &seen)
                && review.is_about(&seen, self.state.amount)
                && from.is_some_and(|from| self.directory.is_same_provider(from, seen.origin()))
        };
        if !self.state.reviews.iter().any(is_it) {
            self.open_review(kind, seen.into(), false);
        }
    }

    /// For a matter that is new again once it has been decided.
    pub(super) fn review_unless_open(&mut self, kind: ReviewKind, seen: Observation) {
        if !self.state.awaits_decision_on(&seen) {
            self.open_review(kind, seen.into(), false);
        }
    }

    /// Nothing that the provider says counts until a person has said whose order it is. They are
    /// shown the latest word.
    pub(super) fn review_earlier_order(&mut self, seen: Observation, source: Source) {
        if self.doubt_kind() == Some(DoubtKind::UnknownOutcome) {
            self.end_doubt();
        }
        if let Some(attempt) = &mut self.state.attempt {
            attempt.running = false;
        }
        match self.state.reviews.iter_mut().find(|review| review.asks_whose_it_is()) {
            Some(review) if source.is_answer() || seen.status.is_final() => {
                review.subject = seen.into()
            }
            Some(_) => {}
            None => self.open_review(ReviewKind::AlreadyExisted, seen.into(), false),
        }
    }

    pub(super) fn sale_is_short(&mut self, kept: Money, held: Money) {
        let Some(sale) = &self.state.sale else { return };
        let sink = Origin { name: &sale.sink, account: None };
        let sale = Observation::bare(sink, Direction::Payment, Status::Succeeded);
        let sale = Observation { amount: Some(kept), paid: Some(held), ..sale };
        self.open_review(ReviewKind::SaleShort, sale.into(), false);
    }

    /// Closes the open reviews that have nothing left to decide.
    pub(super) fn settle_reviews(&mut self, is_moot: impl Fn(&ReviewEntry) -> bool) {
        for (number, review) in self.state.reviews.iter_mut().enumerate() {
            if review.is_open() && is_moot(review) {
                review.settled = true;
                self.effects.push(Effect::ReviewClosed(number, self.decision.clone()));
            }
        }
    }
}

impl State {
    /// The reviews of what this order's own provider said about this very order, since its last
    /// reversal.
    fn reviews_of(&self, seen: &Observation) -> impl Iterator<Item = &ReviewEntry> {
        let current = self.reviews.iter().filter(|review| review.reversals == self.reversals);
        current.filter(move |review| {
            review.is_own()
                && review.is_about(seen, self.amount)
                && !self.has_outlived(review, seen)
        })
    }

    /// A failure means something new once money has moved, whatever was decided of one before.
    fn has_outlived(&self, review: &ReviewEntry, seen: &Observation) -> bool {
        let may_reverse = seen.says() == Says::Unpaid && matches!(self.books(), Books::Paid(_));
        may_reverse && !review.is_open() && !(review.was_paid && review.reversals == self.reversals)
    }

    pub(super) fn was_reviewed(&self, seen: &Observation) -> bool {
        self.reviews_of(seen).next().is_some()
    }

    pub(super) fn has_rejected(&self, seen: &Observation) -> bool {
        self.reviews_of(seen).any(|review| review.accepted == Some(false))
    }

    pub(super) fn awaits_decision_on(&self, seen: &Observation) -> bool {
        self.reviews_of(seen).any(|review| review.is_open() && !review.of_doubt)
    }

    /// Whether a review is open that has to be decided before the order can go on.
    pub(crate) fn awaits_person(&self) -> bool {
        let blocks = |review: &ReviewEntry| {
            !review.of_doubt
                && !matches!(
                    review.kind,
                    ReviewKind::SaleShort
                        | ReviewKind::PaidTwice
                        | ReviewKind::RefundedAfterFailure
                        | ReviewKind::UnknownStatus
                        | ReviewKind::NotInStatement
                )
        };
        self.reviews.iter().any(|review| review.is_open() && blocks(review))
    }

    pub(crate) fn asks_whose_it_is(&self) -> bool {
        self.reviews.iter().any(ReviewEntry::asks_whose_it_is)
    }

    /// Whether the provider has reported this very order paid with other money than was ordered.
    /// From then on only a person credits it.
    pub(super) fn is_held(&self) -> bool {
        self.status != OrderStatus::Succeeded && self.reviews.iter().any(ReviewEntry::holds)
    }

    /// Whether a review shows that the order's own provider has an order under this id. That stays
    /// true whatever a person decides.
    pub(super) fn was_seen_at_provider(&self) -> bool {
        let shows = |review: &ReviewEntry| {
            review.is_own()
                || matches!(review.kind, ReviewKind::AlreadyExisted | ReviewKind::WrongReference)
        };
        self.reviews.iter().any(shows)
    }

    /// Whether `failure` may be later than a success that a person has yet to decide.
    pub(super) fn may_undo_a_review(&self, failure: &Observation) -> bool {
        let undecided = self.reviews.iter().filter(|review| review.is_open() && review.is_own());
        undecided.filter_map(ReviewEntry::success).any(|success| {
            failure.finished_at.zip(success.finished_at).is_none_or(|(failed, paid)| failed >= paid)
        })
    }
}

impl ReviewEntry {
    pub(super) fn observation(&self) -> Option<&Observation> {
        match &self.subject {
            Subject::Order(seen) => Some(seen),
            Subject::Refund(_) => None,
        }
    }

    pub(super) fn success(&self) -> Option<&Observation> {
        self.observation().filter(|seen| seen.says() == Says::Paid)
    }

    /// Whether it is about what the order's own provider said of this very order.
    pub(super) fn is_own(&self) -> bool {
        use ReviewKind::*;
        match self.kind {
            WrongCurrency | WrongAmount | Underpaid | Overpaid | AmountChanged | Contradiction
            | PaidAfterFailure | UnknownStatus => self.observation().is_some(),
            WrongProvider | WrongDirection | WrongReference | AlreadyExisted | Unanswered
            | WrongRefund | DuplicateRefund | SaleShort | PaidTwice | RefundedAfterFailure
            | NotInStatement => false,
        }
    }

    pub(super) fn holds(&self) -> bool {
        use ReviewKind::{Overpaid, Underpaid, WrongAmount, WrongCurrency};
        matches!(self.kind, WrongCurrency | WrongAmount | Underpaid | Overpaid)
            && self.success().is_some()
    }

    /// Whether it asks how much was paid, which does not matter once the money has gone back.
    pub(super) fn is_about_the_sum(&self) -> bool {
        self.kind == ReviewKind::NotInStatement || (self.is_own() && self.success().is_some())
    }

    /// Whether it asks if the order is under way, which does not matter once it has ended.
    pub(super) fn is_about_progress(&self) -> bool {
        self.is_own()
            && self.observation().is_some_and(|seen| match seen.says() {
                Says::UnderWay => true,
                Says::UnknownWord => self.kind == ReviewKind::Contradiction,
                Says::Disputed | Says::Paid | Says::Unpaid => false,
            })
    }

    fn asks_whose_it_is(&self) -> bool {
        self.kind == ReviewKind::AlreadyExisted && self.is_open()
    }

    /// News that the provider dates later is a new matter. So is a wrong sum, where none was named.
    pub(super) fn is_about(&self, seen: &Observation, ordered: Money) -> bool {
        self.observation().is_some_and(|old| {
            let times = old.finished_at.zip(seen.finished_at);
            let terms = seen.amount.or(old.amount).unwrap_or(ordered);
            let names_sum = seen.says() == Says::Paid
                && old.paid.is_none()
                && seen.paid.is_some_and(|paid| paid != terms);
            old.is_like(seen)
                && !names_sum
                && (self.is_open() || times.is_none_or(|(old, new)| new <= old))
        })
    }
}
