//! Which callbacks are owed, in what order, and what became of each.

use std::collections::HashMap;
use std::time::Duration;

use tokio::sync::oneshot;

use crate::model::callback::{Event, SignedCallback, Topic};
use crate::model::fault::CallbackFault;
use crate::model::records::{AttemptRecord, CallbackRecord, CallbackState};

/// One callback that is to be delivered.
#[derive(Debug)]
pub(crate) struct Delivery {
    /// Its place in the log.
    pub entry: usize,
    pub event: Event,
    pub delay: Duration,
    /// Closes when the callback that must go first has been tried once.
    pub after: Option<oneshot::Receiver<()>>,
    /// Dropped after the first attempt, which lets the callbacks behind this one go.
    pub followers: Vec<oneshot::Sender<()>>,
}

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    pub log: Vec<CallbackRecord>,
    pub pending: usize,
    /// By an order's serial, its callbacks' places in the log and their topics.
    by_order: HashMap<usize, Vec<(usize, Topic)>>,
    /// By an order's serial, the end of its line of callbacks.
    last_in_line: HashMap<usize, oneshot::Receiver<()>>,
    /// Per provider, the callbacks that wait to be overtaken.
    held: HashMap<usize, Vec<oneshot::Sender<()>>>,
}

impl Outbox {
    pub(crate) fn of_order(
        &self,
        index: usize,
    ) -> impl DoubleEndedIterator<Item = &CallbackRecord> {
        self.by_order.get(&(index + 1)).into_iter().flatten().map(|(entry, _)| &self.log[*entry])
    }

    pub(crate) fn record(&mut self, sent: &Delivery, attempt: AttemptRecord, state: CallbackState) {
        let Delivery { entry, ref event, .. } = *sent;
        let mut others = self.by_order.get(&event.order.serial).into_iter().flatten();
        // A body may hold a time, so two that differ can still say the same.
        self.log[entry].overtaken = state == CallbackState::Acknowledged
            && others.any(|(at, topic)| {
                let other = &self.log[*at];
                let differs = *topic != event.topic || other.order_state != event.order.state;
                *at > entry && other.state == state && differs
            });
        self.log[entry].attempts.push(attempt);
        self.log[entry].state = state;
        if state != CallbackState::Pending {
            self.pending -= 1;
        }
    }

    /// Logs the callback, and returns its delivery unless the fault drops it.
    pub(crate) fn queue(
        &mut self,
        event: &Event,
        callback: &SignedCallback,
        fault: Option<CallbackFault>,
    ) -> Option<Delivery> {
        let (order, entry) = (&event.order, self.log.len());
        self.by_order.entry(order.serial).or_default().push((entry, event.topic.clone()));
        self.log.push(CallbackRecord {
            provider: order.provider.to_owned(),
            direction: order.direction,
            order_id: order.order_id.clone(),
            provider_ref: order.provider_ref.clone(),
            kind: event.kind(),
            order_state: order.state,
            url: event.url.clone(),
            body: callback.body().to_owned(),
            state: CallbackState::Pending,
            attempts: Vec::new(),
            overtaken: false,
        });
        let mut delivery = Delivery {
            entry,
            event: event.clone(),
            delay: Duration::ZERO,
            after: None,
            followers: Vec::new(),
        };
        let (tried, wait) = oneshot::channel();
        match fault {
            Some(CallbackFault::Drop) => {
                self.log[entry].state = CallbackState::Dropped;
                return None;
            }
            Some(CallbackFault::Delay(delay)) => delivery.delay = delay,
            Some(CallbackFault::Reorder) => {
                delivery.after = Some(wait);
                self.held.entry(order.owner).or_default().push(tried);
            }
            Some(CallbackFault::Repeat) | None => {
                delivery.after = self.last_in_line.insert(order.serial, wait);
                delivery.followers = self.held.remove(&order.owner).unwrap_or_default();
                delivery.followers.push(tried);
            }
        }
        self.pending += 1;
        Some(delivery)
    }
}
