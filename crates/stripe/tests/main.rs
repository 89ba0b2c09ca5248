//! Every test of this crate, as one binary.

mod conformance;
mod sandbox;
mod settings;
mod statement;
mod webhooks;
