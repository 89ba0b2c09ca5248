//! Every test of this crate, as one binary.

mod account;
mod callbacks;
mod conformance;
mod properties;
#[path = "../../../tests/support/spelling.rs"]
mod spelling;
#[path = "../../../tests/support/unset.rs"]
mod unset;
