//! The verdict's checks of how news reached the ledger. A statement or a re-check mends an order
//! whose callback was lost, so its outcome alone would not show the loss.

use payloom::Status;
use payloom::ledger::{Fact, ObservationSource, Reported};
use payloom::sandbox::{CallbackState, OrderState};

use crate::books::{Entry, Knowledge};

fn heard<'a>(entry: &'a Entry<'_>, way: ObservationSource) -> impl Iterator<Item = &'a Reported> {
    entry.history.iter().filter_map(move |line| match &line.fact {
        Fact::Observation { source, reported, .. } if *source == way => reported.as_ref(),
        _ => None,
    })
}

/// Each outcome and refund that a signed callback told of must be in the order's history.
pub(crate) fn lost_callback(entry: &Entry<'_>) -> Option<String> {
    let stored = |is: &dyn Fn(&Reported) -> bool| heard(entry, ObservationSource::Callback).any(is);
    let mut signed = entry.callbacks.iter().filter(|_| entry.script.provider.signs_callbacks());
    let lost = signed.find(|callback| {
        let is_stored = match (callback.kind.as_str(), callback.order_state) {
            ("refund", _) => {
                let mut told = entry.refunds.iter();
                told.find(|it| callback.body.contains(&it.refund_ref)).is_none_or(|refund| {
                    let is_it = |id: &String| {
                        id.ends_with(&refund.refund_ref) || Some(id) == refund.refund_id.as_ref()
                    };
                    stored(&|it| it.refund_id.as_ref().is_some_and(is_it))
                })
            }
            // Many of its events about a payment are only hints, which leave no line.
            _ if entry.script.provider.profile.kind == "stripe" => true,
            ("payment" | "payout", OrderState::Succeeded) => {
                stored(&|it| it.refund_id.is_none() && it.status == Status::Succeeded)
            }
            ("payment" | "payout", OrderState::Failed | OrderState::Reversed) => {
                stored(&|it| it.refund_id.is_none() && it.status == Status::Failed)
            }
            _ => true,
        };
        callback.state == CallbackState::Acknowledged && !is_stored
    })?;
    Some(format!("its history lacks the `{}` callback of {}", lost.kind, lost.order_state))
}

/// An order of which no news has come must be listed as open.
pub(crate) fn guess(entry: &Entry<'_>) -> Option<String> {
    let is_unheard = entry.knowledge() == Knowledge::Nothing
        && heard(entry, ObservationSource::Statement).next().is_none();
    let is_open = entry.listed_open && entry.effects.is_empty();
    (is_unheard && !is_open).then(|| "no news came, so it must be listed as open".into())
}
