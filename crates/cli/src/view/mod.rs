//! The shapes that are printed. Their JSON names are promised for ever, so each is spelled out
//! here and none follows a library type by accident.

mod callback;
mod history;
mod ledger;
mod order;
mod review;
mod story;

use payloom::Timestamp;

pub(crate) use self::{
    callback::CallbackView,
    ledger::{EventView, KeptView, OutboxView},
    order::OrderView,
    review::ReviewView,
    story::Story,
};

/// The text of a value that may be missing.
pub(crate) fn shown(value: &Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}

/// The same, for a table.
pub(crate) fn cell(value: &Option<impl ToString>) -> String {
    shown(value).unwrap_or_default()
}

/// How long ago `at` was, or 0 if it was by a clock that is ahead of ours.
pub(crate) fn age_seconds(at: Timestamp) -> i64 {
    Timestamp::now().duration_since(at).as_secs().max(0)
}

/// The remarks that apply, as one cell.
fn remarks<const N: usize>(all: [Option<String>; N]) -> String {
    all.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
