//! The JSON that the command line prints and the server sends. Its names are promised for ever, so
//! each is spelled out here and none follows a library type by accident.

mod callback;
mod history;
mod ledger;
mod order;
mod refund;
mod review;
mod statement;
mod story;

use payloom::Timestamp;

pub use self::{
    callback::CallbackView,
    history::HistoryView,
    ledger::{EventView, KeptView, OutboxView},
    order::{DoubtView, OrderView},
    refund::RefundView,
    review::{ReportedView, ReviewView},
    statement::{DifferenceView, LineView, ReconciledView, SumsView, TotalsView},
    story::Story,
};

/// How long ago `at` was, or 0 if it was by a clock that is ahead of ours.
pub fn age_seconds(at: Timestamp) -> i64 {
    Timestamp::now().duration_since(at).as_secs().max(0)
}
