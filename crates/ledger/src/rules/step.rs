//! One input being applied to one order.

use super::input::{Effect, NewEvent};
use super::state::State;
use crate::model::{EventKind, OrderStatus};
use crate::settings::Settings;
use crate::time::Millis;

pub(super) struct Step<'a> {
    pub(super) state: &'a mut State,
    pub(super) now: Millis,
    pub(super) settings: &'a Settings,
    pub(super) effects: Vec<Effect>,
}

impl Step<'_> {
    pub(super) fn set_status(&mut self, status: OrderStatus) {
        if self.state.status != status {
            self.state.status = status;
            self.state.reason = None;
            self.revise();
        }
        if !matches!(status, OrderStatus::Unknown | OrderStatus::Refused) {
            self.state.attempt = None;
        }
    }

    pub(super) fn revise(&mut self) {
        self.state.revision = self.state.revision.wrapping_add(1);
        self.state.changed_at = self.now;
        self.state.updated_at = self.now;
    }

    /// Makes a query due, one that begins after this moment.
    pub(super) fn ask(&mut self) {
        if !self.state.queryable {
            return;
        }
        let queries = &mut self.state.queries;
        if !queries.owed() {
            queries.asked_at = self.now;
        }
        queries.asked = queries.asked.saturating_add(1);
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
