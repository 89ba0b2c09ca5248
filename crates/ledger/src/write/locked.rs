//! An order that a batch has locked.

use payloom_core::NextSteps;

use super::change::Done;
use crate::context::Context;
use crate::error::Result;
use crate::rules::{self, Details, Effect, Input, State};
use crate::store::{StoredOrder, to_json};
use crate::time::Millis;

pub(super) struct Locked {
    /// As it was read.
    pub(super) before: StoredOrder,
    pub(super) order: StoredOrder,
    pub(super) effects: Vec<Effect>,
}

impl Locked {
    pub(super) fn new(order: StoredOrder) -> Self {
        Self { before: order.clone(), order, effects: Vec::new() }
    }

    /// Passes a repeat of the order's request, and takes a correction in its place.
    pub(super) fn admit(&mut self, new: &State, details: &Details) -> Result<()> {
        let old_details = self.order.details()?;
        if rules::admit(&mut self.order.state, old_details, new, details)? {
            self.order.details = Some(to_json(details)?);
        }
        Ok(())
    }

    pub(super) fn apply(&mut self, input: Input, now: Millis, context: &Context) -> Result<Done> {
        let order = &mut self.order;
        let mark = |state: &State| (state.revision, state.refunds.len());
        let before = mark(&order.state);
        let effects = rules::apply(&mut order.state, input, now, &context.settings)?;
        // While a worker holds the lease, its answer sets the next poll.
        order.leased &= order.due_at > Some(now);
        if !order.leased {
            order.due_at = rules::next_poll(&order.state, &context.settings);
        }
        let changed = !effects.is_empty() || mark(&order.state) != before;
        let mut done = Done { changed, ..Done::default() };
        for effect in &effects {
            match effect {
                Effect::Send { attempt } => done.attempt = Some(*attempt),
                Effect::Event(event) => done.events.push(event.kind),
                _ => {}
            }
        }
        self.effects.extend(effects);
        Ok(done)
    }

    /// Keeps the first next steps that the provider gives for this order.
    pub(super) fn learn(&mut self, next_steps: &NextSteps) {
        if !next_steps.is_empty()
            && !self.order.state.in_review()
            && let Ok(Some(mut details)) = self.order.details()
            && details.next_steps.is_none()
        {
            details.next_steps = Some(next_steps.clone());
            if let Ok(details) = to_json(&details) {
                self.order.details = Some(details);
            }
        }
    }
}
