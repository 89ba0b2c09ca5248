//! The loop that every worker runs: claim what is due, and work on a few at a time.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::task::{JoinError, JoinSet};
use tokio::time::{Instant, sleep_until, timeout};

use crate::error::Result;
use crate::settings::{Settings, back_off};

pub(super) trait Worker: Send + Sync + 'static {
    type Job: Send + 'static;

    /// For the log.
    fn name(&self) -> &str;

    fn settings(&self) -> &Settings;

    /// Signals that this process has made work.
    fn wake(&self) -> Option<&Notify>;

    /// How many jobs run at once.
    fn concurrency(&self) -> usize {
        self.settings().concurrency
    }

    /// Leases up to `most` jobs.
    fn claim(&self, most: usize) -> impl Future<Output = Result<Vec<Self::Job>>> + Send;

    /// Does a job, and says how long to leave its provider or sink alone.
    fn work(&self, job: Self::Job) -> impl Future<Output = Result<Duration>> + Send;
}

pub(super) async fn run<W: Worker>(worker: W, mut stopped: watch::Receiver<()>) {
    let worker = Arc::new(worker);
    let settings = worker.settings();
    let silent = Notify::new();
    let wake = worker.wake().unwrap_or(&silent);
    let mut woken = pin!(wake.notified());
    let mut jobs = JoinSet::new();
    let (mut next_tick, mut rest_until) = (Instant::now(), Instant::now());
    let (mut more, mut failures) = (true, 0);
    loop {
        let now = Instant::now();
        let free = worker.concurrency() - jobs.len();
        // A claim costs a commit, so between ticks it waits until it can fill half the places.
        let wanted = now >= next_tick || (more && free * 2 >= worker.concurrency());
        if wanted && free > 0 && now >= rest_until {
            more = false;
            match worker.claim(free).await {
                Ok(claimed) => {
                    failures = 0;
                    for job in claimed {
                        let worker = Arc::clone(&worker);
                        jobs.spawn(async move { worker.work(job).await });
                    }
                }
                Err(error) => {
                    tracing::warn!(worker = worker.name(), %error, "could not claim work");
                    failures += 1;
                    let most = settings.store_timeout.max(settings.tick);
                    rest_until = Instant::now() + back_off(settings.tick, most, failures);
                }
            }
        }
        if wanted {
            next_tick = Instant::now() + settings.tick;
        }
        tokio::select! {
            biased;
            _ = stopped.changed() => break,
            Some(first) = jobs.join_next() => {
                let others = std::iter::from_fn(|| jobs.try_join_next());
                for ended in std::iter::once(first).chain(others) {
                    rest_until = rest_until.max(Instant::now() + rest(worker.name(), ended));
                }
                more = true;
            }
            () = &mut woken => {
                woken.set(wake.notified());
                more = true;
            }
            () = sleep_until(next_tick) => {}
        }
    }
    let finish = async { while jobs.join_next().await.is_some() {} };
    let _ = timeout(settings.store_timeout, finish).await;
    jobs.shutdown().await;
}

fn rest(worker: &str, ended: Result<Result<Duration>, JoinError>) -> Duration {
    match ended {
        Ok(Ok(rest)) => return rest,
        Ok(Err(error)) => {
            tracing::warn!(worker, %error, "a job will be done again after its lease")
        }
        Err(_) => tracing::error!(worker, "a job panicked, and will be done again after its lease"),
    }
    Duration::ZERO
}
