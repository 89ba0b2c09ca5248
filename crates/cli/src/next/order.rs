//! What can be done about an order.

use payloom::{
    Capability, Direction, Money,
    ledger::{OrderRecord, OrderStatus, OutboxItem, OutboxStatus, Review, ReviewStatus},
};

use super::{for_parked, for_review};
use crate::{
    output::{
        Step,
        text::{money_options, option},
    },
    setup::Setup,
};

const RECORD: &str = "orders record-refund";

/// The one thing that `order` needs, if it needs anything.
pub(crate) fn for_order(setup: &Setup, order: &OrderRecord) -> Option<Step> {
    let id = &order.order_id;
    let is_payout = order.direction == Direction::Payout;
    if order.in_review {
        return Some(setup.order_step(format!("{id} waits for your decision:"), "review", id));
    }
    if order.status == OrderStatus::Authorized {
        let label = match order.capture_amount {
            Some(_) => format!("A capture of {id} is not confirmed. It is safe to send it again:"),
            None => format!("The money for {id} is only held. To collect it, or less:"),
        };
        let amount = money_options(order.capture_amount.unwrap_or(order.amount));
        return Some(setup.step(label, &format!("capture {} {amount}", option("--order", id))));
    }
    if order.doubt.is_some() || order.status == OrderStatus::Unknown {
        let label = format!("The status of {id} is in doubt. Before you act on it, ask again:");
        return Some(setup.order_step(label, "status", id));
    }
    if let Some(amount) = order.uncredited_amount.filter(|_| !is_payout) {
        let came = format!("{amount} came for {id} and is not credited.");
        let can_send = order.paid_amount.is_none() && order.refundable_amount == Some(amount);
        let (how, command) = match can_send && makes_refunds(setup, order) {
            true => ("Send it back:", "refund"),
            false => (
                "If the provider shows that it has not gone back, send it back yourself. If no \
                 callback says so, record that:",
                RECORD,
            ),
        };
        return Some(refund_step(setup, format!("{came} {how}"), command, order, amount));
    }
    (is_payout && order.status.is_open())
        .then(|| setup.order_step(format!("{id} is under way. To see how it ends:"), "status", id))
}

/// All that can be done about an order whose reviews and undelivered items are at hand.
pub(crate) fn for_story(
    setup: &Setup,
    order: &OrderRecord,
    reviews: &[Review],
    outbox: &[OutboxItem],
) -> Vec<Step> {
    let mut steps = match reviews.iter().find(|review| review.status == ReviewStatus::Open) {
        Some(review) => for_review(setup, review),
        None => for_order(setup, order).or_else(|| refund(setup, order)).into_iter().collect(),
    };
    let parked = outbox.iter().filter(|item| item.status == OutboxStatus::Parked);
    steps.extend(parked.flat_map(|item| for_parked(setup, item)));
    steps
}

/// How to take back the record of a refund.
pub(crate) fn after_refund(setup: &Setup, order_id: &str, refund_id: &str) -> Step {
    let (order, refund) = (option("--order", order_id), option("--refund-id", refund_id));
    setup.step(
        "This moved no money. If the refund is not made after all, take the record back:",
        &format!("orders undo-refund {order} {refund} --reason 'the refund was not made'"),
    )
}

fn refund(setup: &Setup, order: &OrderRecord) -> Option<Step> {
    if (order.direction, order.status) != (Direction::Payment, OrderStatus::Succeeded) {
        return None;
    }
    let paid = order.paid_amount?;
    let left =
        order.refunded_amount.map_or(Ok(paid), |refunded| paid.checked_sub(refunded)).ok()?;
    if makes_refunds(setup, order) {
        let left = order.refundable_amount.filter(|left| !left.value().is_zero())?;
        let label = "To refund it. For a part, change --amount:".to_owned();
        return Some(refund_step(setup, label, "refund", order, left));
    }
    let label = "If you refund it at the provider and no callback says so, record that. For a \
                 part, change --amount:";
    (!left.value().is_zero()).then(|| refund_step(setup, label.to_owned(), RECORD, order, left))
}

fn makes_refunds(setup: &Setup, order: &OrderRecord) -> bool {
    let providers = setup.available().unwrap_or_default().providers;
    let provider = order.provider_in(&providers).and_then(|name| providers.provider(&name).ok());
    provider.is_some_and(|provider| provider.capabilities().has(Capability::Refunds))
}

/// The id stays the same until the order changes, so a command that is pasted twice counts once.
fn refund_step(
    setup: &Setup,
    label: String,
    command: &str,
    order: &OrderRecord,
    amount: Money,
) -> Step {
    let (id, money) = (option("--order", &order.order_id), money_options(amount));
    let refund_id = order.updated_at.as_millisecond();
    setup.step(label, &format!("{command} {id} --refund-id R-{refund_id} {money}"))
}
