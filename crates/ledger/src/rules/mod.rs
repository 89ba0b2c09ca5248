//! Every decision that the ledger makes, as pure functions. [`apply`] is the way in.

mod apply;
mod create;
mod details;
mod input;
mod observation;
mod observe;
mod refund;
mod repeat;
mod review;
mod sale;
mod schedule;
mod sink;
mod state;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use self::apply::apply;
pub(crate) use self::details::Details;
pub(crate) use self::input::{Answer, Effect, Input, NewEvent, Query};
pub(crate) use self::observation::{Notification, bounded, claim, reported};
pub(crate) use self::repeat::{NextMove, admit, next_move};
pub(crate) use self::schedule::next_poll;
pub(crate) use self::sink::sink_reports;
pub(crate) use self::state::{RefundObservation, SaleState, State};
