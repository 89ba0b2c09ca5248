//! One transaction: load the orders, run the rules, store what they made.
//!
//! On PostgreSQL every batch takes its locks in one order, so that none can deadlock: new order
//! ids, sorted; order rows, by key; the inbox; and last the event counter.

use std::collections::{BTreeSet, HashMap};

use payloom_core::{Direction, NextSteps};

use super::{Change, Done, inbox, repeat, save};
use crate::context::Context;
use crate::error::{self, Result};
use crate::news::News;
use crate::rules::{self, Effect, Input, State};
use crate::store::{Row, Tx, to_json};
use crate::stored::{Details, Stored};
use crate::time::Millis;

/// An order that this transaction has locked.
pub(super) struct Loaded {
    pub(super) order: Stored,
    /// The row as it was read.
    pub(super) row: Row,
    /// The order's `provider_ref` and `other_ref` as they were read.
    pub(super) had_refs: [Option<String>; 2],
    /// Its request was refused, and another has taken its place.
    pub(super) corrected: bool,
    pub(super) effects: Vec<Effect>,
}

struct Batch<'a> {
    context: &'a Context,
    now: Millis,
    /// A damaged row fails only the changes that need it.
    orders: HashMap<String, Result<Loaded>>,
}

pub(super) async fn commit(
    context: &Context,
    mut tx: Tx,
    changes: &[Change],
) -> Result<Vec<Result<Done>>> {
    let new: Vec<(&State, &Details)> = changes
        .iter()
        .filter_map(|change| match change {
            Change::Record { state, details, .. } => Some((&**state, &**details)),
            _ => None,
        })
        .collect();
    save::insert_orders(&mut tx, &context.settings, &new).await?;
    let order_ids = order_ids(&mut tx, changes).await?;
    let orders = load(&mut tx, order_ids.iter().flatten().map(String::as_str).collect()).await?;
    let mut batch = Batch { context, now: context.now(), orders };

    let readable = |id: &&str| matches!(batch.orders.get(*id), Some(Ok(_)));
    let new_ids = new.iter().map(|(state, _)| state.order_id.as_str()).filter(readable).collect();
    let mut matched = Vec::new();
    for (row, news) in inbox::waiting_for(&mut tx, new_ids).await? {
        if batch.callback(news.order_id.as_deref(), &news).is_ok() {
            matched.push(row);
        }
    }

    let mut results = Vec::with_capacity(changes.len());
    let mut unmatched = Vec::new();
    for (change, order_id) in changes.iter().zip(&order_ids) {
        let result = batch.change(change, order_id.as_deref());
        if let (Change::Callback { news, kept }, Ok(done)) = (change, &result) {
            match (&done.order_id, kept) {
                (Some(_), Some(row)) => matched.push(*row),
                (None, None) => unmatched.push(news),
                _ => {}
            }
        }
        results.push(result);
    }

    let now = batch.now;
    let mut orders: Vec<Loaded> = batch.orders.into_values().flatten().collect();
    orders.sort_unstable_by_key(|loaded| loaded.order.key);
    save::update_orders(&mut tx, &orders).await?;
    inbox::remove(&mut tx, matched).await?;
    inbox::keep(&mut tx, &unmatched, now).await?;
    save::effects(&mut tx, &orders, now).await?;
    tx.commit().await?;

    let effects = || orders.iter().flat_map(|loaded| &loaded.effects);
    if effects().any(|effect| matches!(effect, Effect::Event(_))) {
        context.events.send_replace(());
    }
    if effects().any(|effect| matches!(effect, Effect::Report(_))) {
        context.reports.send_replace(());
    }
    if orders.iter().any(|loaded| loaded.order.due_at.is_some_and(|due| due <= now)) {
        context.polls.send_replace(());
    }
    Ok(results)
}

/// The order that each change is about.
async fn order_ids(tx: &mut Tx, changes: &[Change]) -> Result<Vec<Option<String>>> {
    let mut ids = Vec::with_capacity(changes.len());
    for change in changes {
        ids.push(match change {
            Change::Record { state, .. } => Some(state.order_id.clone()),
            Change::Apply { order_id, .. } => Some(order_id.clone()),
            Change::Callback { news, .. } => match news.reference() {
                Some((provider, reference)) => by_reference(tx, provider, reference).await?,
                None => news.order_id.clone(),
            },
        });
    }
    Ok(ids)
}

async fn by_reference(tx: &mut Tx, provider: &str, reference: &str) -> Result<Option<String>> {
    // A provider may number its payments and its payouts separately.
    let sql = Stored::ids_by_reference(provider, reference, Some(Direction::Payment));
    match tx.run(sql).await?.as_slice() {
        [only] => Ok(Some(only.text(0)?.to_owned())),
        _ => Ok(None),
    }
}

async fn load(tx: &mut Tx, ids: BTreeSet<&str>) -> Result<HashMap<String, Result<Loaded>>> {
    let mut orders = HashMap::with_capacity(ids.len());
    if ids.is_empty() {
        return Ok(orders);
    }
    let sql = Stored::select().push("WHERE order_id IN (SELECT column1 FROM {rows})");
    for row in tx.run(sql.push("ORDER BY id {lock}").list(ids)).await? {
        let order_id = row.text(5)?.to_owned();
        let loaded = Stored::read(&row).map(|order| Loaded {
            had_refs: [order.state.provider_ref.clone(), order.state.other_ref.clone()],
            order,
            row,
            corrected: false,
            effects: Vec::new(),
        });
        orders.insert(order_id, loaded);
    }
    Ok(orders)
}

impl Batch<'_> {
    fn change(&mut self, change: &Change, order_id: Option<&str>) -> Result<Done> {
        let (context, now) = (self.context, self.now);
        let (loaded, input) = match change {
            Change::Callback { news, .. } => return self.callback(order_id, news),
            Change::Record { state, details, input } => {
                let loaded = self.find(&state.order_id)?;
                loaded.corrected |= repeat::admit(&mut loaded.order, state, details)?;
                (loaded, input.as_ref())
            }
            Change::Apply { order_id, input, lease, .. } => {
                let loaded = self.find(order_id)?;
                if lease.is_some() && *lease == loaded.order.due_at {
                    loaded.order.leased = false;
                }
                (loaded, Some(input))
            }
        };
        let mut done = match input {
            Some(input) => loaded.apply(input.clone(), now, context)?,
            None => Done::default(),
        };
        if let Change::Apply { next_steps: Some(next_steps), .. } = change {
            loaded.learn(next_steps);
        }
        done.order = Some(Box::new(loaded.order.clone()));
        Ok(done)
    }

    fn callback(&mut self, order_id: Option<&str>, news: &News) -> Result<Done> {
        let (context, now) = (self.context, self.now);
        let Some(order_id) = order_id.filter(|id| self.orders.contains_key(*id)) else {
            return Ok(Done::default());
        };
        let done = self.find(order_id)?.apply(news.input(), now, context)?;
        Ok(Done { order_id: Some(order_id.to_owned()), ..done })
    }

    fn find(&mut self, order_id: &str) -> Result<&mut Loaded> {
        match self.orders.get_mut(order_id) {
            Some(loaded) => loaded.as_mut().map_err(|error| error.clone()),
            None => Err(error::not_found(format_args!("order {order_id:?}"))),
        }
    }
}

impl Loaded {
    fn apply(&mut self, input: Input, now: Millis, context: &Context) -> Result<Done> {
        let order = &mut self.order;
        let mark = |state: &State| (state.revision, state.refunds.len());
        let before = mark(&order.state);
        let effects = rules::apply(&mut order.state, input, now, &context.settings)?;
        // While a worker holds the lease, its answer sets the next poll.
        order.leased &= order.due_at > Some(now);
        if !order.leased {
            order.due_at = rules::next_poll(&order.state, &context.settings);
        }
        let changed = !effects.is_empty() || mark(&order.state) != before;
        let mut done = Done { changed, ..Done::default() };
        for effect in &effects {
            match effect {
                Effect::Send { attempt } => done.attempt = Some(*attempt),
                Effect::Event(event) => done.events.push(event.kind),
                _ => {}
            }
        }
        self.effects.extend(effects);
        Ok(done)
    }

    /// Keeps the first next steps that the provider gives for this order.
    fn learn(&mut self, next_steps: &NextSteps) {
        if !next_steps.is_empty()
            && !self.order.state.in_review()
            && let Ok(Some(mut details)) = self.order.details()
            && details.next_steps.is_none()
        {
            details.next_steps = Some(next_steps.clone());
            if let Ok(details) = to_json(&details) {
                self.order.details = Some(details);
            }
        }
    }
}
