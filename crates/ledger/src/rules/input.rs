//! What goes into the rules, and what comes out.

use payloom_core::{Money, Status};

use super::state::{Observation, RefundObservation, State};
use crate::model::EventKind;
use crate::time::Millis;

/// Something that happened to an order.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    /// The shop wants to send the create. Only [`Effect::Send`] allows it.
    Send {
        /// The provider does not make a second order from a second create.
        repeatable: bool,
    },
    Created(Observation),
    CreateFailed {
        attempt: u32,
        not_applied: bool,
        reason: String,
    },
    Callback(Observation),
    /// Somebody says that the order changed.
    Hint,
    Queried(Query, Answer),
    Refund(RefundObservation),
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
    pub(super) started_at: Millis,
    pub(super) revision: u32,
    /// `None` unless a worker holds the order's lease.
    pub(super) asked: Option<u32>,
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
    Found(Box<Observation>),
    NotFound,
    /// The query failed, or the provider has none.
    None,
}

/// What must be stored, or may be done, together with the new state.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    Send { attempt: u32 },
    Event(NewEvent),
    Report(Report),
    Decided { review: usize, reason: String },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NewEvent {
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
