//! News that disagrees with an order's outcome.
//!
//! Callbacks come in any order and queries lag, so one piece of news overturns nothing. It puts the
//! order in doubt. Answers that agree, apart in time, settle that, or in the end a person does.

use std::time::Duration;

use payloom_core::Status;

use super::input::Source;
use super::observation::{Observation, Says};
use super::state::{Books, Doubt, ReviewEntry, State};
use super::step::Step;
use crate::model::{DoubtKind, ReviewKind};
use crate::settings::Settings;
use crate::time::{Millis, after};

/// When a piece of news was true, beside the outcome that the books have.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Age {
    /// The provider's own times make it the older.
    Earlier,
    /// The provider's own times make it the newer.
    Later,
    /// It has no time, and the order is known to have been so before.
    Superseded,
    Unknown,
}

impl State {
    fn age_of(&self, seen: &Observation) -> Age {
        let failed_at = self.failure.and_then(|(_, at)| at);
        let (outcome_at, was_so_before, was_so_at) = match (seen.says(), self.books()) {
            (Says::Unpaid, Books::Paid(_)) => (self.paid_at, self.failure.is_some(), failed_at),
            // A success that only a person marked has no word of the provider's.
            (Says::Paid, Books::Unpaid) => {
                (failed_at, self.reversals > 0 && self.raw_status.is_some(), self.paid_at)
            }
            // The first word on the sum is news, whatever its time.
            (Says::Paid, Books::Paid(_)) if self.assumed => (None, self.was_reviewed(seen), None),
            (Says::Paid, Books::Paid(_)) => (self.paid_at, self.was_reviewed(seen), None),
            // Every order was once under way.
            (Says::UnderWay, _) => (None, true, None),
            _ => (None, false, None),
        };
        match (seen.finished_at, outcome_at) {
            (Some(at), Some(outcome_at)) if at > outcome_at => Age::Later,
            (Some(at), Some(outcome_at)) if at < outcome_at => Age::Earlier,
            // A provider may give every status of an order the same time.
            (Some(at), None) if was_so_at >= Some(at) => Age::Earlier,
            (Some(_), None) if was_so_at.is_some() => Age::Unknown,
            _ if was_so_before => Age::Superseded,
            _ => Age::Unknown,
        }
    }

    /// Whether a signed callback is dated after what the books have. No old answer can dismiss that.
    pub(super) fn is_contradicted_later(&self) -> bool {
        let against = self.doubt.as_ref().filter(|it| it.signed).and_then(|it| it.against.as_ref());
        against.is_some_and(|seen| self.age_of(seen) == Age::Later)
    }

    /// When answers that go on agreeing with the doubt will be believed, if ever.
    pub(crate) fn believed_at(&self, settings: &Settings) -> Option<Millis> {
        let doubt = self.doubt.as_ref()?;
        let wait = match self.age_of(doubt.against.as_ref()?) {
            Age::Earlier => return None,
            Age::Later if doubt.signed => Duration::ZERO,
            Age::Later | Age::Unknown => settings.confirm_after,
            Age::Superseded => settings.stale_after,
        };
        Some(after(doubt.agreed_since?, wait))
    }
}

impl Step<'_> {
    pub(super) fn contradict(&mut self, seen: Observation, source: Source) {
        if self.state.awaits_decision_on(&seen) {
            return self.ask_unless_answered(source);
        }
        if !self.state.queryable {
            return self.contradict_with_no_query(seen);
        }
        let age = self.state.age_of(&seen);
        if !source.is_answer() && (seen.says() == Says::UnderWay || age == Age::Earlier) {
            // It is old. But a payout may have been tried again, and a provider's times be wrong.
            if seen.says() != Says::UnderWay
                || (self.state.is_payout() && source == Source::Callback)
            {
                self.ask();
            }
            return;
        }
        let is_first = !self.state.was_reviewed(&seen);
        let is_news = is_first && matches!(age, Age::Later | Age::Unknown);
        let is_less = self.state.received.is_some() && seen.money() < self.state.received;
        let (payout, elsewhere) = (self.state.is_payout(), self.state.paid_elsewhere.is_some());
        match (seen.says(), self.state.books()) {
            // A person decides these in any case, so they hear at once.
            (Says::Paid, books) if is_news && !is_less && (payout || books != Books::Unpaid) => {
                self.ask_unless_answered(source);
                self.success(seen);
            }
            (Says::Unpaid, Books::Paid(_)) if elsewhere => {
                self.review_unless_open(ReviewKind::Contradiction, seen);
            }
            // The shop may be about to send this payout another way.
            (Says::UnderWay, Books::Unpaid) if is_first => {
                self.weigh(seen, source);
                self.review_doubt();
            }
            _ => self.weigh(seen, source),
        }
    }

    pub(super) fn ask_unless_answered(&mut self, source: Source) {
        if !source.is_answer() {
            self.ask();
        }
    }

    /// Adds a voice to the doubt, and acts once enough have agreed.
    fn weigh(&mut self, seen: Observation, source: Source) {
        let (age, stands) = (self.state.age_of(&seen), self.state.is_contradicted_later());
        self.ask_unless_answered(source);
        (self.state.queries.checking, self.state.queries.calm_since) = (true, None);
        // A person who was asked about a silence is asked afresh about what has now been said.
        if self.doubt_kind() == Some(DoubtKind::Unanswered) {
            self.settle_reviews(|review| review.of_doubt);
            self.raise_doubt(DoubtKind::Unanswered).reviewed = false;
        }
        let doubt = self.raise_doubt(DoubtKind::Contradicted);
        doubt.kind = DoubtKind::Contradicted;
        if age == Age::Earlier || !doubt.against.as_ref().is_some_and(|it| it.is_like(&seen)) {
            doubt.agreed_since = None;
            // An answer that lags behind such a callback takes nothing from it.
            if stands && (age == Age::Earlier || !seen.status.is_final()) {
                return;
            }
            (doubt.against, doubt.signed) = (None, false);
        }
        doubt.signed |= source == Source::Callback;
        if doubt.against.as_ref().is_none_or(|it| it.finished_at <= seen.finished_at) {
            doubt.against = Some(Box::new(seen.clone()));
        }
        let Source::Answer(at) = source else { return };
        doubt.agreed_since.get_or_insert(at);
        if self.state.believed_at(self.settings).is_some_and(|from| at >= from) {
            self.believe(seen);
        }
    }

    fn believe(&mut self, seen: Observation) {
        match seen.says() {
            Says::Paid => {
                self.end_doubt();
                self.success(seen);
            }
            Says::Unpaid => {
                self.note_failure(&seen);
                self.state.raw_status = seen.raw_status;
                self.take_back(seen.status, seen.reason);
            }
            // Only a person opens an order again.
            Says::UnderWay | Says::Disputed | Says::UnknownWord => {
                let ordered = self.state.amount;
                let is_other =
                    |review: &ReviewEntry| review.of_doubt && !review.is_about(&seen, ordered);
                if self.state.reviews.iter().any(|review| review.is_open() && is_other(review)) {
                    self.settle_reviews(is_other);
                    self.raise_doubt(DoubtKind::Contradicted).reviewed = false;
                }
                self.review_doubt();
            }
        }
    }

    /// Nobody can be asked but a person.
    fn contradict_with_no_query(&mut self, seen: Observation) {
        let state = &*self.state;
        let (age, says) = (state.age_of(&seen), seen.says());
        // A provider may give every status of an order the same time.
        let known_failure = state.failure == Some((seen.status, seen.finished_at))
            && state.paid_at != seen.finished_at;
        let is_repeat = seen.finished_at.is_some() && (known_failure || state.was_reviewed(&seen));
        if says == Says::UnderWay || is_repeat {
            return;
        }
        if state.was_reviewed(&seen) {
            // It may be a repeat of what a person has decided, so it does not call them back at once.
            let doubt = self.raise_doubt(DoubtKind::Contradicted);
            doubt.against = Some(Box::new(seen));
            return;
        }
        // A person who failed a payment had looked at all that happened until then.
        let predates_mark =
            state.marked_from.is_some() && seen.finished_at <= Some(state.changed_at);
        let was_paid_before = state.books() == Books::Unpaid && state.reversals > 0;
        let is_old = age == Age::Earlier
            || was_paid_before
            || (predates_mark && state.books() == Books::Unpaid && !state.is_payout());
        match says {
            Says::UnknownWord => self.review_unless_open(ReviewKind::UnknownStatus, seen),
            Says::Paid if !is_old => self.success(seen),
            Says::Paid | Says::Unpaid | Says::UnderWay | Says::Disputed => {
                self.review_unless_open(ReviewKind::Contradiction, seen);
            }
        }
    }

    /// Keeps a doubt that there is already, with its age.
    pub(super) fn raise_doubt(&mut self, kind: DoubtKind) -> &mut Doubt {
        let doubt = self.state.doubt.get_or_insert(Doubt::new(kind, self.now));
        doubt.since = doubt.since.min(self.now);
        doubt
    }

    pub(super) fn doubt_kind(&self) -> Option<DoubtKind> {
        self.state.doubt.as_ref().map(|doubt| doubt.kind)
    }

    pub(super) fn end_doubt(&mut self) {
        self.state.doubt = None;
        self.settle_reviews(|review| review.of_doubt);
    }

    /// Hands the doubt to a person, once. Answers may still settle it first.
    pub(super) fn review_doubt(&mut self) {
        let Some(doubt) = self.state.doubt.as_mut().filter(|doubt| !doubt.reviewed) else { return };
        doubt.reviewed = true;
        let against = doubt.against.clone().map(|seen| *seen);
        let state = &*self.state;
        let seen = against
            .unwrap_or_else(|| Observation::bare(state.origin(), state.direction, Status::Unknown));
        let kind = match seen.says() {
            Says::UnknownWord if seen.raw_status.is_none() => ReviewKind::Unanswered,
            Says::UnknownWord => ReviewKind::UnknownStatus,
            Says::Paid | Says::Unpaid | Says::UnderWay | Says::Disputed => {
                ReviewKind::Contradiction
            }
        };
        self.open_review(kind, seen.into(), true);
    }
}
