//! Rates, medians and memory.

use std::{
    hint::black_box,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use tokio::task::JoinSet;
use xtask::Result;

/// How many calls or callbacks are in flight.
pub(crate) const AT_ONCE: usize = 64;

/// What a task may fail with.
pub(crate) type TaskResult<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// As [`alternate_cold`], after one round that is thrown away.
pub(crate) fn alternate<const N: usize>(
    rounds: usize,
    mut run: impl FnMut(usize) -> Result<f64>,
) -> Result<[f64; N]> {
    alternate_cold::<N>(1, &mut run)?;
    alternate_cold(rounds, run)
}

/// Runs each of the `N` sides in turn, `rounds` times, and gives each side's median. The order
/// rotates, so that none is always first.
pub(crate) fn alternate_cold<const N: usize>(
    rounds: usize,
    mut run: impl FnMut(usize) -> Result<f64>,
) -> Result<[f64; N]> {
    let mut samples = [const { Vec::new() }; N];
    for round in 0..rounds {
        for side in (0..N).map(|place| (place + round) % N) {
            samples[side].push(run(side)?);
        }
    }
    Ok(samples.map(|mut samples| quantile(&mut samples, 0.5)))
}

pub(crate) fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_unstable_by(f64::total_cmp);
    let place = (samples.len().saturating_sub(1) as f64 * share).round();
    samples.get(place as usize).copied().unwrap_or(f64::NAN)
}

/// How often `work` runs in a second on this thread, tried for `span`.
pub(crate) fn rate<T>(span: Duration, mut work: impl FnMut() -> T) -> f64 {
    let (began, mut count, mut batch) = (Instant::now(), 0, 1);
    while began.elapsed() < span {
        (0..batch).for_each(|_| drop(black_box(work())));
        count += batch;
        batch = (batch * 2).min(128);
    }
    f64::from(count) / began.elapsed().as_secs_f64()
}

/// The outcome of [`concurrently`].
pub(crate) struct Load {
    pub(crate) per_second: f64,
    pub(crate) milliseconds: Vec<f64>,
}

/// Runs `work` for each number below `count`, `at_once` at a time.
pub(crate) async fn concurrently<F: Future<Output = TaskResult> + Send>(
    count: usize,
    at_once: usize,
    work: impl Fn(usize) -> F + Send + Sync + 'static,
) -> Result<Load> {
    let shared = Arc::new((AtomicUsize::new(0), work));
    let worker = |_| {
        let shared = Arc::clone(&shared);
        async move {
            let (next, work) = &*shared;
            let mut milliseconds = Vec::new();
            loop {
                let (index, began) = (next.fetch_add(1, Ordering::Relaxed), Instant::now());
                if index >= count {
                    return TaskResult::Ok(milliseconds);
                }
                work(index).await?;
                milliseconds.push(began.elapsed().as_secs_f64() * 1e3);
            }
        }
    };
    let began = Instant::now();
    let ended = (0..at_once).map(worker).collect::<JoinSet<_>>().join_all().await;
    let per_second = count as f64 / began.elapsed().as_secs_f64();
    let all =
        ended.into_iter().collect::<TaskResult<Vec<_>>>().map_err(|error| error.to_string())?;
    Ok(Load { per_second, milliseconds: all.concat() })
}

/// A process's resident memory in megabytes: `VmRSS` for now, `VmHWM` for its peak. Linux only.
pub(crate) fn megabytes(process: u32, field: &str) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find(|line| line.starts_with(field));
    let kibibytes =
        line.and_then(|line| line.split_whitespace().nth(1)).ok_or("no memory figure")?;
    Ok(kibibytes.parse::<f64>()? * 1024.0 / 1e6)
}
