//! The shapes that are printed. Their JSON names are promised for ever, so each is spelled out
//! here and none follows a library type by accident.

mod callback;
mod ledger;
mod order;

pub(crate) use self::{
    callback::CallbackView,
    ledger::{EventView, KeptView, OutboxView, ReviewView},
    order::OrderView,
};

/// The text of a value that may be missing.
pub(crate) fn shown(value: &Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}

/// The same, for a table.
pub(crate) fn cell(value: &Option<impl ToString>) -> String {
    shown(value).unwrap_or_default()
}

/// The remarks that apply, as one cell.
fn remarks<const N: usize>(all: [Option<String>; N]) -> String {
    all.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
