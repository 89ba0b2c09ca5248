//! What replies, callbacks and queries do to a refund that can be asked about.
//!
//! At such a provider a refund only moves on: from pending to succeeded, and from either to failed.
//! So news of it needs no weighing. Whatever is behind what the ledger has is old.

use payloom_core::Money;

use super::input::{NewEvent, RefundAnswers, Source};
use super::observation::{Naming, RefundObservation, Subject};
use super::schedule::future;
use super::state::{ReviewEntry, State};
use super::step::Step;
use super::tracked::TrackedRefund;
use crate::model::RefundStatus::{Failed, Pending, Refused, Succeeded, Unknown};
use crate::model::{Doubt, DoubtKind, EventKind, ReviewKind};
use crate::time::{Millis, after, timestamp};

/// How many times the provider must deny a refund, half of `stale_after` apart. A step of our clock
/// can shorten one of the two gaps, and a provider with no signed times would not notice it.
const ABSENCES: usize = 3;

impl Step<'_> {
    /// A provider's word on a refund, by any route.
    pub(super) fn hear_refund(
        &mut self,
        seen: RefundObservation,
        source: Source,
        reason: Option<String>,
    ) {
        let state = &*self.state;
        let is_ours = seen.origin().is_some_and(|origin| self.is_ours(origin));
        let can_ask = self.directory.provider(state.origin()).is_some_and(|it| it.refunds);
        if source.is_answer() && (state.disowned || state.asks_whose_it_is()) {
            return;
        }
        let is_this_orders = is_ours && !state.is_payout() && !state.is_not_named_by(&seen);
        if !is_this_orders || !can_ask || state.disowned {
            if !seen.pending {
                self.refund(seen);
            }
            return;
        }
        let place = state.tracked_place(&seen).unwrap_or_else(|| {
            self.state.tracked.push(TrackedRefund::new(seen.clone(), Unknown, self.now));
            self.state.tracked.len() - 1
        });
        // A callback may have named it by the provider's id alone, before we knew that id.
        let later = self.state.tracked.split_off(place + 1).into_iter();
        self.state.tracked.extend(later.filter(|other| !other.refund.is_same(&seen)));
        let tracked = &mut self.state.tracked[place];
        let old = &mut tracked.refund;
        old.provider_ref = old.provider_ref.take().or(seen.provider_ref.clone());
        old.refund_id = old.refund_id.take().or(seen.refund_id.clone());
        let seen = RefundObservation { refund_id: old.refund_id.clone(), ..seen };
        // The shop was told that nothing went back, and may have refunded it again.
        let is_surprise =
            tracked.given_up || (tracked.status == Refused && old.amount == seen.amount);
        if is_surprise || matches!(tracked.status, Unknown | Refused) {
            old.amount = seen.amount;
            tracked.set_status(Pending, self.now);
        }
        tracked.doubt_since = None;
        let status = tracked.status;
        self.settle_reviews(|it| it.kind == ReviewKind::Unanswered && it.is_about_refund_of(&seen));
        match status {
            Failed if !seen.failed => self.failure_is_contradicted(place, seen.clone(), source),
            _ if seen.failed => self.fail_refund(place, source, reason, is_surprise),
            _ if seen.pending => {}
            _ if seen.unknown_word.is_some() && source == Source::Callback => self.ask(),
            _ if seen.unknown_word.is_some() => self.refund(seen.clone()),
            _ => {
                if status != Succeeded {
                    self.state.tracked[place].set_status(Succeeded, self.now);
                }
                self.refund(seen.clone());
            }
        }
        if is_surprise && !seen.failed {
            self.open_review(ReviewKind::RefundedAfterFailure, Subject::Refund(seen), false);
        }
    }

    fn fail_refund(
        &mut self,
        place: usize,
        source: Source,
        reason: Option<String>,
        was_told: bool,
    ) {
        let is_settled = self.is_past_lag(place, source);
        let tracked = &mut self.state.tracked[place];
        let (is_news, is_ours) = (tracked.status != Failed, tracked.sent.is_some());
        let made = RefundObservation { failed: false, pending: false, ..tracked.refund.clone() };
        if is_news {
            tracked.set_status(Failed, self.now);
            tracked.reason.clone_from(&reason);
        } else if is_settled {
            tracked.contradicted = false;
        } else {
            // A person may have overruled this very failure.
            return;
        }
        let was_counted = self.state.counted_of(&made).is_some();
        self.decision.reason = reason;
        match self.state.refund_entry(&made) {
            Some(entry) => self.uncount_refund(entry),
            None if is_ours => {}
            // The shop may have recorded it as made, under another id.
            None => {
                self.refund(RefundObservation { failed: true, unknown_word: None, ..made.clone() })
            }
        }
        self.settle_reviews(|it| it.is_about_refund_of(&made) && !it.says_refund_failed());
        if is_news && is_ours && !was_counted && !was_told {
            self.tell_refund_failed(place);
        }
    }

    fn tell_refund_failed(&mut self, place: usize) {
        let TrackedRefund { refund, reason, .. } = &self.state.tracked[place];
        let (amount, refund_id, reason) =
            (refund.amount, Some(refund.id().to_owned()), reason.clone());
        self.emit(NewEvent { amount, refund_id, reason, ..self.event(EventKind::RefundFailed) });
    }

    /// It is most likely old news. If answers still say so once no lag could explain it, a person is
    /// asked.
    fn failure_is_contradicted(&mut self, place: usize, seen: RefundObservation, source: Source) {
        let is_settled = self.is_past_lag(place, source);
        self.state.tracked[place].contradicted = !is_settled;
        if is_settled && !seen.pending {
            self.review_refund(ReviewKind::Contradiction, seen);
        }
    }

    fn is_past_lag(&self, place: usize, source: Source) -> bool {
        let changed_at = self.state.tracked[place].changed_at;
        matches!(source, Source::Answer(at) if at >= after(changed_at, self.settings.stale_after))
    }

    /// What a query that began at `at` left unsaid, once all that it said has been heard.
    pub(super) fn refunds_queried(&mut self, at: Millis, answers: RefundAnswers) {
        let (now, settings) = (self.now, self.settings);
        for place in 0..self.state.tracked.len() {
            let tracked = &mut self.state.tracked[place];
            tracked.rewind(now, future(now, settings), settings.create_timeout);
            let is_heard = answers.found.iter().any(|(seen, _)| seen.is_same(&tracked.refund));
            if is_heard
                || !tracked.is_watched()
                || tracked.is_sending(now)
                || tracked.changed_at > at
            {
                continue;
            }
            let is_absent = answers.absent.iter().any(|id| id == tracked.refund.id());
            if tracked.status == Failed {
                tracked.contradicted &=
                    !is_absent && at < after(tracked.changed_at, settings.horizon);
                continue;
            }
            let doubt_since = *tracked.doubt_since.get_or_insert(now);
            let sent = tracked.sent.as_mut().filter(|sent| at >= sent.until && !sent.may_end_late);
            if let Some(sent) = sent.filter(|_| is_absent && tracked.status == Unknown) {
                let is_apart = |last: &Millis| at >= after(*last, settings.stale_after / 2);
                if sent.absences.last().is_none_or(is_apart) {
                    sent.absences.push(at);
                }
                if sent.absences.len() >= ABSENCES {
                    self.give_up_refund(
                        place,
                        Some("the provider never received the refund".into()),
                    );
                }
            } else if at >= after(doubt_since, settings.review_after) {
                let refund = RefundObservation { pending: true, ..tracked.refund.clone() };
                self.review_refund(ReviewKind::Unanswered, refund);
            }
        }
        if let Some(total) = answers.total {
            self.state.total_due = None;
            total.into_iter().for_each(|total| self.compare_total(total, at));
        }
    }

    fn give_up_refund(&mut self, place: usize, reason: Option<String>) {
        let tracked = &mut self.state.tracked[place];
        tracked.set_status(Failed, self.now);
        (tracked.given_up, tracked.reason) = (true, reason);
        let (refund, is_ours) = (tracked.refund.clone(), tracked.sent.is_some());
        self.settle_reviews(|review| review.is_about_refund_of(&refund));
        if is_ours && self.state.counted_of(&refund).is_none() {
            self.tell_refund_failed(place);
        }
    }

    /// A person has looked up a refund that the provider gave no answer about.
    pub(super) fn decide_unanswered_refund(&mut self, refund: RefundObservation, was_made: bool) {
        let Some(place) = self.state.tracked_place(&refund) else { return };
        if !was_made {
            return self.give_up_refund(place, self.decision.reason.clone());
        }
        let tracked = &mut self.state.tracked[place];
        tracked.set_status(Succeeded, self.now);
        let made =
            RefundObservation { pending: false, unknown_word: None, ..tracked.refund.clone() };
        self.accept_refund(made, true);
    }
}

impl TrackedRefund {
    /// A stored time later than `limit` was written by a clock that was wrong.
    fn rewind(&mut self, now: Millis, limit: Millis, create_timeout: std::time::Duration) {
        let mut times = vec![&mut self.changed_at];
        times.extend(&mut self.doubt_since);
        if let Some(sent) = &mut self.sent {
            sent.absences.retain(|at| *at <= limit);
            sent.until = sent.until.min(after(limit, create_timeout));
            times.push(&mut sent.since);
        }
        times.into_iter().filter(|time| **time > limit).for_each(|time| *time = now);
    }
}

impl State {
    pub(super) fn tracked_place(&self, refund: &RefundObservation) -> Option<usize> {
        self.tracked.iter().position(|tracked| tracked.refund.is_same(refund))
    }

    pub(super) fn was_sent_by_us(&self, refund: &RefundObservation) -> bool {
        self.tracked_place(refund).is_some_and(|place| self.tracked[place].sent.is_some())
    }

    /// Those that are open, and also those that succeeded once somebody says that something changed,
    /// or the provider's `total` is not what is counted.
    pub(crate) fn refunds_to_ask_about(
        &self,
        total: Option<Money>,
    ) -> impl Iterator<Item = &RefundObservation> {
        let has_changed =
            self.queries.checking || total.is_some_and(|total| Some(total) != self.refunded);
        let may_have_failed = move |it: &TrackedRefund| {
            // The payment's own answer shows any other that a callback or query has named.
            let is_named = it.refund.refund_id.is_some() || it.refund.naming != Naming::ShopsId;
            it.status == Succeeded && is_named && has_changed
        };
        let due = self.tracked.iter().filter(move |it| it.is_watched() || may_have_failed(it));
        due.map(|tracked| &tracked.refund)
    }

    pub(crate) fn has_open_refund(&self) -> bool {
        self.tracked.iter().any(|tracked| tracked.status.is_open())
    }

    /// The order's own doubt, or else its capture's, or the oldest of a refund's.
    pub(crate) fn shown_doubt(&self) -> Option<Doubt> {
        if let Some(doubt) = &self.doubt {
            let reported = doubt.against.clone().map(|seen| seen.reported());
            return Some(Doubt { kind: doubt.kind, since: timestamp(doubt.since), reported });
        }
        if let Some(since) = self.open_capture().and_then(|capture| capture.doubt_since) {
            let (kind, since) = (DoubtKind::UnknownOutcome, timestamp(since));
            return Some(Doubt { kind, since, reported: None });
        }
        let doubted = self.tracked.iter().filter_map(|it| Some((it.doubt_since?, it)));
        let (since, tracked) = doubted.min_by_key(|(since, _)| *since)?;
        let kind = match tracked.status {
            Unknown => DoubtKind::UnknownOutcome,
            _ => DoubtKind::Unanswered,
        };
        let reported = RefundObservation { pending: true, ..tracked.refund.clone() }.reported();
        Some(Doubt { kind, since: timestamp(since), reported: Some(reported) })
    }
}

impl ReviewEntry {
    fn is_about_refund_of(&self, refund: &RefundObservation) -> bool {
        matches!(&self.subject, Subject::Refund(it) if it.is_same(refund))
    }

    fn says_refund_failed(&self) -> bool {
        matches!(&self.subject, Subject::Refund(it) if it.failed)
    }
}
