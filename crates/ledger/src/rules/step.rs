//! One input being applied to one order.

use super::directory::{Directory, Origin};
use super::input::{Decision, Effect, NewEvent};
use super::observation::Observation;
use super::state::State;
use crate::model::{DoubtKind, EventKind, OrderStatus};
use crate::settings::Settings;
use crate::time::Millis;

pub(super) struct Step<'a> {
    pub(super) state: &'a mut State,
    pub(super) now: Millis,
    pub(super) settings: &'a Settings,
    pub(super) directory: &'a Directory,
    /// Empty unless the input is a command.
    pub(super) decision: Decision,
    /// The places of the refunds that the one being heard of is known not to be.
    pub(super) other_refunds: Vec<usize>,
    pub(super) effects: Vec<Effect>,
}

impl Step<'_> {
    pub(super) fn set_status(&mut self, status: OrderStatus) {
        if self.state.status != status {
            self.state.status = status;
            (self.state.reason, self.state.marked_from) = (None, None);
            self.revise();
        }
        if !matches!(status, OrderStatus::Unknown | OrderStatus::Refused) {
            self.state.attempt = None;
        }
        if status != OrderStatus::Unknown && self.doubt_kind() == Some(DoubtKind::UnknownOutcome) {
            self.end_doubt();
        }
    }

    pub(super) fn revise(&mut self) {
        self.state.revision = self.state.revision.wrapping_add(1);
        self.state.changed_at = self.now;
        self.state.updated_at = self.now;
    }

    /// Makes a query due, one that begins after this moment, and more until no lag could hide a
    /// change.
    pub(super) fn ask(&mut self) {
        if !self.state.queryable || self.state.disowned {
            return;
        }
        let queries = &mut self.state.queries;
        if !queries.owed() {
            queries.asked_at = self.now;
        }
        queries.asked = queries.asked.saturating_add(1);
        (queries.checking, queries.calm_since) = (true, None);
    }

    pub(super) fn is_ours(&self, origin: Origin<'_>) -> bool {
        self.directory.is_same_provider(origin, self.state.origin())
    }

    /// Takes the provider's ids from what it said about this order.
    pub(super) fn adopt_reference(&mut self, seen: &Observation) {
        if !self.is_ours(seen.origin()) || seen.direction != self.state.direction {
            return;
        }
        let state = &mut *self.state;
        for (ours, theirs) in [
            (&mut state.provider_ref, &seen.provider_ref),
            (&mut state.other_ref, &seen.other_ref),
            (&mut state.account, &seen.account),
        ] {
            if theirs.is_some() {
                ours.clone_from(theirs);
            }
        }
    }

    pub(super) fn event(&self, kind: EventKind) -> NewEvent {
        NewEvent {
            kind,
            amount: self.state.amount,
            late: false,
            refund_id: None,
            reason: None,
            review: None,
        }
    }

    pub(super) fn emit(&mut self, event: NewEvent) {
        self.effects.push(Effect::Event(event));
    }
}
