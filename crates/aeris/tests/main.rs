//! Every test of this crate, as one binary.

mod account;
mod conformance;
mod replies;
mod requests;
#[path = "../../../tests/support/server.rs"]
mod server;
#[path = "../../../tests/support/unset.rs"]
mod unset;
