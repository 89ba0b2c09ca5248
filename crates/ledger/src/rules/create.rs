//! When a create may be sent, and what its failure proves.

use std::time::Duration;

use payloom_core::Direction;

use super::input::Effect;
use super::state::Attempt;
use super::step::Step;
use crate::model::OrderStatus;
use crate::time::{Millis, after};

/// What `RepeatableCreates` promises.
const REPEAT_WINDOW: Duration = Duration::from_secs(3600);

impl Step<'_> {
    pub(super) fn send(&mut self, repeatable: bool) {
        let previous = self.state.attempt.as_ref();
        let earlier_until = match self.state.status {
            _ if self.state.in_review() => return,
            OrderStatus::Refused if !self.state.was_seen_at_provider() => None,
            OrderStatus::Unknown
                if previous.is_none_or(|a| repeatable && a.is_recent(self.now)) =>
            {
                previous.map(Attempt::last_signed)
            }
            _ => return,
        };
        let number = previous.map_or(1, |attempt| attempt.number.wrapping_add(1));
        let since = previous.filter(|_| earlier_until.is_some()).map_or(self.now, |a| a.since);
        self.state.attempt = Some(Attempt {
            number,
            running: true,
            since,
            until: after(self.now, self.settings.create_timeout),
            earlier_until,
        });
        if self.state.direction == Direction::Payment {
            let lifetime = after(self.now, self.settings.payment_lifetime);
            self.state.expires_at = self.state.queryable.then_some(lifetime);
        }
        self.state.status = OrderStatus::Unknown;
        self.state.reason = None;
        self.revise();
        self.effects.push(Effect::Send { attempt: number });
    }

    pub(super) fn create_failed(&mut self, number: u32, not_applied: bool, reason: String) {
        let latest = |attempt: &&mut Attempt| attempt.number == number && attempt.running;
        let Some(attempt) = self.state.attempt.as_mut().filter(latest) else {
            return;
        };
        attempt.running = false;
        attempt.until = self.now;
        // A repeat may be refused because an earlier call took the balance.
        if not_applied && attempt.earlier_until.is_none() {
            self.set_status(OrderStatus::Refused);
        }
        self.state.reason = Some(reason);
    }
}

impl Attempt {
    fn is_recent(&self, now: Millis) -> bool {
        now < after(self.since, REPEAT_WINDOW)
    }

    pub(super) fn last_signed(&self) -> Millis {
        self.until.max(self.earlier_until.unwrap_or(Millis::MIN))
    }
}
