//! When a create may be sent, and what its reply or failure proves.

use std::time::Duration;

use payloom_core::Status;

use super::input::{Effect, Source};
use super::observation::Observation;
use super::state::Attempt;
use super::step::Step;
use crate::model::{DoubtKind, OrderStatus, ReviewKind};
use crate::time::{Millis, after, before};

/// What `RepeatableCreates` promises.
const REPEAT_WINDOW: Duration = Duration::from_secs(3600);

impl Step<'_> {
    pub(super) fn send(&mut self, repeatable: bool) {
        let (previous, endpoint) = (self.state.attempt.as_ref(), self.endpoint());
        let may_repeat = |earlier: &Attempt| {
            repeatable
                && self.now < after(earlier.since, REPEAT_WINDOW)
                && earlier.went_to(endpoint)
        };
        let unknown = match self.state.status {
            _ if self.state.awaits_person() => return,
            OrderStatus::Refused if !self.state.was_seen_at_provider() => None,
            OrderStatus::Unknown if previous.is_none_or(may_repeat) => previous,
            _ => return,
        };
        let starts_afresh = unknown.is_none();
        let number = previous.map_or(1, |attempt| attempt.number.wrapping_add(1));
        self.state.attempt = Some(Attempt {
            number,
            running: true,
            since: unknown.map_or(self.now, |earlier| earlier.since),
            until: after(self.now, self.settings.create_timeout),
            earlier_until: unknown.map(Attempt::last_signed),
            endpoint: endpoint.map(str::to_owned),
            id_was_taken: unknown.is_some_and(|earlier| earlier.id_was_taken),
            absent_since: None,
        });
        if starts_afresh {
            self.state.attempt_digests.clear();
        }
        self.state.resent = number > 1;
        if !self.state.is_payout() {
            let lifetime = after(self.now, self.settings.payment_lifetime);
            self.state.expires_at = self.state.queryable.then_some(lifetime);
        }
        self.state.status = OrderStatus::Unknown;
        self.state.reason = None;
        self.revise();
        self.effects.push(Effect::Send { attempt: number });
    }

    /// `existed` counts only from a call that no other of ours can have come before.
    pub(super) fn created(&mut self, number: u32, seen: Observation, existed: bool) {
        if existed && self.was_overtaken(number) {
            return self.review_once(ReviewKind::AlreadyExisted, seen);
        }
        if let Some(attempt) = &mut self.state.attempt {
            attempt.id_was_taken |= existed && attempt.is_only(number);
        }
        self.observe(seen, Source::Reply);
    }

    pub(super) fn create_failed(
        &mut self,
        number: u32,
        not_applied: bool,
        existed: bool,
        reason: String,
    ) {
        if (not_applied || existed) && self.was_overtaken(number) {
            let state = &*self.state;
            let paid = state.status == OrderStatus::Succeeded;
            let status = if paid { Status::Succeeded } else { Status::Unknown };
            let seen = Observation::bare(state.origin(), state.direction, status);
            return self.review_once(ReviewKind::AlreadyExisted, seen);
        }
        let latest = |attempt: &&mut Attempt| attempt.number == number && attempt.running;
        let Some(attempt) = self.state.attempt.as_mut().filter(latest) else {
            return;
        };
        attempt.running = false;
        attempt.id_was_taken |= existed && attempt.is_only(number);
        // Unless the clock has gone back since the call began.
        if self.now >= before(attempt.until, self.settings.create_timeout) {
            attempt.until = self.now;
        }
        // A repeat may be refused because an earlier call took the balance.
        if not_applied && attempt.earlier_until.is_none() {
            self.set_status(OrderStatus::Refused);
        } else {
            self.raise_doubt(DoubtKind::UnknownOutcome);
        }
        self.state.reason = Some(reason);
    }

    /// Whether a query or callback came before the reply to the only create, and was taken to be
    /// about the order that it made.
    fn was_overtaken(&self, number: u32) -> bool {
        let state = &*self.state;
        number == 1 && !state.resent && state.attempt.is_none() && state.provider_ref.is_some()
    }

    /// Whether `seen` is about an order that the provider had before our first create.
    pub(super) fn is_earlier_order(&self, seen: &Observation) -> bool {
        let state = &*self.state;
        let Some((attempt, sent_at)) = state.attempt.as_ref().zip(state.not_before()) else {
            // A callback was waiting for this id when the order was recorded to be sent.
            return state.status == OrderStatus::Unknown;
        };
        // The margin is for the difference between the two clocks.
        let is_old = |at: Millis| at < before(sent_at, self.settings.stale_after);
        attempt.id_was_taken || seen.created_at.into_iter().chain(seen.finished_at).any(is_old)
    }

    /// Any create may have been sent again since the backup, and anything may have happened.
    pub(super) fn restored(&mut self) {
        let endpoint = self.endpoint().map(str::to_owned);
        if let Some(attempt) = &mut self.state.attempt
            && (self.state.queryable || self.state.status == OrderStatus::Unknown)
        {
            (attempt.running, attempt.absent_since) = (false, None);
            (attempt.until, attempt.earlier_until) = (self.now, Some(self.now));
            attempt.endpoint = attempt.endpoint.take().or(endpoint);
            self.set_status(OrderStatus::Unknown);
            self.raise_doubt(DoubtKind::UnknownOutcome);
        }
        self.refunds_restored();
        self.ask();
    }

    /// Where calls about this order now go.
    pub(super) fn endpoint(&self) -> Option<&'_ str> {
        self.directory.provider(self.state.origin())?.endpoint.as_deref()
    }
}

impl Attempt {
    fn is_only(&self, number: u32) -> bool {
        self.number == number && self.earlier_until.is_none()
    }

    /// Another server, even under the same merchant id, knows nothing of these calls.
    pub(super) fn went_to(&self, endpoint: Option<&str>) -> bool {
        self.endpoint.is_none() || self.endpoint.as_deref() == endpoint
    }

    pub(super) fn last_signed(&self) -> Millis {
        self.until.max(self.earlier_until.unwrap_or(Millis::MIN))
    }
}
