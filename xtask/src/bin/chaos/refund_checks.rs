//! The verdict's checks of refunds, each against the sandbox's own record of that refund.

use std::collections::{HashMap, HashSet};

use payloom::ledger::{EventKind, OrderEvent, RefundStatus};
use payloom::sandbox::{OrderState, RefundRecord};
use payloom::{Decimal, Money};

use crate::Result;
use crate::books::Entry;
use crate::shop::RefundAnswer;

/// What the ledger calls a refund.
fn name(refund: &RefundRecord) -> &String {
    refund.refund_id.as_ref().unwrap_or(&refund.refund_ref)
}

pub(crate) fn made_twice(entry: &Entry<'_>) -> Option<String> {
    let mut unmade: HashSet<_> = entry.trace().asked.iter().map(|(it, _)| &it.refund_id).collect();
    let mut made = entry.refunds.iter().filter_map(|refund| refund.refund_id.as_ref());
    let extra = made.find(|id| !unmade.remove(id))?;
    Some(format!("the provider made {extra} more often than it was asked for"))
}

/// The provider stops a refund of more than is left, so one that got that far counts too.
pub(crate) fn overdrawn(entry: &Entry<'_>) -> Result<Option<String>> {
    let paid = entry.script.order.amount.value();
    let mut standing = Decimal::ZERO;
    for refund in entry.refunds.iter().filter(|refund| refund.state != OrderState::Failed) {
        standing += entry.money(&refund.amount)?.value();
    }
    if standing > paid {
        return Ok(Some(format!("{standing} was refunded of {paid}")));
    }
    let are_all_ours = entry.refunds.iter().all(|refund| refund.refund_id.is_some());
    let mut asked = entry.trace().asked.iter();
    let stopped =
        asked.find(|(_, call)| are_all_ours && call.answer == Some(RefundAnswer::Refused));
    Ok(stopped.map(|(refund, _)| format!("only the provider stopped {}", refund.refund_id)))
}

/// Whether each caller was told the truth.
pub(crate) fn wrong_answer(entry: &Entry<'_>) -> Result<Option<String>> {
    let asked = &entry.trace().asked;
    let mut claims: HashMap<_, _> =
        asked.iter().map(|(it, _)| (&it.refund_id, it.amount)).collect();
    for refund in &entry.refunds {
        claims.insert(name(refund), entry.money(&refund.amount)?);
    }
    let claimed: Decimal = claims.values().map(Money::value).sum();
    let all_fit = claimed <= entry.script.order.amount.value();
    for (refund, call) in asked {
        let Some(answer) = call.answer else { continue };
        let (id, amount) = (&refund.refund_id, refund.amount);
        let made = entry.refunds.iter().find(|made| name(made) == id);
        let is_as_asked = made.is_some() && claims[id] == amount;
        let stands = made.is_some_and(|made| made.state != OrderState::Failed);
        let is_true = match answer {
            RefundAnswer::Stored(RefundStatus::Pending) => is_as_asked,
            RefundAnswer::Stored(RefundStatus::Succeeded) => {
                is_as_asked && made.is_some_and(|made| entry.had_succeeded(made))
            }
            RefundAnswer::Stored(status) => status == RefundStatus::Failed && !stands,
            RefundAnswer::Declined | RefundAnswer::Refused => made.is_none() && !all_fit,
        };
        if !is_true {
            return Ok(Some(format!("the shop answered {answer:?} for {id} of {amount}")));
        }
    }
    Ok(None)
}

/// Whether the ledger's events and total are those of the refunds that were really made.
pub(crate) fn miscounted(entry: &Entry<'_>) -> Result<Option<String>> {
    use EventKind::{RefundFailed, Refunded};
    let Some(record) = entry.record.as_ref().filter(|_| entry.script.provider.sends_refunds())
    else {
        return Ok(None);
    };
    if let Some(open) = record.refunds.iter().find(|refund| refund.status.is_open()) {
        return Ok(Some(format!("{} is still {}", open.refund_id, open.status)));
    }
    let mut events: Vec<&OrderEvent> = entry.events.iter().collect();
    events.retain(|event| matches!(event.kind, Refunded | RefundFailed));
    let net: Decimal = events.iter().map(|event| -Entry::movement(event)).sum();
    let total = record.refunded_amount.map_or(Decimal::ZERO, |total| total.value());
    if total != net {
        return Ok(Some(format!("the ledger has {total} refunded, and its events come to {net}")));
    }
    for refund in &entry.refunds {
        let (id, amount) = (name(refund), entry.money(&refund.amount)?);
        let own: Vec<_> = events.extract_if(.., |it| it.refund_id.as_ref() == Some(id)).collect();
        let told: Vec<_> = own.iter().map(|event| (event.kind, event.late)).collect();
        let (failed, is_ours) = (refund.state == OrderState::Failed, refund.refund_id.is_some());
        let is_in_review =
            entry.reviews.iter().any(|it| it.reported.refund_id.as_ref() == Some(id));
        let is_right = match told[..] {
            [] => !is_ours && (failed || is_in_review),
            [(Refunded, _)] => refund.state == OrderState::Succeeded || is_in_review,
            [(RefundFailed, false)] => failed && is_ours,
            [(Refunded, _), (RefundFailed, true)] => failed && entry.had_succeeded(refund),
            _ => false,
        };
        if !is_right || own.iter().any(|event| event.amount != amount) {
            let state = refund.state;
            return Ok(Some(format!("{id} of {amount} has {state}, and its events are {told:?}")));
        }
    }
    for id in entry.never_made() {
        let stored = record.refunds.iter().find(|refund| refund.refund_id == *id);
        let due = usize::from(stored.is_some_and(|refund| refund.status == RefundStatus::Failed));
        let is_its = |event: &mut &OrderEvent| {
            event.refund_id.as_ref() == Some(id) && event.kind == RefundFailed && !event.late
        };
        if events.extract_if(.., is_its).count() != due {
            return Ok(Some(format!("{id} never arrived, and needs {due} `refund_failed`")));
        }
    }
    // All that is left to account for is a chargeback of a part.
    let lost = entry.charged_back()?;
    Ok(match events[..] {
        [] if lost.is_zero() => None,
        [event] if event.kind == Refunded && event.amount.value() == lost => None,
        _ => {
            Some(format!("{} events are for no refund, and {lost} was charged back", events.len()))
        }
    })
}
