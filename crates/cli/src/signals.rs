//! Requests to stop: Ctrl-C, and SIGTERM where there is one.

use tokio::signal;

use crate::failure::{Failure, Result};

/// While this lives, such a request no longer ends the process by itself.
pub(crate) struct Signals {
    #[cfg(unix)]
    interrupt: signal::unix::Signal,
    #[cfg(unix)]
    terminate: signal::unix::Signal,
    #[cfg(windows)]
    interrupt: signal::windows::CtrlC,
    #[cfg(windows)]
    terminate: signal::windows::CtrlClose,
}

impl Signals {
    pub(crate) fn catch() -> Result<Self> {
        #[cfg(unix)]
        let (interrupt, terminate) = {
            use signal::unix::{SignalKind, signal};
            (signal(SignalKind::interrupt()), signal(SignalKind::terminate()))
        };
        #[cfg(windows)]
        let (interrupt, terminate) = (signal::windows::ctrl_c(), signal::windows::ctrl_close());
        let failure = |error| Failure::io("cannot catch signals", &error);
        Ok(Self { interrupt: interrupt.map_err(failure)?, terminate: terminate.map_err(failure)? })
    }

    /// Waits for the next request.
    pub(crate) async fn next(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }
}

/// Makes a call that a request to stop cannot take back, so that stopping is an unknown outcome.
pub(crate) async fn irrevocable<T, E>(
    call: impl Future<Output = std::result::Result<T, E>>,
) -> Result<T>
where
    Failure: From<E>,
{
    let mut signals = Signals::catch()?;
    tokio::select! {
        biased;
        result = call => Ok(result?),
        () = signals.next() => Err(Failure::interrupted()),
    }
}
