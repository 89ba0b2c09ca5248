//! Every test of this crate, as one binary.

mod conformance;
mod replies;
mod sandbox;
mod settings;
mod webhooks;
