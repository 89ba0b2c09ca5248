//! What a server that owns its connections adds to the ledger's route.

use axum::http::{Extensions, HeaderMap, StatusCode};
use payloom_core::Result;
use payloom_ledger::Received;
use tokio::sync::Semaphore;

use crate::http::{trace_refusal, trace_unread};

/// For payloom-server, and not promised. It hears of each callback once, and cannot change the
/// answer.
#[doc(hidden)]
pub trait Host: Send + Sync + 'static {
    /// The large bodies that may be held at once.
    fn large_bodies(&self) -> Option<&Semaphore> {
        None
    }

    /// Gives a guard that lives while the ledger has the request's callback.
    fn hold(&self, _request: &Extensions) -> impl Send {}

    /// A callback was refused before the ledger saw it. `name` may be a stranger's text.
    fn unread(&self, name: &str, status: StatusCode, reason: &str);

    /// The ledger has answered.
    fn received(&self, name: &str, headers: &HeaderMap, body: &[u8], answer: &Result<Received>);
}

/// The application's own server, which gets traces.
pub(crate) struct Traces;

impl Host for Traces {
    fn unread(&self, _: &str, status: StatusCode, _: &str) {
        trace_unread(status.into());
    }

    fn received(&self, _: &str, _: &HeaderMap, _: &[u8], answer: &Result<Received>) {
        match answer {
            Ok(received) => tracing::info!(
                order_id = received.order_id,
                disposition = received.disposition.as_str(),
                "callback acknowledged"
            ),
            Err(error) => drop(trace_refusal(error)),
        }
    }
}
