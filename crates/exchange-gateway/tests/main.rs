//! Every test of this crate, as one binary.

mod account;
mod callbacks;
mod conformance;
mod failures;
mod replies;
mod requests;
#[path = "../../../tests/support/server.rs"]
mod server;
#[path = "../../../tests/support/spelling.rs"]
mod spelling;
#[path = "../../../tests/support/unset.rs"]
mod unset;
