//! The one path by which orders change: a bounded queue, committed in batches.
//!
//! Whatever arrives during one commit shares the next, so a lone change waits for nothing and a
//! crowd shares one sync to disk.

mod batch;
mod inbox;
mod repeat;
mod reports;
mod save;

use std::sync::Arc;

use payloom_core::{Error, NextSteps};
use tokio::sync::{mpsc, oneshot};

use crate::context::Context;
use crate::error::{self, Result};
use crate::model::EventKind;
use crate::news::News;
use crate::rules::{Input, State};
use crate::store::{MOST_ROWS, within};
use crate::stored::{Details, Stored};
use crate::time::Millis;

pub(crate) enum Change {
    /// Records an order unless it is there already, and then applies `input`.
    Record { state: Box<State>, details: Box<Details>, input: Option<Input> },
    /// Applies a verified callback, or keeps it if its order is unknown.
    Callback {
        news: News,
        /// Its row, if it has been kept already.
        kept: Option<i64>,
    },
    /// Applies `input` to an order that must exist.
    Apply {
        order_id: String,
        input: Input,
        next_steps: Option<NextSteps>,
        /// The end of the worker's lease that this gives back.
        lease: Option<Millis>,
    },
}

impl Change {
    pub(crate) fn apply(order_id: &str, input: Input) -> Self {
        Self::Apply { order_id: order_id.to_owned(), input, next_steps: None, lease: None }
    }
}

/// What a committed change did.
#[derive(Debug, Default)]
pub(crate) struct Done {
    /// The order afterwards. A callback does not ask for it.
    order: Option<Box<Stored>>,
    /// The order that a callback was matched with.
    pub(crate) order_id: Option<String>,
    pub(crate) changed: bool,
    pub(crate) events: Vec<EventKind>,
    /// The number of the create call that may now be sent.
    pub(crate) attempt: Option<u32>,
}

impl Done {
    pub(crate) fn into_order(self) -> Result<Stored> {
        self.order.map(|order| *order).ok_or_else(|| error::not_found("such order"))
    }
}

type Reply = oneshot::Sender<Result<Done>>;

#[derive(Debug)]
pub(crate) struct Writer {
    queue: mpsc::Sender<(Change, Reply)>,
    context: Arc<Context>,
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
        let results =
            results.unwrap_or_else(|error| replies.iter().map(|_| Err(error.clone())).collect());
        for (reply, result) in replies.into_iter().zip(results) {
            let _ = reply.send(result);
        }
    }
}
