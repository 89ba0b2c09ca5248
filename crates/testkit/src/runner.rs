//! Runs cases side by side, each on its own thread and runtime.

use std::{
    fmt::Debug,
    sync::{Condvar, Mutex},
    thread,
    time::Duration,
};

use futures_util::future::{LocalBoxFuture, join_all};
use payloom_core::{Error, Outcome, Result};

pub(crate) use crate::verdict::{Stop, Verdict, panic_text};
use crate::{Report, server::lock};

/// Only a provider that hangs comes near this.
const PATIENCE: Duration = Duration::from_secs(120);

/// A runtime holds several files open, so all the suites in a process share this many.
const MOST_CASES: usize = 12;
static RUNNING: Mutex<usize> = Mutex::new(0);
static FINISHED: Condvar = Condvar::new();

/// One of the [`MOST_CASES`] places, until it is dropped.
struct Turn;

impl Turn {
    fn wait() -> Self {
        let running = FINISHED.wait_while(lock(&RUNNING), |running| *running == MOST_CASES);
        *running.unwrap_or_else(std::sync::PoisonError::into_inner) += 1;
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        *lock(&RUNNING) -= 1;
        FINISHED.notify_one();
    }
}

pub(crate) struct Case<S> {
    pub(crate) name: &'static str,
    pub(crate) mend: &'static str,
    pub(crate) run: Run<S>,
}

pub(crate) type Run<S> = fn(&S) -> LocalBoxFuture<'_, Verdict>;

pub(crate) fn run<S: Sync>(suite: &S, cases: &[&[Case<S>]]) -> Report {
    let mut report = Report::default();
    thread::scope(|scope| {
        let cases = cases.iter().copied().flatten();
        let threads: Vec<_> = cases.map(|case| (case, scope.spawn(|| one(suite, case)))).collect();
        for (case, thread) in threads {
            let panicked = |panic| Err(format!("a panic: {}", panic_text(panic)).into());
            report.add(case.name, case.mend, thread.join().unwrap_or_else(panicked));
        }
    });
    report
}

fn one<S>(suite: &S, case: &Case<S>) -> Verdict {
    let _turn = Turn::wait();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let verdict =
        runtime.block_on(async { tokio::time::timeout(PATIENCE, (case.run)(suite)).await });
    verdict.map_err(|_| format!("no result after {} s: set a deadline", PATIENCE.as_secs()))?
}

/// The report for a fixture that no case could run on.
pub(crate) fn unusable(seen: String) -> Report {
    let mut report = Report::default();
    report.add(
        "fixture_is_usable",
        "Correct the fixture's `build` or `profile`.",
        Err(seen.into()),
    );
    report
}

/// Runs a case's variants at once, so that their waits between retries overlap. The first failure
/// decides, and the case is skipped only if every variant is.
pub(crate) async fn each<T>(
    variants: impl IntoIterator<Item = T>,
    run: impl AsyncFn(T) -> Verdict,
) -> Verdict {
    let mut all = Err(Stop::Skipped("the provider does not offer these calls"));
    for verdict in join_all(variants.into_iter().map(|variant| run(variant))).await {
        match verdict {
            Err(Stop::Failed(_)) => return verdict,
            Err(Stop::Skipped(_)) if all.is_ok() => {}
            _ => all = verdict,
        }
    }
    all
}

/// For a case that was added after the first release. Fixtures assert which cases are skipped, so
/// one that does not run is listed apart.
pub(crate) async fn optional(case: impl Future<Output = Verdict>) -> Verdict {
    case.await.map_err(|stop| match stop {
        Stop::Skipped(reason) => Stop::Unchecked(reason),
        stop => stop,
    })
}

pub(crate) fn ensure(holds: bool, seen: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(seen().into()) }
}

/// The error of a call that has to fail.
pub(crate) fn failed<T: Debug>(result: Result<T>) -> Verdict<Error> {
    match result {
        Ok(value) => Err(format!("it gave Ok({value:?}), and must give an error").into()),
        Err(error) => Ok(error),
    }
}

/// The error of a call that has to fail with `outcome`.
pub(crate) fn failed_as<T: Debug>(result: Result<T>, outcome: Outcome) -> Verdict<Error> {
    let error = failed(result)?;
    ensure(error.outcome() == outcome, || {
        format!("the outcome is {:?}, and must be {outcome:?}: {error}", error.outcome())
    })?;
    Ok(error)
}
