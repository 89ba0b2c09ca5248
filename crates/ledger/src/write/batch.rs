//! One transaction: load the orders, run the rules, store what they made.
//!
//! On PostgreSQL every batch takes its locks in one order, so that none can deadlock: new order
//! ids, sorted; order rows, by key; names; sales, sorted; the inbox; and last the event counter.

use std::collections::BTreeMap;

use payloom_core::Direction;

use super::change::{Change, Done};
use super::locked::Locked;
use super::{sales, save};
use crate::context::Context;
use crate::error::{self, Result};
use crate::rules::{self, Effect, Notification, Origin};
use crate::store::{StoredOrder, Tx, inbox, names, orders};
use crate::time::Millis;

struct Batch<'a> {
    context: &'a Context,
    now: Millis,
    /// Counts the changes that have been applied.
    turn: usize,
    /// A damaged row fails only the changes that need it.
    orders: BTreeMap<String, Result<Locked>>,
}

pub(super) async fn commit(
    context: &Context,
    mut tx: Tx,
    changes: &[Change],
) -> Result<Vec<Result<Done>>> {
    let new: Vec<_> = changes
        .iter()
        .filter_map(|change| match change {
            Change::Record { state, details, .. } => Some((
                &**state,
                &**details,
                rules::next_poll(state, &context.settings, state.created_at),
            )),
            _ => None,
        })
        .collect();
    orders::insert(&mut tx, new.clone()).await?;
    let order_ids = order_ids(context, &mut tx, changes).await?;
    let stored = orders::lock(&mut tx, order_ids.iter().flatten().map(String::as_str).collect());
    let orders = stored.await?.into_iter().map(|(id, order)| (id, order.map(Locked::new)));
    let mut batch = Batch { context, now: context.now(), turn: 0, orders: orders.collect() };

    let readable = |id: &&str| matches!(batch.orders.get(*id), Some(Ok(_)));
    let new_ids = new.iter().map(|(state, ..)| state.order_id.as_str()).filter(readable).collect();
    let mut matched = Vec::new();
    for (row, notification) in inbox::waiting_for(&mut tx, new_ids).await? {
        if batch.callback(notification.order_id.as_deref(), &notification).is_ok() {
            matched.push(row);
        }
    }

    let mut results = Vec::with_capacity(changes.len());
    let mut unmatched = Vec::new();
    for (change, order_id) in changes.iter().zip(&order_ids) {
        let result = batch.change(change, order_id.as_deref());
        if let (Change::Callback { notification, kept }, Ok(done)) = (change, &result) {
            match (&done.order_id, kept) {
                (Some(_), Some(row)) => matched.push(*row),
                (None, None) => unmatched.push(notification),
                _ => {}
            }
        }
        results.push(result);
    }

    let now = batch.now;
    let mut orders: Vec<Locked> = batch.orders.into_values().flatten().collect();
    orders.sort_unstable_by_key(|locked| locked.order.key);
    let newly_named = orders.iter().filter(|locked| locked.has_new_names());
    names::note(&mut tx, newly_named.map(|locked| &locked.order.state).collect()).await?;
    let reported = sales::apply(context, &mut tx, &mut orders, now).await?;
    orders::update(&mut tx, orders.iter().map(|it| (&it.before, &it.order)).collect(), now).await?;
    inbox::remove(&mut tx, matched).await?;
    inbox::keep(&mut tx, &unmatched, now).await?;
    save::effects(&mut tx, &orders, now).await?;
    tx.commit().await?;

    let mut effects = orders.iter().flat_map(|locked| &locked.effects);
    if effects.any(|effect| matches!(effect, Effect::Event(_))) {
        context.events.notify_waiters();
    }
    if reported {
        context.reports.notify_waiters();
    }
    if orders.iter().any(|locked| locked.order.due_at.is_some_and(|due| due <= now)) {
        context.polls.notify_waiters();
    }
    Ok(results)
}

/// The order that each change is about.
async fn order_ids(
    context: &Context,
    tx: &mut Tx,
    changes: &[Change],
) -> Result<Vec<Option<String>>> {
    let mut ids = Vec::with_capacity(changes.len());
    for change in changes {
        ids.push(match change {
            Change::Record { state, .. } => Some(state.order_id.clone()),
            Change::Apply { order_id, .. } => Some(order_id.clone()),
            Change::Callback { notification, .. } => match notification.reference() {
                Some((provider, reference)) => {
                    by_reference(context, tx, provider, reference).await?
                }
                None => notification.order_id.clone(),
            },
        });
    }
    Ok(ids)
}

async fn by_reference(
    context: &Context,
    tx: &mut Tx,
    provider: Origin<'_>,
    reference: &str,
) -> Result<Option<String>> {
    // A provider may number its payments and its payouts separately.
    let mut named = orders::by_reference_in(tx, reference).await?;
    named.retain(|o| {
        context.directory.is_same_provider(o.state.origin(), provider)
            && o.state.direction == Direction::Payment
    });
    Ok(named.pop().filter(|_| named.is_empty()).map(|order| order.state.order_id))
}

impl Batch<'_> {
    fn change(&mut self, change: &Change, order_id: Option<&str>) -> Result<Done> {
        self.turn += 1;
        let (context, turn, now) = (self.context, self.turn, self.now);
        let (locked, input) = match change {
            Change::Callback { notification, .. } => return self.callback(order_id, notification),
            Change::Record { state, details, input } => {
                let locked = self.find(&state.order_id)?;
                locked.admit(state, details, context)?;
                (locked, input.as_ref())
            }
            Change::Apply { order_id, input, lease, .. } => {
                let locked = self.find(order_id)?;
                if lease.is_some() && *lease == locked.order.due_at {
                    locked.order.leased = false;
                }
                (locked, Some(input))
            }
        };
        let mut done = match input {
            Some(input) => locked.apply(input.clone(), turn, now, context)?,
            None => Done::default(),
        };
        let client_secret = match change {
            Change::Apply { next_steps: Some(next_steps), .. } => locked.learn(next_steps),
            _ => None,
        };
        done.order = Some(Box::new(StoredOrder { client_secret, ..locked.order.clone() }));
        Ok(done)
    }

    fn callback(&mut self, order_id: Option<&str>, notification: &Notification) -> Result<Done> {
        self.turn += 1;
        let (context, turn, now) = (self.context, self.turn, self.now);
        let Some(order_id) = order_id.filter(|id| self.orders.contains_key(*id)) else {
            return Ok(Done::default());
        };
        let done = self.find(order_id)?.apply(notification.input(), turn, now, context)?;
        Ok(Done { order_id: Some(order_id.to_owned()), ..done })
    }

    fn find(&mut self, order_id: &str) -> Result<&mut Locked> {
        match self.orders.get_mut(order_id) {
            Some(locked) => locked.as_mut().map_err(|error| error.clone()),
            None => Err(error::not_found(format_args!("order {order_id:?}"))),
        }
    }
}
