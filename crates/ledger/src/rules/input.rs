//! What goes into the rules, and what comes out.

use std::sync::Arc;

use payloom_core::{Money, Refund, StatementLine};

use super::directory::Origin;
use super::entry::Entry;
use super::finding::Heading;
use super::observation::{Observation, RefundObservation, bounded};
use super::state::State;
use crate::model::{Action, Difference, EventKind};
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
    /// With the provider's reason, if it failed.
    Refund(RefundObservation, Source, Option<String>),
    /// A call that sends a refund failed.
    RefundNotSent {
        refund_id: String,
        attempt: u32,
        not_applied: bool,
        /// The provider's own error says that it failed in the middle.
        may_end_late: bool,
        reason: String,
    },
    /// What a query that began at this time showed of the order's refunds as a whole.
    RefundsQueried(Millis, RefundAnswers),
    /// The reply to a capture or a cancel.
    Replied(Observation),
    /// A capture or a cancel failed.
    NotClosed {
        /// It was a capture, and certainly did nothing.
        refused: bool,
    },
    /// All the lines that a statement has for the order. With none, it should have had the order.
    Statement(Arc<Heading>, Vec<StatementLine>),
    /// These, in order. None may be one that can be refused.
    Several(Vec<Input>),
    /// The ledger has gone back to a backup, and may have forgotten anything since.
    Restored,
    /// The shop has kept more of this payment's sale than its sink can be made to hold.
    SaleShort {
        kept: Money,
        held: Money,
    },
    Decided(Command, Decision),
}

impl Input {
    /// The reply to the refund that we call `refund_id`, which it need not repeat.
    pub(crate) fn refund_replied(origin: Origin<'_>, refund_id: &str, refund: &Refund) -> Self {
        let seen = RefundObservation::new(origin, refund);
        let seen = RefundObservation { refund_id: Some(refund_id.to_owned()), ..seen };
        Self::Refund(seen, Source::Reply, refund.failure_reason.as_deref().map(bounded))
    }

    /// All that one query showed. The order comes first, since its refunds may wait for it.
    pub(crate) fn queried(query: Query, answer: Answer, refunds: RefundAnswers) -> Self {
        let (at, mut inputs) = (query.started_at, vec![Self::Queried(query, answer)]);
        let found = refunds.found.iter().cloned();
        inputs.extend(found.map(|(seen, reason)| Self::Refund(seen, Source::Answer(at), reason)));
        inputs.push(Self::RefundsQueried(at, refunds));
        Self::Several(inputs)
    }
}

/// How far an observation can be trusted to be the latest word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    /// May be a repeat, or long delayed.
    Callback,
    /// A reply to a call of ours, but the order may have changed since the call began.
    Reply,
    /// The answer to a query that began at this time, after the order last changed. It may still
    /// lag.
    Answer(Millis),
}

impl Source {
    pub(super) fn is_answer(self) -> bool {
        matches!(self, Self::Answer(_))
    }
}

/// What a person or the shop's code asks for. It can be refused.
#[derive(Clone, Debug)]
pub(crate) enum Command {
    Review {
        number: usize,
        accept: bool,
    },
    MarkSucceeded,
    MarkFailed {
        force: bool,
    },
    MarkReversed,
    UndoMark,
    RecordRefund(RefundObservation),
    UndoRefund(String),
    CancelSale,
    DeclineSale,
    /// These three are sent only after [`Effect::Send`].
    SendRefund {
        refund: RefundObservation,
        fingerprint: String,
    },
    Capture(Option<Money>),
    Cancel,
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
            Self::SendRefund { .. } => Action::CreateRefund,
            Self::Capture(_) => Action::CapturePayment,
            Self::Cancel => Action::CancelPayment,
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

/// What a query showed of a payment's refunds.
#[derive(Clone, Debug, Default)]
pub(crate) struct RefundAnswers {
    /// Each with the provider's reason, if it failed.
    pub(crate) found: Vec<(RefundObservation, Option<String>)>,
    /// The ids of those that the provider says it does not have.
    pub(crate) absent: Vec<String>,
    /// `None` unless the payment was found, and then its running total if it has one.
    pub(crate) total: Option<Option<Money>>,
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
    /// A difference that is left, with its fingerprint.
    Differs(i64, Box<Difference>),
    /// None is left any more.
    Agrees,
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
