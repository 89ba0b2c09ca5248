//! Which verified callbacks the ledger has to keep.

use payloom_core::{Event, Status};
use serde::{Deserialize, Serialize};

use super::directory::{Configured, Origin};
use super::input::{Input, Source};
use super::observation::{Observation, RefundObservation, Subject, bounded};

/// A verified callback that may be about money.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Notification {
    pub(crate) order_id: Option<String>,
    pub(crate) subject: Subject,
    /// Why a refund failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) reason: Option<String>,
    /// It is a refund that bears none of our ids, from a provider where ours all do. The account may
    /// take payments that are not this ledger's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) may_be_foreign: bool,
}

impl Notification {
    /// `None` for a refund that is not yet made and cannot be asked about, and for a notice that a
    /// query can follow up.
    pub(crate) fn of(provider: &Configured, event: &Event) -> Option<Self> {
        let (origin, mut reason) = (provider.origin(), None);
        let subject = match event {
            Event::Payment(order) | Event::Payout(order) => {
                Subject::Order(Box::new(Observation::new(origin, order)))
            }
            Event::Refund(refund)
                if provider.refunds
                    || refund.status.is_final()
                    || refund.status == Status::Unknown =>
            {
                reason = refund.failure_reason.as_deref().map(bounded);
                Subject::Refund(RefundObservation::new(origin, refund))
            }
            Event::Other(notice) if !provider.queryable && notice.order_id.is_some() => {
                Subject::Order(Box::new(Observation::of_notice(origin, notice)))
            }
            _ => return None,
        };
        let order_id = event.order_id().map(bounded);
        Some(Self {
            may_be_foreign: provider.refunds && order_id.is_none(),
            order_id,
            subject,
            reason,
        })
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
            Subject::Refund(seen) => {
                Input::Refund(seen.clone(), Source::Callback, self.reason.clone())
            }
        }
    }
}
