//! Callback routes for payloom on axum: verify, handle, then acknowledge.
//!
//! [`callback_router`] serves `POST /callbacks/{name}` for every provider and hands each verified
//! event to a function of yours. With the feature `ledger`, `ledger_router` serves the same route
//! into the ledger, which also deals with repeated, late and missing callbacks.

mod handler;
#[cfg(feature = "ledger")]
mod host;
mod http;
#[cfg(feature = "ledger")]
mod ledger;

pub use axum::Router;
pub use handler::callback_router;
#[cfg(feature = "ledger")]
pub use ledger::ledger_router;
#[cfg(feature = "ledger")]
#[doc(hidden)]
pub use {host::Host, ledger::hosted_router};
