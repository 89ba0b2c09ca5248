//! Calls that get no whole reply.

use std::{fmt::Debug, time::Duration};

use payloom_core::{Error, ErrorKind, Result};

use crate::{
    fault::Fault,
    runner::{Case, Run, Stop, Verdict, ensure, failed},
};

pub(crate) const fn case<S>(run: Run<S>) -> Case<S> {
    let mend = "Limit each attempt from connecting to the reply's last byte, as the transport does \
                with `HttpOptions::with_timeout`, and give `Unavailable` with `Outcome::Unknown`.";
    Case { name: "silent_gateway_times_out", mend, run }
}

pub(crate) const FAULTS: [Fault; 2] = [Fault::Silent, Fault::Trickle];

/// The limit on one attempt that the fixture is asked for.
pub(crate) const TIMEOUT: Duration = Duration::from_millis(500);

/// Room for many attempts and the waits between them, on a busy machine.
const PATIENCE: Duration = Duration::from_secs(20);

/// What a fixture's `build_with_timeout` gave.
pub(crate) fn built<T>(built: Option<Result<T>>) -> Verdict<T> {
    Ok(built.ok_or(Stop::Skipped("the fixture needs `build_with_timeout`"))??)
}

/// The error with which `call` gives up.
pub(crate) async fn gives_up<T: Debug>(call: impl Future<Output = Result<T>>) -> Verdict<Error> {
    let result = tokio::time::timeout(PATIENCE, call).await;
    let late = |_| format!("with a timeout of {TIMEOUT:?}, it still waited after {PATIENCE:?}");
    let error = failed(result.map_err(late)?)?;
    let kind = error.kind();
    ensure(kind == ErrorKind::Unavailable, || format!("it gave {kind:?}: {error}"))?;
    Ok(error)
}
