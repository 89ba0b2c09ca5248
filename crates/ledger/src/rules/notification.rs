//! Which verified callbacks the ledger has to keep.

use payloom_core::{Direction, Event, Notice, Status};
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
    /// It bears none of our ids, where it need not be ours. The account may take payments that are not
    /// this ledger's.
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

    /// A notice that names a payment by an id that no order has. One may learn that id later, from news
    /// that is older than the notice.
    pub(crate) fn of_early_notice(provider: &Configured, notice: &Notice) -> Option<Self> {
        let seen = Observation::of_notice(provider.origin(), notice);
        let names_payment = seen.provider_ref.is_some() && seen.direction == Direction::Payment;
        (names_payment && provider.queryable).then(|| Self {
            order_id: None,
            subject: seen.into(),
            reason: None,
            may_be_foreign: true,
        })
    }

    /// The provider and its id for the order, when that is all that names the order.
    pub(crate) fn reference(&self) -> Option<(Origin<'_>, &str)> {
        match (&self.order_id, &self.subject) {
            (None, Subject::Refund(refund)) => refund.origin().zip(refund.order_ref.as_deref()),
            (None, Subject::Order(seen)) => Some((seen.origin(), seen.provider_ref.as_deref()?)),
            _ => None,
        }
    }

    pub(crate) fn input(&self) -> Input {
        match &self.subject {
            // Only an early notice lacks our id for its order.
            Subject::Order(_) if self.order_id.is_none() => Input::Hint,
            Subject::Order(seen) => Input::Callback(Observation::clone(seen)),
            Subject::Refund(seen) => {
                Input::Refund(seen.clone(), Source::Callback, self.reason.clone())
            }
        }
    }
}
