//! What a query's answer, or the lack of one, does to an order.

use payloom_core::Status;

use super::directory::{Directory, Origin};
use super::input::{Answer, Query, Source};
use super::observation::{Observation, Says};
use super::schedule::{expiry, future, stale_at};
use super::state::{Books, State};
use super::step::Step;
use crate::model::{DoubtKind, EventKind, OrderStatus};
use crate::time::{Millis, after};

impl State {
    /// A hint counts from the order's own provider, or from any if that is not configured: it may
    /// have been renamed.
    pub(crate) fn heeds_hint(&self, from: Origin<'_>, directory: &Directory) -> bool {
        let is_lost = || directory.provider(self.origin()).is_none();
        self.queryable
            && !self.disowned
            && (directory.is_same_provider(from, self.origin()) || is_lost())
    }

    /// A query that is owed and has not begun will see whatever a hint is about.
    pub(crate) fn will_see_hint(&self, now: Millis) -> bool {
        self.queries.owed() && self.queries.asked_at.max(self.queries.last_at) <= now
    }
}

impl Step<'_> {
    pub(super) fn hinted(&mut self) {
        self.ask();
        // No worker will ever ask.
        if self.directory.provider(self.state.origin()).is_none() {
            self.raise_doubt(DoubtKind::Unanswered);
        }
    }

    pub(super) fn queried(&mut self, query: Query, answer: Answer) {
        if self.state.disowned {
            return;
        }
        let at = query.started_at;
        let is_fresh = query.revision == self.state.revision;
        if !matches!(answer, Answer::None) {
            self.rewind();
            self.state.queries.not_before = None;
        }
        self.state.queries.last_at = at;
        self.state.doubt.iter_mut().for_each(|doubt| doubt.since = doubt.since.min(self.now));
        let is_usable = self.is_usable(&answer);
        match answer {
            // Only the create's reply can say whether this is an earlier order.
            Answer::Found(seen)
                if seen.says() == Says::Paid && self.state.is_creating(self.now) =>
            {
                return;
            }
            // The order changed meanwhile, so whatever was owed is still owed.
            Answer::Found(seen) if !is_fresh => return self.observe(*seen, Source::Reply),
            Answer::NotFound if !is_fresh => return,
            Answer::Found(seen) if is_usable => self.answered(query, Some(*seen)),
            Answer::NotFound if is_usable => self.answered(query, None),
            Answer::Found(seen) => self.unanswered(at, Some(*seen), true),
            Answer::NotFound => self.unanswered(at, None, true),
            Answer::None => self.unanswered(at, None, false),
        }
        let can_tell = is_usable || !self.state.queryable;
        if can_tell && is_fresh && expiry(self.state).is_some_and(|expiry| at >= expiry) {
            self.set_status(OrderStatus::Expired);
            self.emit(self.event(EventKind::PaymentExpired));
        }
    }

    fn is_usable(&self, answer: &Answer) -> bool {
        let state = &*self.state;
        let contradicted = self.doubt_kind() == Some(DoubtKind::Contradicted);
        match (answer, state.books()) {
            (Answer::None, _) => false,
            (Answer::Found(_), Books::Open) => true,
            (Answer::Found(seen), Books::Paid(_) | Books::Unpaid) => {
                seen.says() != Says::UnknownWord
            }
            // A provider may forget a payment that nobody paid. It does not forget money.
            (Answer::NotFound, Books::Open) => match &state.attempt {
                Some(attempt) => attempt.went_to(self.endpoint()) && !attempt.id_was_taken,
                None => !state.is_payout() || state.provider_ref.is_none(),
            },
            (Answer::NotFound, Books::Paid(_)) => state.paid_elsewhere.is_some(),
            (Answer::NotFound, Books::Unpaid) => !contradicted,
        }
    }

    fn answered(&mut self, query: Query, seen: Option<Observation>) {
        let at = query.started_at;
        let queries = &mut self.state.queries;
        (queries.failures, queries.answered) = (0, queries.answered.max(query.asked));
        if self.doubt_kind() == Some(DoubtKind::Unanswered) {
            self.end_doubt();
        }
        let agreed_since = self.state.doubt.as_ref().and_then(|doubt| doubt.agreed_since);
        let run_since = agreed_since.or(self.state.queries.calm_since);
        let mut is_calm = true;
        match seen {
            Some(seen) => {
                let seen = self.with_sum(seen);
                self.observe(seen.clone(), Source::Answer(at));
                is_calm = self.agrees(&seen) || !self.is_doubted_by(&seen);
            }
            None => self.absent(at),
        }
        if is_calm {
            self.calm(at);
        }
        // A doubt that answers are on their way to settling needs nobody, however old it is.
        let Some(doubt) = &self.state.doubt else { return };
        let wavers = run_since.is_some() && doubt.agreed_since != run_since;
        let is_stuck = match is_calm {
            true => self.state.is_contradicted_later(),
            false => wavers || self.state.believed_at(self.settings).is_none(),
        };
        if is_stuck {
            self.review_if_overdue(at);
        }
    }

    /// Whether `seen` has been left standing against the books, and not passed to a person.
    fn is_doubted_by(&self, seen: &Observation) -> bool {
        self.doubt_kind() == Some(DoubtKind::Contradicted) && !self.state.awaits_decision_on(seen)
    }

    /// An answer agrees with the books. Enough of those end the checking, and dismiss a doubt.
    fn calm(&mut self, at: Millis) {
        let state = &mut *self.state;
        if let Some(doubt) = &mut state.doubt {
            doubt.agreed_since = None;
        }
        if !state.queries.checking || state.queries.owed() {
            return;
        }
        let since = *state.queries.calm_since.get_or_insert(at);
        let stands = state.is_contradicted_later();
        if at >= after(since, self.settings.stale_after) && !stands {
            (state.queries.checking, state.queries.calm_since) = (false, None);
            if self.doubt_kind() == Some(DoubtKind::Contradicted) {
                self.end_doubt();
            }
            self.review_stray_refunds();
        }
    }

    /// One "not found" may be a slip, so it takes two to fail an order whose create was lost.
    fn absent(&mut self, at: Millis) {
        self.doubt_the_create();
        let is_stale = stale_at(self.state, self.settings).is_some_and(|stale| at >= stale);
        let awaits_person = self.state.awaits_person();
        let Some(attempt) = self.state.attempt.as_mut().filter(|_| is_stale && !awaits_person)
        else {
            return;
        };
        if at >= after(*attempt.absent_since.get_or_insert(at), self.settings.confirm_after) {
            self.fail(Status::Failed, Some("the provider never received the order".to_owned()));
        }
    }

    /// `replied` is for a reply that was of no use, such as one in a word that we do not know.
    fn unanswered(&mut self, at: Millis, seen: Option<Observation>, replied: bool) {
        self.doubt_the_create();
        let state = &mut *self.state;
        if state.queryable {
            state.queries.failures = state.queries.failures.saturating_add(1);
        }
        // An open order shows as open, and one that nobody has said anything about is not in doubt.
        let is_open = state.status.is_open() && state.books() == Books::Open;
        let is_denied = replied && (is_open || state.status == OrderStatus::Succeeded);
        if seen.is_some() || is_denied || (!is_open && state.queries.checking) {
            state.queries.checking |= !is_open;
            let doubt = self.raise_doubt(DoubtKind::Unanswered);
            if doubt.kind == DoubtKind::Unanswered && seen.is_some() {
                doubt.against = seen.map(Box::new);
            }
        }
        self.review_if_overdue(at);
    }

    /// A create that was cut short by a crash has reported no failure.
    fn doubt_the_create(&mut self) {
        if self.state.status == OrderStatus::Unknown && !self.state.is_creating(self.now) {
            self.raise_doubt(DoubtKind::UnknownOutcome);
        }
    }

    fn review_if_overdue(&mut self, at: Millis) {
        let due = self.state.doubt.as_ref().map(|it| after(it.since, self.settings.review_after));
        if due.is_some_and(|due| at >= due) && !self.state.awaits_person() {
            self.review_doubt();
        }
    }

    /// Providers refuse calls from a clock that is far out. So after an answer ours is right, and a
    /// stored time from the future was written by one that was not.
    fn rewind(&mut self) {
        let (now, state) = (self.now, &mut *self.state);
        let limit = future(now, self.settings);
        if state.created_at > limit {
            state.expires_at =
                state.expires_at.map(|at| at.min(after(now, self.settings.payment_lifetime)));
        }
        let mut times = vec![&mut state.created_at, &mut state.changed_at, &mut state.updated_at];
        times.extend(&mut state.queries.calm_since);
        if let Some(doubt) = &mut state.doubt {
            times.extend([&mut doubt.since].into_iter().chain(&mut doubt.agreed_since));
        }
        if let Some(attempt) = &mut state.attempt {
            times.extend([&mut attempt.since].into_iter().chain(&mut attempt.absent_since));
            let latest = after(limit, self.settings.create_timeout);
            attempt.until = attempt.until.min(latest);
            attempt.earlier_until = attempt.earlier_until.map(|until| until.min(latest));
        }
        times.into_iter().filter(|time| **time > limit).for_each(|time| *time = now);
    }
}
