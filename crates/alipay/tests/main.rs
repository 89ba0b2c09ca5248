//! Every test of this crate, as one binary.

mod conformance;
mod keys;
mod ledger;
mod notifications;
mod sandbox;
mod settings;

use payloom_core::Money;

fn yuan(text: &str) -> Money {
    Money::parse(text, "CNY").unwrap()
}
