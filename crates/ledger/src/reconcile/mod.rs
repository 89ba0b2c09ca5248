//! Comparing a whole statement with the ledger, a batch of orders at a time.

mod credited;
mod fetch;
mod follow_up;
mod groups;
mod run;
mod statement;
mod sweep;
mod totals;
mod unmatched;

pub(crate) use self::fetch::fetch;
pub(crate) use self::run::{Options, reconcile};
pub use self::statement::Statement;
