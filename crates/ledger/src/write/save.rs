//! Storing what the rules made: events, reviews and reports.

use std::collections::BTreeMap;

use super::locked::Locked;
use crate::error::Result;
use crate::model::OrderEvent;
use crate::rules::{self, Effect, NewEvent, State};
use crate::store::outbox::NewReport;
use crate::store::{Tx, events, orders, outbox, reviews};
use crate::time::{Millis, timestamp};

pub(super) async fn effects(tx: &mut Tx, orders: &[Locked], now: Millis) -> Result<()> {
    let all = || orders.iter().flat_map(|locked| &locked.effects);
    if all().all(|effect| matches!(effect, Effect::Send { .. })) {
        return Ok(());
    }
    let count = all().filter(|effect| matches!(effect, Effect::Event(_))).count();
    let mut id = events::take_ids(tx, count).await?;
    let (mut new, mut opened, mut decided) = (Vec::new(), Vec::new(), Vec::new());
    for Locked { order, effects, .. } in orders {
        for effect in effects {
            match effect {
                Effect::Event(event) => {
                    new.push((order.key, numbered(id, &order.state, event, now)));
                    opened.extend(event.review.map(|number| ((order.key, number), id)));
                    id += 1;
                }
                Effect::Decided { review, reason } => {
                    decided.push(((order.key, *review), reason.as_str()));
                }
                Effect::Send { .. } | Effect::Report(_) => {}
            }
        }
    }
    events::insert(tx, new).await?;
    reviews::open(tx, opened, now).await?;
    reviews::close(tx, decided, now).await?;
    reports(tx, orders, now).await
}

async fn reports(tx: &mut Tx, orders: &[Locked], now: Millis) -> Result<()> {
    let reporting: Vec<_> = (orders.iter())
        .filter(|locked| locked.effects.iter().any(|it| matches!(it, Effect::Report(_))))
        .filter_map(|locked| Some((locked, locked.order.state.sale.as_ref()?)))
        .collect();
    let stored = orders::of_sales(tx, reporting.iter().map(|(_, sale)| &*sale.id).collect());
    // Orders report in turn, and each must see the later ones as they were before this batch.
    let before = reporting.iter().map(|(locked, _)| locked.before.state.clone());
    let mut payments: BTreeMap<_, _> =
        stored.await?.into_iter().chain(before).map(|it| (it.order_id.clone(), it)).collect();
    let mut queued = Vec::new();
    for (Locked { order, effects, .. }, sale) in reporting {
        payments.remove(&order.state.order_id);
        let reports: Vec<_> = (effects.iter())
            .filter_map(|effect| if let Effect::Report(it) = effect { Some(it) } else { None })
            .collect();
        let attribution = order.details().ok().flatten().and_then(|details| details.attribution);
        let subject = (order.key, &order.state, &attribution.unwrap_or_default());
        for (topic, event) in rules::sink_reports(subject, sale, &reports, &payments)? {
            queued.push(NewReport { sink: sale.sink.clone(), order_key: order.key, topic, event });
        }
        payments.insert(order.state.order_id.clone(), order.state.clone());
    }
    outbox::queue(tx, queued, now).await
}

fn numbered(id: i64, state: &State, event: &NewEvent, now: Millis) -> OrderEvent {
    OrderEvent {
        id,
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
}
