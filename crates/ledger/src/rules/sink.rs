//! Queueing reports for sinks.
//!
//! A sale may have several payments. A customer who paid twice and got one payment back has still
//! bought the goods, so the sink hears of no refund while another payment stands, and then of the
//! refunds of the one that is left.

use std::collections::BTreeMap;

use payloom_core::{Attribution, AttributionEvent, Money};
use sha2::{Digest, Sha256};

use super::input::Report;
use super::state::{SaleState, State};
use crate::error::Result;
use crate::model::OrderStatus;

/// What the sink is told of one order's `reports`, given every other attempt to pay for a sale.
pub(crate) fn sink_reports(
    order: (i64, &State, &Attribution),
    sale: &SaleState,
    reports: &[&Report],
    payments: &BTreeMap<String, State>,
) -> Result<Vec<(&'static str, AttributionEvent)>> {
    let ours = |other: &SaleState| (&other.sink, &other.id) == (&sale.sink, &sale.id);
    let others: Vec<&State> = (payments.values())
        .filter(|other| other.paid.is_some() && other.sale.as_ref().is_some_and(ours))
        .collect();
    // Another payment of a sale that the sink knows is declined would only reopen it.
    let is_declined = |state: &State| state.sale.as_ref().is_some_and(|s| s.declined.is_some());
    let is_paid = reports.iter().any(|report| matches!(report, Report::Paid { .. }));
    let reopens = is_paid && is_declined(order.1) && others.iter().any(|o| is_declined(o));
    let mut all = Vec::new();
    for report in reports.iter().filter(|_| !reopens) {
        all.extend(events(order.0, order.2, sale, report, &others)?);
    }
    Ok(all)
}

/// What the sink is told of `report`, given the `others` of the sale that have ever been credited.
///
/// An error here would fail the whole batch, so what a sink could refuse is left out instead.
fn events(
    key: i64,
    attribution: &Attribution,
    sale: &SaleState,
    report: &Report,
    others: &[&State],
) -> Result<Vec<(&'static str, AttributionEvent)>> {
    let id = sale.id.as_str();
    let stands = |other: &&&State| other.sale.as_ref().is_some_and(|sale| sale.standing);
    let standing: Vec<_> = others.iter().filter(stands).collect();
    Ok(match (report, standing.as_slice()) {
        (Report::Paid { amount, reversals }, _) => {
            let mut attribution = attribution.clone();
            // A person may have accepted a payment in another currency, or for less than nothing.
            attribution.items.retain(|item| item.price.currency() == amount.currency());
            let amount = Money::new(amount.value().max(0.into()), amount.currency());
            let event = AttributionEvent::paid(id, amount, attribution)?;
            let successor = (standing.is_empty() && !others.is_empty()).then_some(key);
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
