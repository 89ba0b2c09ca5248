//! What a person can do next, as commands that work when they are pasted.

mod difference;
mod order;
mod review;

use payloom::{
    Direction,
    ledger::{Health, KeptCallback, OutboxItem, OutboxKind},
};

pub(crate) use self::{
    difference::for_difference,
    order::{after_refund, for_order, for_story},
    review::for_review,
};
use crate::{
    output::{
        Step,
        text::{money_options, option},
    },
    setup::Setup,
};

/// The listing of each kind of work that waits for a person.
pub(crate) fn for_waiting(setup: &Setup, health: &Health) -> Vec<Step> {
    [
        (health.open_reviews, "Reviews that wait for your decision", "review"),
        (health.parked, "Deliveries that are parked, or wait behind one", "outbox"),
        (health.in_doubt, "Orders whose status may be wrong", "orders --in-doubt"),
        (health.uncredited_orders, "Orders with money that is not credited", "orders --uncredited"),
        (health.kept_callbacks, "Callbacks for orders that the ledger lacks", "orders kept"),
        (health.differences, "Differences from statements", "differences"),
    ]
    .into_iter()
    .filter(|(count, ..)| *count > 0)
    .map(|(count, what, words)| setup.step(format!("{what} ({count}):"), words))
    .collect()
}

pub(crate) fn for_parked(setup: &Setup, item: &OutboxItem) -> Vec<Step> {
    let OutboxItem { id, kind, target, order_id, .. } = item;
    let failed = if *kind == OutboxKind::Report { "did not take" } else { "kept failing on" };
    vec![
        setup.step(
            format!(
                "{target} {failed} {kind} {id}, of {order_id}. Once the cause is mended, send it \
                 again:"
            ),
            &format!("outbox retry {id}"),
        ),
        setup.step("Or give it up for good:", &format!("outbox discard {id}")),
    ]
}

pub(crate) fn for_kept(setup: &Setup, kept: &KeptCallback) -> Option<Step> {
    let reported = &kept.reported;
    let id = kept.order_id.as_ref()?;
    let amount = reported.amount.filter(|_| reported.refund_id.is_none())?;
    let payout = if reported.direction == Direction::Payout { " --payout" } else { "" };
    let (order, money) = (option("--order", id), money_options(amount));
    Some(setup.step(
        format!("If {id} is yours, and your own records have it for {amount}, register it:"),
        &format!("expect {} {order} {money}{payout}", reported.provider),
    ))
}
