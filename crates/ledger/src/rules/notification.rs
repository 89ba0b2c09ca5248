//! Which verified callbacks the ledger has to keep.

use payloom_core::{Event, Status};
use serde::{Deserialize, Serialize};

use super::directory::{Configured, Origin};
use super::input::Input;
use super::observation::{Observation, RefundObservation, Subject, bounded};

/// A verified callback that may be about money.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Notification {
    pub(crate) order_id: Option<String>,
    pub(crate) subject: Subject,
}

impl Notification {
    /// `None` for a refund that is not yet made, and for a notice that a query can follow up.
    pub(crate) fn of(provider: &Configured, event: &Event) -> Option<Self> {
        let origin = provider.origin();
        let subject = match event {
            Event::Payment(order) | Event::Payout(order) => {
                Subject::Order(Box::new(Observation::new(origin, order)))
            }
            Event::Refund(refund)
                if refund.status.is_final() || refund.status == Status::Unknown =>
            {
                Subject::Refund(RefundObservation::new(origin, refund))
            }
            Event::Other(notice) if !provider.queryable && notice.order_id.is_some() => {
                Subject::Order(Box::new(Observation::of_notice(origin, notice)))
            }
            _ => return None,
        };
        Some(Self { order_id: event.order_id().map(bounded), subject })
    }

    /// The provider and its id for the order, when that is all that names the order.
    pub(crate) fn reference(&self) -> Option<(Origin<'_>, &str)> {
        match (&self.order_id, &self.subject) {
            (None, Subject::Refund(refund)) => refund.origin().zip(refund.order_ref.as_deref()),
            _ => None,
        }
    }

    pub(crate) fn input(&self) -> Input {
        match &self.subject {
            Subject::Order(seen) => Input::Callback(Observation::clone(seen)),
            Subject::Refund(seen) => Input::Refund(seen.clone()),
        }
    }
}
