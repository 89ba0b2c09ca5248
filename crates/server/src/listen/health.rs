//! `GET /health`.

use std::{collections::BTreeSet, time::Duration};

use hyper::{StatusCode, body::Bytes};
use payloom::{
    Timestamp,
    ledger::{Health, Ledger},
};
use serde::Serialize;
use tokio::{
    sync::{Mutex, watch},
    time::Instant,
};

use crate::view::age_seconds;

/// How long a failed write makes the answer 503. It has to end: the next write may have to be a
/// callback's, and a load balancer sends none after a 503.
const UNHEALTHY_TIME: Duration = Duration::from_secs(30);

/// Asks the database once at a time, so that a flood of requests takes one of its connections.
pub(super) struct Monitor {
    ledger: Ledger,
    latest: Mutex<Option<(Instant, (StatusCode, Bytes))>>,
    unstored_at: watch::Sender<Option<Instant>>,
}

/// The port is public, so this holds counts, names and fixed words, and no error's text.
#[derive(Serialize)]
struct Report {
    status: &'static str,
    store: &'static str,
    #[serde(flatten)]
    counts: Option<Counts>,
}

#[derive(Serialize)]
struct Counts {
    backlog: u64,
    oldest_at: Option<Timestamp>,
    oldest_age_seconds: Option<i64>,
    due_polls: u64,
    queued_reports: u64,
    queued_events: u64,
    parked: u64,
    open_reviews: u64,
    open_orders: u64,
    in_doubt: u64,
    oldest_doubt_at: Option<Timestamp>,
    oldest_doubt_age_seconds: Option<i64>,
    uncredited_orders: u64,
    unconfigured: BTreeSet<String>,
    kept_callbacks: u64,
    differences: u64,
    statement_error: Option<String>,
    last_event_id: i64,
}

impl Monitor {
    pub(super) fn new(ledger: Ledger) -> Self {
        Self { ledger, latest: Mutex::default(), unstored_at: watch::Sender::default() }
    }

    /// Notes that the ledger could not take a callback.
    pub(super) fn unstored(&self) {
        self.unstored_at.send_replace(Some(Instant::now()));
    }

    /// A report that was begun after this call was.
    pub(super) async fn report(&self) -> (StatusCode, Bytes) {
        let asked = Instant::now();
        let mut latest = self.latest.lock().await;
        if let Some((_, answer)) = latest.as_ref().filter(|(begun, _)| *begun > asked) {
            return answer.clone();
        }
        let begun = Instant::now();
        let health = self.ledger.health().await.ok();
        let is_recent = self.unstored_at.borrow().is_some_and(|at| at.elapsed() < UNHEALTHY_TIME);
        let (code, status) = match &health {
            Some(health) if health.write_error.is_none() => (StatusCode::OK, "ok"),
            Some(_) if is_recent => (StatusCode::SERVICE_UNAVAILABLE, "last_write_failed"),
            Some(_) => (StatusCode::OK, "last_write_failed"),
            None => (StatusCode::SERVICE_UNAVAILABLE, "store_unavailable"),
        };
        let store = if self.ledger.sqlite_pool().is_some() { "sqlite" } else { "postgres" };
        let report = Report { status, store, counts: health.map(Counts::from) };
        let json = serde_json::to_vec(&report).expect("a report has text keys");
        latest.insert((begun, (code, json.into()))).1.clone()
    }
}

impl From<Health> for Counts {
    fn from(health: Health) -> Self {
        Self {
            backlog: health.backlog,
            oldest_at: health.oldest_at,
            oldest_age_seconds: health.oldest_at.map(age_seconds),
            due_polls: health.due_polls,
            queued_reports: health.queued_reports,
            queued_events: health.queued_events,
            parked: health.parked,
            open_reviews: health.open_reviews,
            open_orders: health.open_orders,
            in_doubt: health.in_doubt,
            oldest_doubt_at: health.oldest_doubt_at,
            oldest_doubt_age_seconds: health.oldest_doubt_at.map(age_seconds),
            uncredited_orders: health.uncredited_orders,
            unconfigured: health.unconfigured.into_iter().map(|stored| stored.name).collect(),
            kept_callbacks: health.kept_callbacks,
            differences: health.differences,
            statement_error: health.statement_error,
            last_event_id: health.last_event_id,
        }
    }
}
