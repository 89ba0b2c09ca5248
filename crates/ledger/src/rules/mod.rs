//! The ledger's rules, as one pure function: [`apply`].

mod create;
mod observe;
mod refund;
mod review;
mod sale;
mod schedule;
mod state;
#[cfg(test)]
mod tests;

use payloom_core::{Money, Status};

pub(crate) use self::schedule::next_poll;
pub(crate) use self::state::{Claim, RefundClaim, SaleState, State, Subject};
use crate::error::Result;
use crate::model::{EventKind, OrderStatus};
use crate::settings::Settings;
use crate::time::Millis;

/// Something that happened to an order.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    /// The shop wants to send the create. Only [`Effect::Send`] allows it.
    Send {
        /// The provider does not make a second order from a second create.
        repeatable: bool,
    },
    Created(Claim),
    CreateFailed {
        attempt: u32,
        not_applied: bool,
        reason: String,
    },
    Callback(Claim),
    /// Somebody says that the order changed.
    Hint,
    Queried(Query, Answer),
    Refund(RefundClaim),
    Cancel,
    Decline(String),
    Decide {
        review: usize,
        accept: bool,
        reason: String,
    },
    /// A person gives the outcome of an open order.
    Settle(Status, String),
    /// A person says that the money went back.
    Reverse(String),
}

/// How the order stood when a query began.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Query {
    started_at: Millis,
    revision: u32,
    /// `None` unless a worker holds the order's lease.
    asked: Option<u32>,
}

impl Query {
    pub(crate) fn begin(state: &State, now: Millis, leased: bool) -> Self {
        Self {
            started_at: now,
            revision: state.revision,
            asked: leased.then_some(state.queries.asked),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Answer {
    Found(Box<Claim>),
    NotFound,
    /// The query failed, or the provider has none.
    None,
}

/// What must be stored, or may be done, together with the new state.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    Send { attempt: u32 },
    Event(Happened),
    Report(Report),
    Decided { review: usize, reason: String },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Happened {
    pub(crate) kind: EventKind,
    pub(crate) amount: Money,
    pub(crate) late: bool,
    pub(crate) refund_id: Option<String>,
    pub(crate) reason: Option<String>,
    pub(crate) review: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Report {
    Paid { amount: Money, reversals: u32 },
    Refund { id: String, amount: Money },
    Cancel { reversals: u32 },
    Decline(String),
}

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

struct Step<'a> {
    state: &'a mut State,
    now: Millis,
    settings: &'a Settings,
    effects: Vec<Effect>,
}

impl Step<'_> {
    fn set_status(&mut self, status: OrderStatus) {
        if self.state.status != status {
            self.state.status = status;
            self.state.reason = None;
            self.revise();
        }
        if !matches!(status, OrderStatus::Unknown | OrderStatus::Refused) {
            self.state.attempt = None;
        }
    }

    fn revise(&mut self) {
        self.state.revision = self.state.revision.wrapping_add(1);
        self.state.changed_at = self.now;
        self.state.updated_at = self.now;
    }

    /// Makes a query due, one that begins after this moment.
    fn ask(&mut self) {
        if !self.state.queryable {
            return;
        }
        let queries = &mut self.state.queries;
        if !queries.owed() {
            queries.asked_at = self.now;
        }
        queries.asked = queries.asked.saturating_add(1);
    }

    fn event(&self, kind: EventKind) -> Happened {
        Happened {
            kind,
            amount: self.state.amount,
            late: false,
            refund_id: None,
            reason: None,
            review: None,
        }
    }

    fn emit(&mut self, event: Happened) {
        self.effects.push(Effect::Event(event));
    }
}
