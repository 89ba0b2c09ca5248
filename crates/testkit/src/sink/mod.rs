//! The suite for an `AttributionSink`.

mod cases;
mod failures;
mod fixture;
mod network;

pub use fixture::{GatewaySale, SinkCall, SinkFixture, SinkProfile};

use crate::{Report, runner};

/// Runs every case for sinks.
///
/// It blocks until they are done, and talks only to its own ports on loopback.
pub fn check_sink(fixture: impl SinkFixture) -> Report {
    match network::Suite::new(fixture) {
        Ok(suite) => runner::run(&suite, &[cases::CASES, failures::CASES]),
        Err(seen) => runner::unusable(seen),
    }
}
