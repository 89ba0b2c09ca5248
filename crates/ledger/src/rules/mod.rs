//! Every decision that the ledger makes, as pure functions. [`apply`] is the way in.
//!
//! They keep one invariant: once all is quiet, an order agrees with what its provider did, as far as
//! anyone has said, or it shows as open, in doubt or in review.

mod answer;
mod apply;
mod books;
mod capture;
mod compare;
mod compare_refunds;
mod create;
mod decide;
mod delivery;
mod details;
mod directory;
mod doubt;
mod entry;
mod extra;
mod finding;
mod input;
mod mark;
mod movements;
mod notification;
mod observation;
mod observe;
mod payout_check;
mod plain;
mod refund;
mod refund_count;
mod refund_send;
mod refund_total;
mod refund_track;
mod repeat;
mod review;
mod sale;
mod schedule;
mod state;
mod statement;
mod step;
#[cfg(test)]
mod tests;
mod tracked;
mod upgrade;

pub(crate) use self::apply::apply;
pub(crate) use self::compare::{Comparison, compare};
pub(crate) use self::delivery::{Failure, asked_wait, rest_after, retry_at};
pub(crate) use self::details::Details;
pub(crate) use self::directory::{Configured, Directory, Origin};
pub(crate) use self::entry::Entry;
pub(crate) use self::finding::Heading;
pub(crate) use self::input::{
    Answer, Command, Decision, Effect, Input, NewEvent, Query, RefundAnswers, SaleChange,
};
pub(crate) use self::notification::Notification;
pub(crate) use self::observation::{Observation, RefundObservation, bounded};
pub(crate) use self::plain::{Plain, in_currency_of};
pub(crate) use self::repeat::{NextMove, admit, next_move};
pub(crate) use self::sale::{SaleBook, SaleOutcome};
pub(crate) use self::schedule::{future, latest_recheck, next_poll, next_recheck};
pub(crate) use self::state::{SaleRef, State};
pub(crate) use self::upgrade::{Schema1, upgrade};
