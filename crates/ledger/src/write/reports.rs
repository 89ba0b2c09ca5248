//! Queueing reports for sinks.
//!
//! A sale may have several payments. A customer who paid twice and got one payment back has still
//! bought the goods, so the sink hears of no refund while another payment stands, and then of the
//! refunds of the one that is left.

use std::collections::{BTreeMap, BTreeSet};

use payloom_core::{AttributionEvent, Money};
use sha2::{Digest, Sha256};

use super::batch::Loaded;
use crate::error::Result;
use crate::model::OrderStatus;
use crate::rules::{Effect, Report, SaleState, State};
use crate::store::{Sql, Tx, to_json};
use crate::stored::Stored;
use crate::time::Millis;

pub(super) async fn queue(tx: &mut Tx, orders: &[Loaded], now: Millis) -> Result<()> {
    let reporting: Vec<(&Loaded, &SaleState)> = (orders.iter())
        .filter(|loaded| reports(loaded).next().is_some())
        .filter_map(|loaded| Some((loaded, loaded.order.state.sale.as_ref()?)))
        .collect();
    let mut payments = payments(tx, reporting.iter().map(|(_, sale)| &*sale.id).collect()).await?;
    // Orders report in turn, and each must see the later ones as they were before this batch.
    for (Loaded { order, row, .. }, _) in &reporting {
        payments.insert(order.state.order_id.clone(), row.json(3)?);
    }

    let mut rows = Vec::new();
    for (loaded @ Loaded { order, .. }, sale) in reporting {
        payments.remove(&order.state.order_id);
        let ours = |other: &SaleState| (&other.sink, &other.id) == (&sale.sink, &sale.id);
        let others: Vec<&State> = (payments.values())
            .filter(|other| other.paid.is_some() && other.sale.as_ref().is_some_and(ours))
            .collect();
        // Another payment of a sale that the sink knows is declined would only reopen it.
        let is_declined = |state: &State| state.sale.as_ref().is_some_and(|s| s.declined.is_some());
        let is_paid = reports(loaded).any(|report| matches!(report, Report::Paid { .. }));
        let reopens = is_paid && is_declined(&order.state) && others.iter().any(|o| is_declined(o));
        for report in reports(loaded).filter(|_| !reopens) {
            for (topic, event) in events(order, sale, report, &others)? {
                rows.push([
                    "report".into(),
                    sale.sink.as_str().into(),
                    sale.id.as_str().into(),
                    order.key.into(),
                    topic.into(),
                    now.into(),
                    now.into(),
                    to_json(&event)?.into(),
                ]);
            }
        }
        payments.insert(order.state.order_id.clone(), order.state.clone());
    }
    let sql = "INSERT INTO payloom_outbox \
               (kind, target, lane, order_key, type, created_at, due_at, body) \
               SELECT * FROM {rows}";
    tx.run_for(sql, rows).await
}

fn reports(loaded: &Loaded) -> impl Iterator<Item = &Report> {
    loaded.effects.iter().filter_map(|effect| match effect {
        Effect::Report(report) => Some(report),
        _ => None,
    })
}

/// Every attempt to pay for these sales, by its order id.
async fn payments(tx: &mut Tx, sales: BTreeSet<&str>) -> Result<BTreeMap<String, State>> {
    if sales.is_empty() {
        return Ok(BTreeMap::new());
    }
    let sql = "SELECT state FROM payloom_orders WHERE sale_id IN (SELECT column1 FROM {rows})";
    let rows = tx.run(Sql::new(sql).list(sales)).await?;
    let states = rows.iter().filter_map(|row| row.json::<State>(0).ok());
    Ok(states.map(|state| (state.order_id.clone(), state)).collect())
}

/// What the sink is told of `report`, given the `others` of the sale that have ever been credited.
///
/// An error here would fail the whole batch, so what a sink could refuse is left out instead.
fn events(
    order: &Stored,
    sale: &SaleState,
    report: &Report,
    others: &[&State],
) -> Result<Vec<(&'static str, AttributionEvent)>> {
    let id = sale.id.as_str();
    let stands = |other: &&&State| other.sale.as_ref().is_some_and(|sale| sale.standing);
    let standing: Vec<_> = others.iter().filter(stands).collect();
    Ok(match (report, standing.as_slice()) {
        (Report::Paid { amount, reversals }, _) => {
            let details = order.details().ok().flatten();
            let mut attribution =
                details.and_then(|details| details.attribution).unwrap_or_default();
            // A person may have accepted a payment in another currency, or for less than nothing.
            attribution.items.retain(|item| item.price.currency() == amount.currency());
            let amount = Money::new(amount.value().max(0.into()), amount.currency());
            let event = AttributionEvent::paid(id, amount, attribution)?;
            let successor = (standing.is_empty() && !others.is_empty()).then_some(order.key);
            vec![("paid", anew(event, *reversals, successor)?)]
        }
        (Report::Refund { id: refund_id, amount }, []) => vec![refunded(id, refund_id, *amount)?],
        (Report::Cancel { reversals }, _) if standing.is_empty() || sale.cancelled => {
            // Payments that are cancelled together share an id, so that they count once.
            let given_back = |other: &&&State| {
                other.status == OrderStatus::Reversed || other.remaining().value().is_zero()
            };
            let earlier = others.iter().filter(given_back).count() as i64;
            let successor = (earlier > 0).then_some(earlier);
            vec![("cancelled", anew(AttributionEvent::cancelled(id)?, *reversals, successor)?)]
        }
        // Those that the sink has heard of already count once, by their ids.
        (Report::Cancel { .. }, [kept]) => (kept.refunds.iter())
            .filter_map(|entry| Some(refunded(id, entry.claim.id(), entry.counted?)))
            .collect::<Result<_>>()?,
        (Report::Refund { .. } | Report::Cancel { .. }, _) => Vec::new(),
        (Report::Decline(reason), _) => {
            let reason = Some(reason.as_str()).filter(|reason| !reason.is_empty());
            vec![("declined", AttributionEvent::declined(id, reason)?)]
        }
    })
}

fn refunded(id: &str, refund_id: &str, amount: Money) -> Result<(&'static str, AttributionEvent)> {
    let event = AttributionEvent::refunded(id, refund_id, amount).or_else(|_| {
        AttributionEvent::refunded(id, hex::encode(Sha256::digest(refund_id)), amount)
    });
    Ok(("refunded", event?))
}

/// Under its first id, the sink would take the sale's second payment or second end for a repeat.
fn anew(
    event: AttributionEvent,
    reversals: u32,
    successor: Option<i64>,
) -> Result<AttributionEvent> {
    let event_id = match (successor, reversals) {
        (None, 0) => return Ok(event),
        (None, _) => format!("{}-{reversals}", event.event_id()),
        (Some(key), _) => format!("{}-{reversals}-{key}", event.event_id()),
    };
    event.with_event_id(event_id)
}
