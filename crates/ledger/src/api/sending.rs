//! What every call that moves money has in common: it is recorded, sent in time, and its reply kept.

use std::time::Duration;

use payloom_core::{Error, ErrorKind, Outcome};
use tokio::time::{Instant, sleep, timeout_at};
use tracing::Instrument;

use super::ledger::Ledger;
use crate::error::{self, Result};
use crate::rules::State;
use crate::store::StoredOrder;
use crate::time::{Millis, after};
use crate::write::Change;

/// When a call must have ended. Take it before the commit that allows the call, so that it is never
/// later than the deadline that is recorded.
pub(super) struct Deadline {
    instant: Instant,
    until: Millis,
}

impl Ledger {
    pub(super) fn deadline(&self) -> Deadline {
        let limit = self.settings().create_timeout;
        Deadline { instant: Instant::now() + limit, until: after(self.context.now(), limit) }
    }

    pub(super) async fn send_by<T>(
        &self,
        deadline: Deadline,
        call: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        // A frozen process may wake after others have given this call up, and `Instant` stands still
        // while a whole machine sleeps.
        if Instant::now() >= deadline.instant || self.context.now() >= deadline.until {
            let message = "`create_timeout` passed before the call could be sent";
            return Err(
                Error::new(ErrorKind::Unavailable, message).with_outcome(Outcome::NotApplied)
            );
        }
        timeout_at(deadline.instant, call).await.unwrap_or_else(|_| {
            let message = "the provider did not answer within `create_timeout`";
            Err(Error::new(ErrorKind::Unavailable, message))
        })
    }

    /// A reply exists nowhere else, so it is worth a second try.
    pub(super) async fn keep_reply(&self, change: impl Fn() -> Change) -> Result<StoredOrder> {
        let mut done = self.writer.commit(change()).await;
        if done.is_err() {
            sleep(self.settings().tick).await;
            done = self.writer.commit(change()).await;
        }
        done?.into_order()
    }

    /// Waits, until `patience` ends, for the reply to another call that is `running`.
    pub(super) async fn await_other_call(
        &self,
        mut order: StoredOrder,
        patience: Instant,
        running: impl Fn(&State, Millis) -> bool,
    ) -> Result<StoredOrder> {
        let mut pause = Duration::from_millis(5);
        while running(&order.state, self.context.now()) && Instant::now() < patience {
            sleep(pause).await;
            pause = self.settings().tick.min(pause * 2);
            order = self.stored(&order.state.order_id).await?.unwrap_or(order);
        }
        Ok(order)
    }
}

/// Runs `call` as a task, so that a customer who closes the page does not cost us the reply.
pub(super) async fn detached<T: Send + 'static>(
    advice: &'static str,
    call: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    tokio::spawn(call.in_current_span()).await.unwrap_or_else(|_| {
        Err(in_doubt(Error::new(ErrorKind::Unavailable, "the call was cut short"), advice))
    })
}

pub(super) fn in_doubt(error: Error, advice: &'static str) -> Error {
    error::uncertain(error).with_retryable(true).with_advice(advice)
}

/// Without the database we cannot tell what earlier calls did. The rules' refusals stand.
pub(super) fn hidden(error: Error, advice: &'static str) -> Error {
    match error.kind() {
        ErrorKind::Conflict | ErrorKind::InvalidRequest | ErrorKind::NotFound => error,
        _ => in_doubt(error, advice),
    }
}
