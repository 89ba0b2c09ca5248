//! When an order next needs a worker.

use std::time::Duration;

use super::state::{Attempt, Books, Dispute, State};
use crate::model::OrderStatus;
use crate::settings::{Settings, back_off};
use crate::time::{Millis, after, between};

/// A stored time later than this was written by a clock that was wrong.
pub(crate) fn future(now: Millis, settings: &Settings) -> Millis {
    after(now, settings.lease.max(Duration::from_secs(60)))
}

pub(crate) fn next_poll(state: &State, settings: &Settings, now: Millis) -> Option<Millis> {
    let unreviewed = state.doubt.as_ref().filter(|doubt| !doubt.reviewed && !state.awaits_person());
    let review = unreviewed.map(|doubt| after(doubt.since.min(now), settings.review_after));
    if !state.queryable {
        return expiry(state).into_iter().chain(review).min();
    }
    if state.disowned {
        return None;
    }
    let (changed_at, queries) = (state.changed_at.min(now), &state.queries);
    let last = queries.last_at.min(now).max(changed_at);
    let deadlines = [review, stale_at(state, settings), expiry(state), state.believed_at(settings)];
    let absent_since = state.attempt.as_ref().and_then(|attempt| attempt.absent_since);
    let second_look = absent_since.map(|since| after(since, settings.confirm_after));
    let deadlines = deadlines.into_iter().chain([second_look]).flatten();
    // One that passed without an answer is left to the other waits, or a worker would spin.
    let deadline = deadlines.filter(|&at| at > queries.last_at.min(now)).min();
    let routine = routine(state, settings, changed_at, last);
    let waits = [deadline, check(state, settings, now), routine, refunds(state, settings, now)];
    let due = waits.into_iter().flatten().min()?;
    Some(due.max(asked_end(state, settings, now).unwrap_or(due)))
}

/// The first of the `recheck` times that is later than `since`, and than the order's last query.
pub(crate) fn next_recheck(
    state: &State,
    settings: &Settings,
    since: Millis,
    now: Millis,
) -> Option<Millis> {
    if state.status != OrderStatus::Succeeded || !state.queryable || state.disowned {
        return None;
    }
    let (queries, last) = (&state.queries, state.queries.last_at.min(now));
    let times = || settings.recheck.iter().map(|&wait| after(state.changed_at.min(now), wait));
    // A query that failed does not use one up.
    let missed = times().filter(|&at| at <= last && queries.failures > 0).max();
    let retry = missed
        .filter(|&at| last < after(at, settings.horizon))
        .map(|_| after(last, back_off(settings.watch_min, settings.horizon / 7, queries.failures)));
    let due = times().chain(retry).filter(|&at| at > last.max(since)).min()?;
    Some(due.max(asked_end(state, settings, now).unwrap_or(due)))
}

/// A re-check that is due later than this was set by a clock that was wrong.
pub(crate) fn latest_recheck(now: Millis, settings: &Settings) -> Millis {
    let waits = settings.recheck.iter().chain([&settings.horizon, &settings.retry_max]);
    after(future(now, settings), waits.max().copied().unwrap_or_default())
}

/// The end of a wait that the provider asked for.
fn asked_end(state: &State, settings: &Settings, now: Millis) -> Option<Millis> {
    // No wait is longer than `retry_max`, so one that ends later was set by a wrong clock.
    let latest = after(future(now, settings), settings.retry_max);
    state.queries.not_before.filter(|&end| end <= latest)
}

/// The next query of an order that somebody has said may have changed.
fn check(state: &State, settings: &Settings, now: Millis) -> Option<Millis> {
    let queries = &state.queries;
    let (last, most) = (queries.last_at.min(now), settings.poll_max.max(settings.hint_gap));
    if queries.owed() || (queries.checking && queries.failures > 0) {
        let wait = back_off(settings.hint_gap, most, queries.failures.saturating_add(1));
        return Some(after(last, wait).max(queries.asked_at.min(now)));
    }
    if !queries.checking {
        return None;
    }
    let doubted_since = state.doubt.as_ref().map(|doubt| doubt.since);
    let since = queries.calm_since.or(doubted_since).unwrap_or(last).min(now);
    let end = Some(after(since, settings.stale_after)).filter(|&end| end > last);
    // The change has been seen, so only another could be hiding behind it.
    if doubted_since.is_none() && state.changed_at >= since && end.is_some() {
        return end;
    }
    let wait = (between(since, last) * 7).max(settings.hint_gap * 4).min(most);
    Some(after(last, wait).min(end.unwrap_or(Millis::MAX)))
}

/// The next query for the sake of a refund.
fn refunds(state: &State, settings: &Settings, now: Millis) -> Option<Millis> {
    let last = state.queries.last_at.min(now);
    let watched = state.tracked.iter().filter(|refund| refund.is_watched());
    let polls = watched.map(|refund| soon(settings, refund.changed_at.min(now), last));
    let total = state.total_due.map(|due| match due > last {
        true => due.min(after(now, settings.stale_after)),
        false => soon(settings, due, last),
    });
    polls.chain(total).min()
}

/// The next poll of something that has been open since `since`.
fn soon(settings: &Settings, since: Millis, last: Millis) -> Millis {
    let last = last.max(since);
    after(last, (between(since, last) / 2).min(settings.poll_max).max(settings.poll_min))
}

/// The next query of an order that nobody has said anything about.
fn routine(state: &State, settings: &Settings, changed_at: Millis, last: Millis) -> Option<Millis> {
    let (age, failing) = (between(changed_at, last), state.queries.failures > 0);
    let soon = soon(settings, changed_at, last);
    let horizon = after(changed_at, settings.horizon);
    // Only an answer ends the watch, and a query that failed does not use up a long wait.
    let wait = age.max(settings.watch_min);
    let watch = match failing {
        true => Some(after(last, back_off(settings.watch_min, wait, state.queries.failures))),
        false => (last < horizon).then(|| after(last, wait).min(horizon)),
    };
    match state.status {
        _ if state.dispute == Dispute::Open => Some(soon),
        OrderStatus::Unknown
        | OrderStatus::Pending
        | OrderStatus::Processing
        | OrderStatus::Authorized
        | OrderStatus::Disputed => Some(soon),
        // One answer, in case a code that we took for a refusal was not one.
        OrderStatus::Refused if !state.is_payout() => None,
        OrderStatus::Refused if last < horizon => (last == changed_at || failing).then_some(soon),
        OrderStatus::Succeeded => {
            watch.filter(|_| state.marked_from.is_some() || state.paid_elsewhere.is_some())
        }
        OrderStatus::Refused
        | OrderStatus::Failed
        | OrderStatus::Cancelled
        | OrderStatus::Expired
        | OrderStatus::Reversed => watch,
    }
}

/// When the payment expires, unless it is under way, or a dispute or a person has yet to decide it.
pub(super) fn expiry(state: &State) -> Option<Millis> {
    let waiting = state.status == OrderStatus::Pending;
    state.expires_at.filter(|_| waiting && state.books() == Books::Open && !state.is_held())
}

/// From this time, "not found" shows that no create arrived or ever will.
pub(super) fn stale_at(state: &State, settings: &Settings) -> Option<Millis> {
    let attempt = state.attempt.as_ref().filter(|_| state.status == OrderStatus::Unknown);
    attempt.map(Attempt::last_signed).map(|at| after(at, settings.stale_after))
}
