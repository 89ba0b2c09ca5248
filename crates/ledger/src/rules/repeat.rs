//! A request under an order id that the ledger already has.

use payloom_core::{Direction, Error, ErrorKind};

use super::details::Details;
use super::directory::Directory;
use super::state::State;
use crate::error::{self, Result};
use crate::model::OrderStatus;

/// Passes a repeat, and refuses a second order. A create that corrects a refused one takes its
/// place, and then the answer is `true`.
pub(crate) fn admit(
    directory: &Directory,
    old: &mut State,
    old_details: Option<Details>,
    new: &State,
    details: &Details,
) -> Result<bool> {
    let correctable = old.status == OrderStatus::Refused
        && new.status == OrderStatus::Unknown
        && old.direction == new.direction
        && old.reviews.is_empty();
    // Wrong keys are one cause of a refusal, and the right ones may be another account's.
    let moves = correctable && old.provider == new.provider;
    let here = moves || directory.is_same_provider(old.origin(), new.origin());
    if moves && old_details.is_some() {
        old.account.clone_from(&new.account);
    }
    let difference = match &old_details {
        None => "an order that has been pruned".to_owned(),
        _ if !here && old.provider == new.provider => {
            format!("an order at another account, {}", old.account.as_deref().unwrap_or_default())
        }
        _ if !here => format!("an order at `{}`", old.provider),
        Some(kept)
            if kept.fingerprint == details.fingerprint
                || details.former_fingerprints.contains(&kept.fingerprint) =>
        {
            return Ok(false);
        }
        _ if correctable => {
            old.amount = new.amount;
            old.sale.clone_from(&new.sale);
            return Ok(true);
        }
        _ if (old.direction, old.amount) != (new.direction, new.amount) => {
            format!("a {} of {}", old.direction, old.amount)
        }
        _ => format!("a {} of the same amount, with other details", old.direction),
    };
    let (id, status) = (&new.order_id, old.status);
    let message = format!("the order id {id:?} already belongs to {difference} ({status})");
    let conflict = Error::new(ErrorKind::Conflict, message).with_field("order_id");
    let same_account = old_details.is_none_or(|old| old.account() == details.account());
    if !may_be_the_same_payout(old, new, same_account) {
        return Err(conflict);
    }
    Err(error::uncertain(conflict).with_advice(
        "This call sent nothing, but that may be the same payout: look it up in the ledger, and \
         do not send it under a new id.",
    ))
}

/// Whether `new` may be a retry of `old` with a detail changed, such as the customer's address or
/// the provider. Whoever is told that such a payout was not applied will send it again.
fn may_be_the_same_payout(old: &State, new: &State, same_account: bool) -> bool {
    let payouts = [old.direction, new.direction] == [Direction::Payout; 2];
    let alike = old.amount == new.amount && same_account;
    let made =
        old.status.is_open() || old.status == OrderStatus::Succeeded || old.was_seen_at_provider();
    payouts && (old.status == OrderStatus::Unknown || (made && alike))
}

/// What a create does about an order that it was not allowed to send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NextMove {
    /// Asks to send it again, as an earlier call was refused.
    Send,
    /// The same, relying on the provider not to make a second order.
    Repeat,
    Query,
    /// Answers with the order as it stands.
    Stop,
}

pub(crate) fn next_move(order: &State, may_repeat: bool) -> Result<NextMove> {
    Ok(match order.status {
        _ if order.awaits_person() => NextMove::Stop,
        OrderStatus::Refused if order.was_seen_at_provider() => return Err(taken()),
        OrderStatus::Refused => NextMove::Send,
        OrderStatus::Unknown if may_repeat => NextMove::Repeat,
        OrderStatus::Unknown if order.queryable => NextMove::Query,
        OrderStatus::Unknown
        | OrderStatus::Pending
        | OrderStatus::Processing
        | OrderStatus::Authorized
        | OrderStatus::Disputed
        | OrderStatus::Succeeded
        | OrderStatus::Failed
        | OrderStatus::Cancelled
        | OrderStatus::Expired
        | OrderStatus::Reversed => NextMove::Stop,
    })
}

fn taken() -> Error {
    let conflict = error::conflict("the provider refused this order, and then reported it");
    error::uncertain(conflict).with_field("order_id").with_advice(
        "This call sent nothing. Look the order up at the provider before you use a new id.",
    )
}
