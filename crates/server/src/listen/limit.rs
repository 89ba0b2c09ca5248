//! The limit on connections. When every slot is taken, a new client gets the slot of the one
//! that has kept us waiting longest, so idle and slow clients cannot keep a provider out.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use tokio::{
    sync::{Notify, OwnedSemaphorePermit, Semaphore},
    time::{Instant, timeout},
};

/// A client that has just connected, or just been answered, has this long to send a request.
const GRACE: Duration = Duration::from_millis(500);

/// How often to look again when nobody can be evicted.
const RETRY: Duration = Duration::from_millis(10);

/// The ticket of a slot that is not on offer. Real tickets count from 1.
const HELD: u64 = 0;

pub(super) struct ConnectionLimit {
    free: Arc<Semaphore>,
    waiting: Mutex<Waiting>,
}

/// The connections that have no callback in the ledger's hands, by ticket: the oldest first.
#[derive(Default)]
struct Waiting {
    last_ticket: u64,
    line: BTreeMap<u64, (Instant, Arc<Notify>)>,
}

impl ConnectionLimit {
    pub(super) fn new(count: usize) -> Arc<Self> {
        Arc::new(Self { free: Arc::new(Semaphore::new(count)), waiting: Mutex::default() })
    }

    pub(super) async fn admit(self: &Arc<Self>) -> Slot {
        loop {
            if self.free.available_permits() == 0 {
                self.evict_one();
            }
            if let Ok(Ok(permit)) = timeout(RETRY, Arc::clone(&self.free).acquire_owned()).await {
                let slot = Slot {
                    limit: Arc::clone(self),
                    ticket: AtomicU64::new(HELD),
                    evicted: Arc::default(),
                    _permit: permit,
                };
                slot.offer();
                return slot;
            }
        }
    }

    pub(super) fn evict_one(&self) {
        let mut waiting = self.waiting();
        if let Some(oldest) = waiting.line.first_entry()
            && oldest.get().0.elapsed() >= GRACE
        {
            oldest.remove().1.notify_one();
        }
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One connection's place.
pub(super) struct Slot {
    limit: Arc<ConnectionLimit>,
    ticket: AtomicU64,
    evicted: Arc<Notify>,
    _permit: OwnedSemaphorePermit,
}

impl Slot {
    /// While the guard lives, the connection is not evicted.
    pub(super) fn hold(&self) -> Held<'_> {
        self.withdraw();
        Held(self)
    }

    /// Completes when the slot has gone to a newer client.
    pub(super) async fn evicted(&self) {
        loop {
            self.evicted.notified().await;
            // The request came in the meantime, so another client has to go instead.
            if self.ticket.load(Ordering::Relaxed) != HELD {
                return;
            }
        }
    }

    fn offer(&self) {
        let mut waiting = self.limit.waiting();
        waiting.last_ticket += 1;
        let ticket = waiting.last_ticket;
        waiting.line.insert(ticket, (Instant::now(), Arc::clone(&self.evicted)));
        self.ticket.store(ticket, Ordering::Relaxed);
    }

    fn withdraw(&self) {
        self.limit.waiting().line.remove(&self.ticket.swap(HELD, Ordering::Relaxed));
    }
}

pub(super) struct Held<'a>(&'a Slot);

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.0.offer();
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.withdraw();
    }
}
