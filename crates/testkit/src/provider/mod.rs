//! The suite for a `PaymentProvider`.

mod after_sale;
mod call;
mod cases;
mod fixture;
mod gateway;
mod profile;
mod statement;
mod suite;

pub use call::Call;
pub use fixture::{Fixture, GatewayLine, GatewayOrder, GatewayRefund, Signing};
pub use profile::Profile;

use crate::{Report, runner};

/// Runs every case that fits the capabilities of the fixture's provider.
///
/// It blocks until they are done, and talks only to its own ports on loopback.
pub fn check_provider(fixture: impl Fixture) -> Report {
    match suite::Suite::new(fixture) {
        Ok(suite) => runner::run(&suite, &cases::for_provider(&suite)),
        Err(seen) => runner::unusable(seen),
    }
}
