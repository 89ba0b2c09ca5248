//! Queueing reports for sinks.

use payloom_core::{Attribution, AttributionEvent, Money};
use sha2::{Digest, Sha256};

use super::batch::Loaded;
use crate::error::Result;
use crate::rules::{Effect, Report, SaleState, State};
use crate::store::{Sql, Tx, to_json};
use crate::stored::Stored;
use crate::time::Millis;

pub(super) async fn queue(tx: &mut Tx, orders: &[Loaded], now: Millis) -> Result<()> {
    let mut rows = Vec::new();
    for Loaded { order, effects, .. } in orders {
        let Some(sale) = &order.state.sale else { continue };
        for effect in effects {
            let Effect::Report(report) = effect else { continue };
            if *report == Report::Cancel && !sale.cancelled && paid_again(tx, order, sale).await? {
                continue;
            }
            let (topic, event) = event(order, sale, report)?;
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
    let sql = "INSERT INTO payloom_outbox \
               (kind, target, lane, order_key, type, created_at, due_at, body) \
               SELECT * FROM {rows}";
    tx.run_for(sql, rows).await
}

/// Whether another payment for the same sale stands. A customer who paid twice and got one
/// payment back has still bought the goods.
async fn paid_again(tx: &mut Tx, order: &Stored, sale: &SaleState) -> Result<bool> {
    let sql = Sql::new("SELECT state FROM payloom_orders WHERE sale_id = ? AND id <> ?");
    let others = tx.run(sql.bind(sale.id.as_str()).bind(order.key)).await?;
    let mut sales = others.iter().filter_map(|row| row.json::<State>(0).ok()?.sale);
    Ok(sales.any(|other| other.standing && other.sink == sale.sink))
}

/// An error here would fail the whole batch, so what a sink could refuse is left out instead.
fn event(
    order: &Stored,
    sale: &SaleState,
    report: &Report,
) -> Result<(&'static str, AttributionEvent)> {
    let id = sale.id.as_str();
    Ok(match report {
        Report::Paid { amount, reversals } => {
            let details = order.details().ok().flatten();
            let mut attribution =
                details.and_then(|details| details.attribution).unwrap_or_default();
            // A person may have accepted a payment in another currency, or for less than nothing.
            attribution.items.retain(|item| item.price.currency() == amount.currency());
            let amount = Money::new(amount.value().max(0.into()), amount.currency());
            let event = paid(id, amount, attribution, *reversals)?;
            ("paid", event)
        }
        Report::Refund { id: refund_id, amount } => {
            let event = AttributionEvent::refunded(id, refund_id, *amount).or_else(|_| {
                AttributionEvent::refunded(id, hex::encode(Sha256::digest(refund_id)), *amount)
            });
            ("refunded", event?)
        }
        Report::Cancel => ("cancelled", AttributionEvent::cancelled(id)?),
        Report::Decline(reason) => {
            let reason = Some(reason.as_str()).filter(|reason| !reason.is_empty());
            ("declined", AttributionEvent::declined(id, reason)?)
        }
    })
}

fn paid(
    id: &str,
    amount: Money,
    attribution: Attribution,
    reversals: u32,
) -> Result<AttributionEvent> {
    let event = AttributionEvent::paid(id, amount, attribution)?;
    if reversals == 0 {
        return Ok(event);
    }
    // Under the first id the sink would take this for a repeat, and say nothing.
    let event_id = format!("{}-{reversals}", event.event_id());
    event.with_event_id(event_id)
}
