//! How long the database is waited for.

use std::time::Duration;

use payloom_core::Error;

use crate::error::{self, Result};

/// What a transaction or query is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pace {
    /// Each statement is answered within the store's timeout, and the next follows at once.
    Brief,
    /// As `Brief`, but a handler has it in between.
    Lent,
    /// A statement may take as long as the database is at work on it.
    Long,
}

/// Gives up on a store that is locked or silent.
pub(crate) async fn within<T>(limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(limit, work).await.unwrap_or_else(|_| Err(unanswered(limit)))
}

pub(super) fn unanswered(limit: Duration) -> Error {
    error::unavailable(format_args!(
        "it did not answer within {limit:?}; it may be locked by another writer, or down"
    ))
}
