//! What providers say, in the form that the rules read and the inbox keeps.

use payloom_core::{Direction, Order, Refund, Status};
use serde::{Deserialize, Serialize};

use super::input::Input;
use super::state::{Observation, RefundObservation, Subject};
use crate::model::Reported;

/// The most that is kept of a provider's id or words. It keeps index entries within
/// PostgreSQL's limit.
const TEXT_BYTES: usize = 1024;

/// A verified callback that can move money.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Notification {
    pub(crate) order_id: Option<String>,
    pub(crate) subject: Subject,
}

impl Notification {
    pub(crate) fn of_order(provider: &str, order: &Order) -> Self {
        let subject = Subject::Order(Box::new(claim(provider, order)));
        Self { order_id: Some(bounded(&order.order_id)), subject }
    }

    pub(crate) fn of_refund(provider: &str, refund: &Refund) -> Self {
        let subject = Subject::Refund(RefundObservation {
            provider: Some(provider.to_owned()),
            order_ref: refund.provider_ref.as_deref().map(bounded),
            refund_id: refund.refund_id.as_deref().map(bounded),
            provider_ref: Some(bounded(&refund.refund_ref)),
            amount: refund.amount,
            failed: refund.status != Status::Succeeded,
        });
        Self { order_id: refund.order_id.as_deref().map(bounded), subject }
    }

    /// The provider and its id for the order, when that is all that names the order.
    pub(crate) fn reference(&self) -> Option<(&str, &str)> {
        match (&self.order_id, &self.subject) {
            (None, Subject::Refund(refund)) => {
                refund.provider.as_deref().zip(refund.order_ref.as_deref())
            }
            _ => None,
        }
    }

    pub(crate) fn input(&self) -> Input {
        match &self.subject {
            Subject::Order(claim) => Input::Callback(Observation::clone(claim)),
            Subject::Refund(claim) => Input::Refund(claim.clone()),
        }
    }
}

pub(crate) fn claim(provider: &str, order: &Order) -> Observation {
    Observation {
        provider: provider.to_owned(),
        direction: order.direction,
        status: order.status,
        provider_ref: order.provider_ref.as_deref().filter(|id| !id.is_empty()).map(bounded),
        other_ref: order.other_ref.as_deref().filter(|id| !id.is_empty()).map(bounded),
        raw_status: Some(bounded(&order.raw_status)),
        amount: order.amount,
        paid: order.paid_amount,
        fee: order.fee,
        net: order.net_amount,
        reason: order.failure_reason.as_deref().map(bounded),
        finished_at: order.finished_at.map(|time| time.as_millisecond()),
        expires_at: order.expires_at.map(|time| time.as_millisecond()),
    }
}

pub(crate) fn reported(subject: Subject) -> Reported {
    match subject {
        Subject::Order(claim) => Reported {
            provider: claim.provider,
            provider_ref: claim.provider_ref,
            direction: claim.direction,
            status: claim.status,
            amount: claim.amount,
            paid_amount: claim.paid,
            refund_id: None,
        },
        Subject::Refund(claim) => Reported {
            refund_id: Some(claim.id().to_owned()),
            provider: claim.provider.unwrap_or_default(),
            provider_ref: claim.order_ref,
            direction: Direction::Payment,
            status: if claim.failed { Status::Failed } else { Status::Succeeded },
            amount: Some(claim.amount),
            paid_amount: None,
        },
    }
}

pub(crate) fn bounded(text: &str) -> String {
    text[..text.floor_char_boundary(TEXT_BYTES)].to_owned()
}
