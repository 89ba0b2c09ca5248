//! Answering a provider that checks a payout before it pays.

use std::time::Duration;

use payloom_core::{AttemptLog, PayoutCheck, async_trait};
use tokio::time::{Instant, sleep};

use super::ledger::Ledger;
use crate::error::Result;
use crate::rules::{Configured, Input};
use crate::write::Change;

const PAUSE: Duration = Duration::from_millis(200);

/// Longer than a provider waits for its answer.
const SILENCE: Duration = Duration::from_secs(5);

/// The attempts of one create call.
#[derive(Debug)]
pub(super) struct Attempts {
    pub(super) ledger: Ledger,
    pub(super) call: u32,
}

#[async_trait]
impl AttemptLog for Attempts {
    async fn record(&self, order_id: &str, digest: &str) -> Result<()> {
        let input = Input::Signed { attempt: self.call, digest: digest.to_owned() };
        self.ledger.writer.commit(Change::apply(order_id, input)).await.map(drop)
    }
}

impl Ledger {
    /// Only reads, so that a stranger's checks store nothing.
    pub(super) async fn approves(&self, asker: &Configured, check: &PayoutCheck) -> Result<bool> {
        let Some((order_id, digest)) = check.order_id().zip(check.digest()) else {
            return Ok(false);
        };
        let place = self.checks.enter()?;
        let (timeout, directory) = (self.context.store.timeout, &self.context.directory);
        // A provider takes an error for a rejection, and asks again only after silence.
        let patience = Instant::now() + timeout.max(SILENCE);
        let order = loop {
            match place.read(timeout, self.stored(order_id)).await {
                Err(error) if error.is_retryable() && Instant::now() < patience => {
                    sleep(PAUSE).await;
                }
                found => break found?,
            }
        };
        Ok(order.is_some_and(|order| order.state.approves(digest, asker.origin(), directory)))
    }
}
