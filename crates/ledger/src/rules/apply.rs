//! Which rule each input goes to.

use super::input::{Effect, Input};
use super::observe;
use super::state::State;
use super::step::Step;
use crate::error::Result;
use crate::settings::Settings;
use crate::time::Millis;

/// Applies one input to one order.
///
/// Only the shop's own inputs can be refused, and then `state` is unchanged.
pub(crate) fn apply(
    state: &mut State,
    input: Input,
    now: Millis,
    settings: &Settings,
) -> Result<Vec<Effect>> {
    let mut step = Step { state, now, settings, effects: Vec::new() };
    match input {
        Input::Send { repeatable } => step.send(repeatable),
        Input::Created(claim) => step.observe(claim, observe::Source::Reply),
        Input::CreateFailed { attempt, not_applied, reason } => {
            step.create_failed(attempt, not_applied, reason)
        }
        Input::Callback(claim) => step.observe(claim, observe::Source::Callback),
        Input::Hint => step.ask(),
        Input::Queried(query, answer) => step.queried(query, answer),
        Input::Refund(claim) => step.refund(claim)?,
        Input::Cancel => step.cancel_sale()?,
        Input::Decline(reason) => step.decline_sale(reason)?,
        Input::Decide { review, accept, reason } => step.decide(review, accept, reason)?,
        Input::Settle(status, reason) => step.settle(status, reason)?,
        Input::Reverse(reason) => step.reverse_by_hand(reason)?,
    }
    if !step.effects.is_empty() {
        step.state.updated_at = now;
    }
    Ok(step.effects)
}
