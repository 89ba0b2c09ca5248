//! Every test of this crate, as one binary.

mod account;
mod callbacks;
mod conformance;
mod failures;
mod replies;
mod requests;
mod server;
mod spelling;
