//! Which attempts at a payout are remembered, and when a provider's check of one is approved.

use payloom_core::{Error, ErrorKind, Outcome};

use super::directory::{Directory, Origin};
use super::state::State;
use super::step::Step;
use crate::error::Result;
use crate::model::OrderStatus;

/// Only a shop that repeats an unknown payout in a loop gets this far.
const MOST_ATTEMPTS: usize = 256;

impl Step<'_> {
    /// Remembers an attempt of the create call `number`, or refuses to let it be sent.
    pub(super) fn signed(&mut self, number: u32, digest: String) -> Result<()> {
        let state = &mut *self.state;
        let fault = if !state.attempt.as_ref().is_some_and(|it| it.number == number && it.running) {
            "the ledger has had other news of this payout since the call began"
        } else if state.attempt_digests.len() >= MOST_ATTEMPTS {
            "too many attempts at this payout have an unknown outcome"
        } else {
            state.attempt_digests.push(digest);
            return Ok(());
        };
        Err(Error::new(ErrorKind::Unavailable, fault).with_outcome(Outcome::NotApplied))
    }
}

impl State {
    /// Whether the provider `asker` may go ahead with the attempt that has this digest.
    pub(crate) fn approves(&self, digest: &str, asker: Origin<'_>, directory: &Directory) -> bool {
        use OrderStatus::*;
        let wanted = match self.status {
            Unknown | Pending | Processing | Disputed | Succeeded => true,
            // The shop has been told that nothing was paid, and may have paid in another way.
            Refused | Failed | Cancelled | Expired | Reversed | Authorized => false,
        };
        wanted
            && directory.is_same_provider(asker, self.origin())
            && self.attempt_digests.iter().any(|sent| sent == digest)
    }
}
