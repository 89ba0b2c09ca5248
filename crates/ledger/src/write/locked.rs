//! An order that a batch has locked.

use payloom_core::{NextSteps, Secret};

use super::change::Done;
use crate::context::Context;
use crate::error::Result;
use crate::rules::{self, Details, Effect, Input, SaleChange, State};
use crate::store::{StoredOrder, to_json};
use crate::time::{Millis, after};

pub(super) struct Locked {
    /// As it was read.
    pub(super) before: StoredOrder,
    pub(super) order: StoredOrder,
    /// This batch was asked to record it.
    recorded: bool,
    pub(super) effects: Vec<Effect>,
    /// Each with its change's place in the batch.
    pub(super) sale_changes: Vec<(usize, SaleChange)>,
}

impl Locked {
    pub(super) fn new(order: StoredOrder) -> Self {
        Self {
            before: order.clone(),
            order,
            recorded: false,
            effects: Vec::new(),
            sale_changes: Vec::new(),
        }
    }

    /// Passes a repeat of the order's request, and takes a correction in its place.
    pub(super) fn admit(
        &mut self,
        new: &State,
        details: &Details,
        context: &Context,
    ) -> Result<()> {
        self.recorded = true;
        let old_details = self.order.details()?;
        if rules::admit(&context.directory, &mut self.order.state, old_details, new, details)? {
            self.order.details = Some(to_json(details)?);
        }
        Ok(())
    }

    pub(super) fn apply(
        &mut self,
        input: Input,
        turn: usize,
        now: Millis,
        context: &Context,
    ) -> Result<Done> {
        let order = &mut self.order;
        let mark = |state: &State| (state.revision, state.refunds.len(), state.tracked.len());
        let before = mark(&order.state);
        let (settings, directory) = (&context.settings, &context.directory);
        let effects = rules::apply(&mut order.state, input, now, settings, directory)?;
        // While a worker holds the lease, its answer sets the next poll.
        let latest_end = after(rules::future(now, settings), settings.lease);
        order.leased &= order.due_at.is_some_and(|end| now < end && end <= latest_end);
        if !order.leased {
            order.due_at = rules::next_poll(&order.state, settings, now);
        }
        order.recheck_at = rules::next_recheck(&order.state, settings, Millis::MIN, now);
        order.paid_at = order.state.credited_at();
        let mut done = Done { changed: mark(&order.state) != before, ..Done::default() };
        for effect in effects {
            match &effect {
                Effect::Send { attempt } => done.attempt = Some(*attempt),
                Effect::Event(event) => done.events.push(event.kind),
                Effect::Sale(change) => self.sale_changes.push((turn, change.clone())),
                Effect::History(..)
                | Effect::ReviewClosed(..)
                | Effect::Differs(..)
                | Effect::Agrees => {}
            }
            self.effects.push(effect);
        }
        done.changed |= !done.events.is_empty();
        Ok(done)
    }

    /// Whether the ledger may have come to rely on this order's provider, account or sink.
    pub(super) fn has_new_names(&self) -> bool {
        let (before, state) = (&self.before.state, &self.order.state);
        self.recorded
            || (before.may_be_at_provider(), &before.account)
                != (state.may_be_at_provider(), &state.account)
    }

    /// Keeps the first next steps that the provider gives for this order, and gives what is not kept.
    pub(super) fn learn(&mut self, next_steps: &NextSteps) -> Option<Secret> {
        if next_steps.is_empty() || self.order.state.awaits_person() {
            return None;
        }
        if let Ok(Some(mut details)) = self.order.details()
            && details.next_steps.is_none()
        {
            details.next_steps = Some(next_steps.clone());
            if let Ok(details) = to_json(&details) {
                self.order.details = Some(details);
            }
        }
        next_steps.client_secret.clone().map(Secret::from)
    }
}
