//! A bounded queue of changes, committed in batches.
//!
//! Whatever arrives during one commit shares the next, so a lone change waits for nothing and a
//! crowd shares one sync to disk.

use std::sync::Arc;

use payloom_core::Error;
use tokio::sync::{mpsc, oneshot};

use super::batch;
use super::change::{Change, Done};
use crate::context::Context;
use crate::error::{self, Result};
use crate::store::{MOST_ROWS, within};

type Reply = oneshot::Sender<Result<Done>>;

#[derive(Debug)]
pub(crate) struct Writer {
    queue: mpsc::Sender<(Change, Reply)>,
    pub(crate) context: Arc<Context>,
}

impl Writer {
    /// The task ends when the writer is dropped.
    pub(crate) fn start(context: Arc<Context>) -> Self {
        let (queue, changes) = mpsc::channel(context.settings.queue_limit);
        tokio::spawn(commit_batches(Arc::clone(&context), changes));
        Self { queue, context }
    }

    /// Returns once the change is committed, waiting for room in the queue.
    pub(crate) async fn commit(&self, change: Change) -> Result<Done> {
        let room = async { self.queue.reserve().await.map_err(|_| stopped()) };
        let room = within(self.context.store.timeout, room).await?;
        self.send(room, change).await
    }

    /// Like [`commit`](Self::commit), but fails at once if the queue is full.
    pub(crate) async fn commit_or_shed(&self, change: Change) -> Result<Done> {
        let room = self.queue.try_reserve().map_err(|fault| match fault {
            mpsc::error::TrySendError::Full(()) => error::unavailable(format_args!(
                "{} changes are already waiting for it (`queue_limit`)",
                self.context.settings.queue_limit
            )),
            mpsc::error::TrySendError::Closed(()) => stopped(),
        })?;
        self.send(room, change).await
    }

    async fn send(&self, room: mpsc::Permit<'_, (Change, Reply)>, change: Change) -> Result<Done> {
        let (reply, done) = oneshot::channel();
        room.send((change, reply));
        // A little longer than the store's own limit, whose error is the more exact.
        let limit = self.context.store.timeout * 5 / 4;
        let done = within(limit, async { done.await.map_err(|_| stopped()) });
        done.await.map_err(error::uncertain)?
    }
}

fn stopped() -> Error {
    error::unavailable("the runtime that opened the ledger has stopped")
}

async fn commit_batches(context: Arc<Context>, mut queue: mpsc::Receiver<(Change, Reply)>) {
    while let Some(first) = queue.recv().await {
        let tx = context.store.begin().await;
        // Gathering after the lock is won takes in all that came while we waited for it.
        let waiting = std::iter::once(first).chain(std::iter::from_fn(|| queue.try_recv().ok()));
        let (changes, replies): (Vec<_>, Vec<_>) =
            waiting.filter(|(_, reply)| !reply.is_closed()).take(MOST_ROWS).unzip();
        let results = match tx {
            Ok(_) if changes.is_empty() => continue,
            Ok(tx) => batch::commit(&context, tx, &changes).await,
            Err(error) => Err(error),
        };
        context.note_write(results.as_ref().err());
        let results = match results {
            Ok(results) => results,
            Err(error) if error::may_be_one_rows(&error) && changes.len() > 1 => {
                in_halves(&context, &changes).await
            }
            Err(error) => replies.iter().map(|_| Err(error.clone())).collect(),
        };
        for (reply, result) in replies.into_iter().zip(results) {
            let _ = reply.send(result);
        }
    }
}

/// For a batch that met a bad row, which should fail only the changes that need it.
async fn in_halves(context: &Context, changes: &[Change]) -> Vec<Result<Done>> {
    let mut results = Vec::with_capacity(changes.len());
    let mut parts: Vec<_> = changes.chunks(changes.len().div_ceil(2)).rev().collect();
    while let Some(part) = parts.pop() {
        match async { batch::commit(context, context.store.begin().await?, part).await }.await {
            Ok(done) => results.extend(done),
            // An outage is not waited out once for each part.
            Err(error) if !error::may_be_one_rows(&error) => {
                results.resize_with(changes.len(), || Err(error.clone()));
                break;
            }
            Err(error) if part.len() == 1 => results.push(Err(error)),
            Err(_) => parts.extend(part.chunks(part.len().div_ceil(2)).rev()),
        }
    }
    results
}
