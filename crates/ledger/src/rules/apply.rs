//! Which rule each input goes to, and what the history keeps of it.

use sha2::{Digest, Sha256};

use super::directory::Directory;
use super::entry::Entry;
use super::input::{Answer, Command, Decision, Effect, Input, SaleChange, Source};
use super::observation::{Observation, Subject};
use super::state::State;
use super::step::Step;
use super::tracked::RefundEntry;
use crate::error::{self, Result};
use crate::model::{ObservationSource, Resolution};
use crate::settings::Settings;
use crate::time::Millis;

/// Applies one input to one order.
///
/// Only a command or an attempt can be refused, and then `state` is unchanged.
pub(crate) fn apply(
    state: &mut State,
    input: Input,
    now: Millis,
    settings: &Settings,
    directory: &Directory,
) -> Result<Vec<Effect>> {
    if let Input::Several(inputs) = input {
        let each = inputs.into_iter().map(|input| apply(state, input, now, settings, directory));
        return Ok(each.collect::<Result<Vec<_>>>()?.concat());
    }
    let (observed, revision) = (observed(state, &input), state.revision);
    let is_verdict = matches!(input, Input::Decided(Command::Review { .. }, _));
    let (decision, other_refunds, effects) = Default::default();
    let mut step = Step { state, now, settings, directory, decision, other_refunds, effects };
    match input {
        Input::Send { repeatable } => step.send(repeatable),
        Input::Signed { attempt, digest } => step.signed(attempt, digest)?,
        Input::Created { attempt, seen, existed } => step.created(attempt, seen, existed),
        Input::CreateFailed { attempt, not_applied, existed, reason } => {
            step.create_failed(attempt, not_applied, existed, reason);
        }
        Input::Callback(seen) => step.observe(seen, Source::Callback),
        Input::Hint => step.hinted(),
        Input::Queried(query, answer) => step.queried(query, answer),
        Input::AskedToWait(until) => step.state.queries.not_before = Some(until),
        Input::Refund(refund, source, reason) => step.hear_refund(refund, source, reason),
        Input::RefundNotSent { refund_id, attempt, not_applied, may_end_late, reason } => {
            step.refund_not_sent(&refund_id, attempt, not_applied, may_end_late, reason);
        }
        Input::RefundsQueried(at, answers) => step.refunds_queried(at, answers),
        Input::Replied(seen) => step.observe(seen, Source::Reply),
        Input::NotClosed { refused } => step.not_closed(refused),
        Input::Statement(heading, lines) => step.apply_statement(&heading, &lines),
        Input::Several(_) => {}
        Input::Restored => step.restored(),
        Input::SaleShort { kept, held } => step.sale_is_short(kept, held),
        Input::Decided(command, decision) => step.obey(command, decision)?,
    }
    // Many things can end the review that held a refund back.
    if step.state.can_refund() && step.state.refunds.iter().any(RefundEntry::is_held_back) {
        step.count_waiting_refunds();
    }
    let Step { state, mut effects, .. } = step;
    let mattered = !effects.is_empty() || state.revision != revision;
    if !effects.is_empty() {
        state.updated_at = now;
    }
    if let Some((entry, reason)) = observed
        && (note(state, &entry) || mattered)
    {
        effects.insert(0, Effect::History(entry, reason));
    }
    // A decision is followed by a query, which is about what may have happened since.
    let is_decided =
        is_verdict && state.doubt.is_none() && state.standing() != Some(Resolution::InReview);
    if state.differs && (is_decided || state.standing().is_none()) {
        state.differs = false;
        effects.push(Effect::Agrees);
    }
    Ok(effects)
}

/// What a provider says in `input`, with its free text apart.
fn observed(state: &State, input: &Input) -> Option<(Entry, Option<String>)> {
    let (source, seen) = match input {
        Input::Created { seen, .. } | Input::Replied(seen) => (ObservationSource::Reply, seen),
        Input::Callback(seen) => (ObservationSource::Callback, seen),
        Input::Queried(_, Answer::Found(seen)) => (ObservationSource::Query, &**seen),
        Input::Queried(_, Answer::NotFound) => {
            return Some((Entry::NotFound { account: state.account.clone() }, None));
        }
        Input::Refund(refund, source, reason) => {
            let source = match source {
                Source::Callback => ObservationSource::Callback,
                Source::Reply => ObservationSource::Reply,
                Source::Answer(_) => ObservationSource::Query,
            };
            return Some((
                Entry::Observed(source, Subject::Refund(refund.clone())),
                reason.clone(),
            ));
        }
        Input::Queried(_, Answer::None)
        | Input::Send { .. }
        | Input::Signed { .. }
        | Input::CreateFailed { .. }
        | Input::RefundNotSent { .. }
        | Input::RefundsQueried(..)
        | Input::NotClosed { .. }
        | Input::Statement(..)
        | Input::Several(_)
        | Input::Hint
        | Input::AskedToWait(_)
        | Input::Restored
        | Input::SaleShort { .. }
        | Input::Decided(..) => return None,
    };
    // An expiry may be worked out afresh for each answer.
    let mut seen = Observation { expires_at: None, ..seen.clone() };
    let reason = seen.reason.take();
    Some((Entry::Observed(source, Subject::Order(Box::new(seen))), reason))
}

/// Says whether `entry` is new to the order, and remembers it.
fn note(state: &mut State, entry: &Entry) -> bool {
    let hash = Sha256::digest(serde_json::to_vec(entry).unwrap_or_default());
    let digest = u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]);
    let is_new = !state.seen.contains(&digest);
    state.seen.extend(is_new.then_some(digest));
    is_new
}

impl Step<'_> {
    /// A command that is a repeat changes nothing, and leaves no line in the history.
    fn obey(&mut self, command: Command, decision: Decision) -> Result<()> {
        let entry = Entry::Decided { action: command.action(), by: decision.by.clone() };
        let (reason, before) = (decision.reason.clone(), self.state.clone());
        self.decision = decision;
        match command {
            Command::Review { number, accept } => self.decide(number, accept)?,
            Command::MarkSucceeded => self.mark_succeeded()?,
            Command::MarkFailed { force } => self.mark_failed(force)?,
            Command::MarkReversed => self.mark_reversed()?,
            Command::UndoMark => self.undo_mark()?,
            Command::RecordRefund(refund) => self.record_refund(refund)?,
            Command::UndoRefund(refund_id) => self.undo_refund(&refund_id)?,
            Command::CancelSale => self.end_sale(SaleChange::Cancel)?,
            Command::DeclineSale => self.end_sale(SaleChange::Decline(reason.clone()))?,
            Command::SendRefund { refund, fingerprint } => self.send_refund(refund, fingerprint)?,
            Command::Capture(amount) => self.send_capture(amount)?,
            Command::Cancel => self.send_cancel()?,
        }
        if !self.effects.is_empty() || *self.state != before {
            self.effects.insert(0, Effect::History(entry, reason));
        }
        Ok(())
    }

    fn end_sale(&mut self, change: SaleChange) -> Result<()> {
        let Some(sale) = &mut self.state.sale else {
            let message = "this order has no attribution, so there is no sale to take back";
            return Err(error::conflict(message));
        };
        let done =
            if change == SaleChange::Cancel { &mut sale.cancelled } else { &mut sale.declined };
        if !std::mem::replace(done, true) {
            self.effects.push(Effect::Sale(change));
        }
        Ok(())
    }
}
