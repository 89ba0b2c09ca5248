//! What goes into the rules, and what comes out.

use payloom_core::Money;

use super::entry::Entry;
use super::observation::{Observation, RefundObservation};
use super::state::State;
use crate::model::{Action, EventKind};
use crate::time::Millis;

/// Something that happened to an order.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    /// The shop wants to send the create. Only [`Effect::Send`] allows it.
    Send {
        /// The provider does not make a second order from a second create.
        repeatable: bool,
    },
    /// A create call is about to send a request that the provider may ask us to recognise.
    Signed {
        attempt: u32,
        digest: String,
    },
    Created {
        attempt: u32,
        seen: Observation,
        /// The provider had the order before this call.
        existed: bool,
    },
    CreateFailed {
        attempt: u32,
        not_applied: bool,
        /// The provider had some order under this id before this call.
        existed: bool,
        reason: String,
    },
    Callback(Observation),
    /// Somebody says that the order changed.
    Hint,
    Queried(Query, Answer),
    /// The provider wants no call about this order before then.
    AskedToWait(Millis),
    Refund(RefundObservation),
    /// The ledger has gone back to a backup, and may have forgotten anything since.
    Restored,
    /// The shop has kept more of this payment's sale than its sink can be made to hold.
    SaleShort {
        kept: Money,
        held: Money,
    },
    Decided(Command, Decision),
}

/// What a person or the shop's code asks for. It can be refused.
#[derive(Clone, Debug)]
pub(crate) enum Command {
    Review { number: usize, accept: bool },
    MarkSucceeded,
    MarkFailed { force: bool },
    MarkReversed,
    UndoMark,
    RecordRefund(RefundObservation),
    UndoRefund(String),
    CancelSale,
    DeclineSale,
}

impl Command {
    pub(super) fn action(&self) -> Action {
        match self {
            Self::Review { accept: true, .. } => Action::AcceptReview,
            Self::Review { accept: false, .. } => Action::RejectReview,
            Self::MarkSucceeded => Action::MarkSucceeded,
            Self::MarkFailed { force: false } => Action::MarkFailed,
            Self::MarkFailed { force: true } => Action::ForceFailed,
            Self::MarkReversed => Action::MarkReversed,
            Self::UndoMark => Action::UndoMark,
            Self::RecordRefund(_) => Action::RecordRefund,
            Self::UndoRefund(_) => Action::UndoRefund,
            Self::CancelSale => Action::CancelSale,
            Self::DeclineSale => Action::DeclineSale,
        }
    }
}

/// Who gave a command, and why.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Decision {
    pub(crate) by: Option<String>,
    pub(crate) reason: Option<String>,
}

/// How the order stood when a query began.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Query {
    pub(super) started_at: Millis,
    pub(super) revision: u32,
    pub(super) asked: u32,
}

impl Query {
    pub(crate) fn begin(state: &State, now: Millis) -> Self {
        Self { started_at: now, revision: state.revision, asked: state.queries.asked }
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
    Send {
        attempt: u32,
    },
    Event(NewEvent),
    /// A line of history, and the words that go with it.
    History(Entry, Option<String>),
    Sale(SaleChange),
    ReviewClosed(usize, Decision),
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

/// What a payment means for its sale.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum SaleChange {
    /// The shop now keeps this much of the payment.
    Kept {
        amount: Money,
        refund_id: Option<String>,
    },
    Cancel,
    Decline(Option<String>),
}
