//! Storing what the rules made: history, differences, events and reviews.

use super::locked::Locked;
use crate::error::Result;
use crate::model::OrderEvent;
use crate::rules::{Effect, NewEvent, State};
use crate::store::history::{self, NewEntry};
use crate::store::{Tx, differences, events, reviews};
use crate::time::{Millis, timestamp};

pub(super) async fn effects(tx: &mut Tx, orders: &[Locked], now: Millis) -> Result<()> {
    let (mut entries, mut emitted, mut closed) = (Vec::new(), Vec::new(), Vec::new());
    let (mut differing, mut agreeing) = (Vec::new(), Vec::new());
    for Locked { order, effects, .. } in orders {
        let order_key = order.key;
        for effect in effects {
            match effect {
                Effect::History(entry, reason) => {
                    let reason = reason.as_deref();
                    entries.push(NewEntry { order_key, created_at: now, entry, reason });
                }
                Effect::Event(event) => emitted.push((order, event)),
                Effect::ReviewClosed(number, decision) => {
                    closed.push(((order_key, *number), decision))
                }
                Effect::Differs(fingerprint, difference) => {
                    differing.push((*fingerprint, Some(order_key), &**difference));
                }
                Effect::Agrees => {
                    differing.retain(|(_, key, _)| *key != Some(order_key));
                    agreeing.push(order_key);
                }
                Effect::Send { .. } | Effect::Sale(_) => {}
            }
        }
    }
    history::append(tx, entries).await?;
    differences::remove_of_orders(tx, agreeing).await?;
    differences::add(tx, differing).await?;
    if !emitted.is_empty() {
        let (mut new, mut opened) = (Vec::new(), Vec::new());
        for (id, (order, event)) in (events::take_ids(tx, emitted.len()).await?..).zip(emitted) {
            new.push((order.key, numbered(id, &order.state, event, now)));
            opened.extend(event.review.map(|number| ((order.key, number), id)));
        }
        events::insert(tx, new).await?;
        reviews::open(tx, opened, now).await?;
    }
    reviews::close(tx, closed, now).await
}

fn numbered(id: i64, state: &State, event: &NewEvent, now: Millis) -> OrderEvent {
    OrderEvent {
        id,
        key: String::new(),
        kind: event.kind,
        order_id: state.order_id.clone(),
        provider: state.provider.clone(),
        provider_ref: state.provider_ref.clone(),
        direction: state.direction,
        amount: event.amount,
        late: event.late,
        refund_id: event.refund_id.clone(),
        reason: event.reason.clone(),
        created_at: timestamp(now),
    }
    .keyed()
}
