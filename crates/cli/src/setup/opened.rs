//! The ledgers that a command opened. They are closed last, so that a database which has gone
//! silent cannot hold back a result.

use std::{
    mem,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use payloom::ledger::Ledger;
use tokio::time::timeout;

use crate::signals::Signals;

const CLOSING_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Default)]
pub(crate) struct Opened(Arc<Mutex<Vec<Ledger>>>);

impl Opened {
    pub(super) fn add(&self, ledger: &Ledger) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(ledger.clone());
    }

    /// Closing is a courtesy to the database, so a request to stop cuts it short.
    pub(crate) async fn close(&self) {
        let ledgers = mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let Ok(mut signals) = Signals::catch() else { return };
        let closing = async {
            for ledger in ledgers {
                ledger.close().await;
            }
        };
        tokio::select! {
            _ = timeout(CLOSING_TIME, closing) => {}
            () = signals.next() => {}
        }
    }
}
