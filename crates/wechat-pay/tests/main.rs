//! Every test of this crate, as one binary.

mod bills;
mod conformance;
mod ledger;
mod notifications;
mod sandbox;
mod settings;
mod support;
