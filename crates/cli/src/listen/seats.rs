//! The limit on connections. When every seat is taken, a new client gets the seat of the one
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

/// How often to look again when nobody can be turned out.
const RETRY: Duration = Duration::from_millis(10);

/// The ticket of a seat that is not on offer. Real tickets count from 1.
const HELD: u64 = 0;

pub(super) struct Seats {
    free: Arc<Semaphore>,
    waiting: Mutex<Waiting>,
}

/// The connections that have no callback in the ledger's hands, by ticket: the oldest first.
#[derive(Default)]
struct Waiting {
    last_ticket: u64,
    line: BTreeMap<u64, (Instant, Arc<Notify>)>,
}

impl Seats {
    pub(super) fn new(count: usize) -> Arc<Self> {
        Arc::new(Self { free: Arc::new(Semaphore::new(count)), waiting: Mutex::default() })
    }

    pub(super) async fn take(self: &Arc<Self>) -> Seat {
        loop {
            if self.free.available_permits() == 0 {
                self.turn_out_one();
            }
            if let Ok(Ok(permit)) = timeout(RETRY, Arc::clone(&self.free).acquire_owned()).await {
                let seat = Seat {
                    seats: Arc::clone(self),
                    ticket: AtomicU64::new(HELD),
                    lost: Arc::default(),
                    _permit: permit,
                };
                seat.offer();
                return seat;
            }
        }
    }

    pub(super) fn turn_out_one(&self) {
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
pub(super) struct Seat {
    seats: Arc<Seats>,
    ticket: AtomicU64,
    lost: Arc<Notify>,
    _permit: OwnedSemaphorePermit,
}

impl Seat {
    /// Runs `work`, during which the seat cannot be taken away.
    pub(super) async fn hold<T>(&self, work: impl Future<Output = T>) -> T {
        self.withdraw();
        let result = work.await;
        self.offer();
        result
    }

    /// Completes when the seat has gone to a newer client.
    pub(super) async fn lost(&self) {
        loop {
            self.lost.notified().await;
            // The request came in the meantime, so another client has to go instead.
            if self.ticket.load(Ordering::Relaxed) != HELD {
                return;
            }
        }
    }

    fn offer(&self) {
        let mut waiting = self.seats.waiting();
        waiting.last_ticket += 1;
        let ticket = waiting.last_ticket;
        waiting.line.insert(ticket, (Instant::now(), Arc::clone(&self.lost)));
        self.ticket.store(ticket, Ordering::Relaxed);
    }

    fn withdraw(&self) {
        self.seats.waiting().line.remove(&self.ticket.swap(HELD, Ordering::Relaxed));
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.withdraw();
    }
}
