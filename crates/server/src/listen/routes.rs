//! The axum crate's callback route, `/health`, and a line of the log for each answer to a callback
//! and each refusal.

use std::sync::Arc;

use axum::{
    Router,
    http::{Extensions, HeaderMap, Method, StatusCode, Uri, header::CONTENT_TYPE},
    routing::get,
};
use payloom::{
    axum::{Host, hosted_router},
    ledger::{Ledger, Received},
};
use tokio::sync::Semaphore;

use super::{
    health::Monitor,
    limit::Slot,
    log::{CallbackEntry, Entry, Log, logged},
    refused::Keeper,
};

/// Every connection may hold a usual body. Only this many may hold more at once, so that a flood
/// cannot fill the memory.
const LARGE_BODIES: usize = 32;

pub(super) fn router(ledger: &Ledger, log: &Log, keeper: Option<Keeper>) -> Router {
    let refuse = |status, problem: &'static str, words: &'static str| {
        let log = log.clone();
        async move |method: Method, uri: Uri| {
            let request = logged(&format!("{method} {}", uri.path()));
            log.refused(status, format!("{request} {problem}"));
            (status, words)
        }
    };
    let only = |problem, words| refuse(StatusCode::METHOD_NOT_ALLOWED, problem, words);
    let stray = "callbacks go to /callbacks/NAME";

    let monitor = Arc::new(Monitor::new(ledger.clone()));
    let large_bodies = Semaphore::new(LARGE_BODIES);
    let intake = Intake { log: log.clone(), monitor: Arc::clone(&monitor), large_bodies, keeper };
    let health = get(async move || {
        let (status, report) = monitor.report().await;
        (status, [(CONTENT_TYPE, "application/json")], report)
    })
    .fallback(only("is not a GET", "use GET, HEAD"));
    hosted_router(ledger, intake)
        .method_not_allowed_fallback(only("is not a POST", "use POST"))
        .route("/health", health.clone())
        .route("/health/", health)
        .fallback(refuse(StatusCode::NOT_FOUND, "is not /callbacks/NAME", stray))
        // Otherwise axum makes a service of the handler again for each request.
        .with_state(())
}

struct Intake {
    log: Log,
    monitor: Arc<Monitor>,
    large_bodies: Semaphore,
    keeper: Option<Keeper>,
}

impl Host for Intake {
    fn large_bodies(&self) -> Option<&Semaphore> {
        Some(&self.large_bodies)
    }

    fn hold(&self, request: &Extensions) -> impl Send {
        request.get::<Arc<Slot>>().map(|slot| slot.hold())
    }

    fn unread(&self, name: &str, status: StatusCode, reason: &str) {
        self.log.offer(Entry::Callback(entry(name, status, Some(reason))));
    }

    fn received(
        &self,
        name: &str,
        headers: &HeaderMap,
        body: &[u8],
        answer: &payloom::Result<Received>,
    ) {
        let entry = match answer {
            Ok(received) => CallbackEntry {
                order_id: received.order_id.as_deref().map(logged),
                disposition: Some(received.disposition),
                ..entry(name, received.acknowledgement.status(), None)
            },
            Err(error) => {
                let entry = entry(name, error.callback_status(), Some(error.message()));
                if error.callback_status().is_server_error() {
                    self.monitor.unstored();
                } else if let Some(keeper) = &self.keeper {
                    return keeper.keep_and_log(entry, headers, body);
                }
                entry
            }
        };
        self.log.offer(Entry::Callback(entry));
    }
}

fn entry(name: &str, status: StatusCode, error: Option<&str>) -> CallbackEntry {
    CallbackEntry {
        provider: logged(name),
        http_status: status.as_u16(),
        error: error.map(logged),
        ..CallbackEntry::default()
    }
}
