//! A request under an order id that the ledger already has.

use payloom_core::{Direction, Error, ErrorKind};

use crate::error::{self, Result};
use crate::model::OrderStatus;
use crate::rules::State;
use crate::store::to_json;
use crate::stored::{Details, Stored};

/// Passes a repeat, and refuses a second order. A create that corrects a refused one takes its
/// place, and then the answer is `true`.
pub(super) fn admit(stored: &mut Stored, new: &State, details: &Details) -> Result<bool> {
    let (old, old_details) = (&stored.state, stored.details()?);
    let correctable = old.status == OrderStatus::Refused
        && new.status == OrderStatus::Unknown
        && old.direction == new.direction
        && old.reviews.is_empty();
    let difference = match &old_details {
        None => "an order that has been pruned".to_owned(),
        _ if old.provider != new.provider => format!("an order at `{}`", old.provider),
        Some(old) if old.fingerprint == details.fingerprint => return Ok(false),
        _ if correctable => {
            stored.state.amount = new.amount;
            stored.state.sale.clone_from(&new.sale);
            stored.details = Some(to_json(details)?);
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
