//! A conformance suite that checks how a payloom provider or sink behaves.
//!
//! You describe the gateway in a [`Fixture`], or an affiliate network in a [`SinkFixture`]. The
//! kit plays it on a loopback port, keeps its orders, causes every fault, and runs the cases that
//! fit the provider's capabilities.
//!
//! ```
//! use payloom_testkit::{Fixture, check_provider};
//!
//! fn conforms(fixture: impl Fixture) {
//!     check_provider(fixture).assert_passed();
//! }
//! ```
//!
//! The suite brings its own threads and runtimes, so call it from a plain `#[test]`.
//! `docs/adding-a-provider.md` has a whole fixture and the list of cases.

mod body;
mod codes;
mod fault;
mod message;
mod provider;
mod report;
mod request;
mod runner;
mod samples;
mod secrecy;
mod server;
mod sink;
mod timeouts;
mod verdict;

pub use message::Message;
pub use provider::{
    Call, Fixture, GatewayLine, GatewayOrder, GatewayRefund, Profile, Signing, check_provider,
};
pub use report::{Failure, Report};
pub use request::{GatewayRequest, Mismatch};
pub use sink::{GatewaySale, SinkCall, SinkFixture, SinkProfile, check_sink};
