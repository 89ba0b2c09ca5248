//! The world behind one lock, which is never held across an `await`.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::Notify;

use super::client::Client;
use super::world::World;
use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Shared {
    world: Mutex<World>,
    pub client: Client,
    /// Woken whenever a callback's delivery ends.
    pub delivered: Notify,
}

impl Shared {
    pub(crate) fn new(world: World) -> Arc<Self> {
        Arc::new(Self {
            client: Client::new(world.stand_ins.len()),
            world: Mutex::new(world),
            delivered: Notify::new(),
        })
    }

    pub(crate) fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until `check` has an answer, for at most `limit`.
    pub(crate) async fn wait_for<T>(
        &self,
        limit: Duration,
        check: impl Fn(&World) -> Option<T>,
    ) -> Option<T> {
        let wait = async {
            loop {
                let delivered = self.delivered.notified();
                if let Some(answer) = check(&self.world()) {
                    return answer;
                }
                delivered.await;
            }
        };
        tokio::time::timeout(limit, wait).await.ok()
    }

    pub(crate) async fn wait_for_callbacks(&self, limit: Duration) -> Result<()> {
        let idle = self.wait_for(limit, |world| (world.books.outbox.pending == 0).then_some(()));
        idle.await.ok_or_else(|| {
            let pending = self.world().books.outbox.pending;
            let message = format!("callbacks still pending after {limit:?}: {pending}");
            Error::new(ErrorKind::NotAcknowledged, message)
        })
    }
}
