//! When an order next needs a worker.

use payloom_core::Direction;

use super::state::{Attempt, Dispute, State};
use crate::model::OrderStatus;
use crate::settings::{Settings, back_off};
use crate::time::{Millis, after, between};

pub(crate) fn next_poll(state: &State, settings: &Settings) -> Option<Millis> {
    if !state.queryable {
        return expiry(state);
    }
    let queries = &state.queries;
    let last = queries.last_at.max(state.changed_at);
    let age = between(state.changed_at, last);

    let asked = queries.owed().then(|| {
        let most = settings.poll_max.max(settings.hint_gap);
        let wait = back_off(settings.hint_gap, most, queries.failures.saturating_add(1));
        after(queries.last_at, wait).max(queries.asked_at)
    });
    let soon = after(last, (age / 2).min(settings.poll_max).max(settings.poll_min));
    let horizon = after(state.changed_at, settings.horizon);
    let routine = if state.status.is_open() || state.dispute == Dispute::Open {
        Some(soon)
    } else if state.status == OrderStatus::Refused {
        // One answer, in case a code that we took for a refusal was not one.
        let unanswered = last == state.changed_at || (queries.failures > 0 && last < horizon);
        (state.direction == Direction::Payout && unanswered).then_some(soon)
    } else if state.status == OrderStatus::Succeeded {
        None
    } else {
        (last < horizon).then(|| after(last, age.max(settings.watch_min)).min(horizon))
    };
    let stale = stale_at(state, settings).filter(|&at| at > last);
    [asked, routine, stale, expiry(state)].into_iter().flatten().min()
}

/// When the payment expires, unless a dispute or a person has yet to decide it.
pub(super) fn expiry(state: &State) -> Option<Millis> {
    let waiting = matches!(state.status, OrderStatus::Pending | OrderStatus::Processing);
    state.expires_at.filter(|_| waiting && !state.is_held())
}

/// From this time, "not found" proves that no create arrived or ever will.
pub(super) fn stale_at(state: &State, settings: &Settings) -> Option<Millis> {
    let attempt = state.attempt.as_ref().filter(|_| state.status == OrderStatus::Unknown);
    attempt.map(Attempt::last_signed).map(|at| after(at, settings.stale_after))
}
