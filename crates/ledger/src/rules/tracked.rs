//! What the ledger knows about a refund. It is stored as JSON, so the field names are part of the
//! schema.

use payloom_core::Money;
use serde::{Deserialize, Serialize};

use super::observation::{RefundObservation, is_default};
use crate::model::RefundStatus;
use crate::time::Millis;

/// What is counted of a refund.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefundEntry {
    #[serde(rename = "claim")]
    pub(crate) refund: RefundObservation,
    /// It came before its payment's success, and waits for it.
    pub(crate) waiting: bool,
    /// How much of it has been counted.
    pub(crate) counted: Option<Money>,
    /// When that last changed, or the time of the line that told of it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) booked_at: Option<Millis>,
    /// The time of the line with no id that has been taken for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) listed_at: Option<Millis>,
    /// Both the shop and the provider have told of it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) matched: bool,
    /// Its other name, if a person has said that two are one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) alias: Option<Box<RefundObservation>>,
    /// How much of that gave back surplus, and took nothing from what was credited.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) of_surplus: Option<Money>,
    /// How much of a chargeback is booked as lost, beyond all that remained of the payment.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) excess: Option<Money>,
    /// Only a provider's running total has shown it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) unnamed: bool,
}

impl RefundEntry {
    pub(super) fn new(refund: RefundObservation) -> Self {
        Self {
            refund,
            waiting: false,
            counted: None,
            booked_at: None,
            listed_at: None,
            matched: false,
            alias: None,
            of_surplus: None,
            excess: None,
            unnamed: false,
        }
    }

    /// All that the books have lost by it.
    pub(super) fn lost(&self) -> Option<Money> {
        let both = self.counted.zip(self.excess).and_then(|(a, b)| a.checked_add(b).ok());
        both.or(self.counted).or(self.excess)
    }

    /// Whether all or some of it is still to be counted, once there is money to count it against.
    pub(super) fn is_held_back(&self) -> bool {
        self.waiting || self.counted.is_some_and(|counted| counted < self.refund.amount)
    }
}

/// How far a refund has come, at a provider that can be asked about it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TrackedRefund {
    /// Its ids and amount.
    pub(crate) refund: RefundObservation,
    pub(crate) status: RefundStatus,
    pub(crate) changed_at: Millis,
    /// Set if the ledger sent it.
    pub(crate) sent: Option<Sent>,
    /// Why it was refused or failed.
    pub(crate) reason: Option<String>,
    /// It is `Failed` for want of any sign of it, and not by the provider's word.
    pub(crate) given_up: bool,
    /// The provider has called it failed, and then said otherwise.
    pub(crate) contradicted: bool,
    /// Since when nobody has been able to say where it stands.
    pub(crate) doubt_since: Option<Millis>,
}

/// The latest call that sent a refund.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sent {
    /// A hash of the request's reason, to tell a repeat by.
    pub(crate) fingerprint: String,
    pub(crate) number: u32,
    pub(crate) running: bool,
    /// When the earliest call whose outcome is still unknown began.
    pub(crate) since: Millis,
    /// Nothing of this call is sent after this.
    pub(crate) until: Millis,
    /// An earlier call's outcome is still unknown.
    pub(crate) is_repeat: bool,
    /// The provider took a call up and failed, and may finish it at any time.
    pub(crate) may_end_late: bool,
    /// When the provider has since said that it has no such refund.
    pub(crate) absences: Vec<Millis>,
}

impl TrackedRefund {
    pub(super) fn new(refund: RefundObservation, status: RefundStatus, now: Millis) -> Self {
        Self {
            refund,
            status,
            changed_at: now,
            sent: None,
            reason: None,
            given_up: false,
            contradicted: false,
            doubt_since: None,
        }
    }

    pub(super) fn set_status(&mut self, status: RefundStatus, now: Millis) {
        (self.status, self.changed_at) = (status, now);
        (self.reason, self.given_up, self.doubt_since) = (None, false, None);
    }

    /// Whether a call that sends it may still be running.
    pub(crate) fn is_sending(&self, now: Millis) -> bool {
        self.status == RefundStatus::Unknown
            && self.sent.as_ref().is_some_and(|sent| sent.running && now < sent.until)
    }

    /// Whether queries have something to find out about it.
    pub(crate) fn is_watched(&self) -> bool {
        self.status.is_open() || self.contradicted
    }

    pub(super) fn holds_its_amount(&self) -> bool {
        self.status.is_open() || self.status == RefundStatus::Succeeded
    }
}
