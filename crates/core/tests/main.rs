//! Every test of this crate, as one binary.

mod errors;
mod fields;
mod model;
mod money;
mod properties;
mod signer;
mod webhook;

use payloom_core::Money;

fn money(text: &str) -> Money {
    text.parse().unwrap()
}
