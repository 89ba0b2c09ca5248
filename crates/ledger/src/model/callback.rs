use std::fmt;

use payloom_core::{Acknowledgement, Callback, Timestamp};
use serde::Serialize;

use super::event::EventKind;
use super::review::Reported;

/// What the ledger did with a callback.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Disposition {
    /// It changed its order, or opened a review.
    Applied,
    /// It was a repeat or out of date. If it contradicts the order, a query is now due.
    Unchanged,
    /// Its order is unknown, so it is kept until the order appears.
    Kept,
    /// It was a hint or notice about a known order, which is now due for a query.
    QueryDue,
    /// It moves no money, or was a hint about an unknown order. Nothing was stored.
    Ignored,
    /// It was a provider's check of a payout that the ledger sent and still wants made.
    PayoutApproved,
    /// It was any other check of a payout.
    PayoutRejected,
}

impl Disposition {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Applied => "applied",
            Self::Unchanged => "unchanged",
            Self::Kept => "kept",
            Self::QueryDue => "query_due",
            Self::Ignored => "ignored",
            Self::PayoutApproved => "payout_approved",
            Self::PayoutRejected => "payout_rejected",
        }
    }
}

impl fmt::Display for Disposition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A callback that is safely dealt with.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Received {
    /// The response to send to the provider.
    #[serde(skip)]
    pub acknowledgement: Acknowledgement,
    /// What the provider sent. Act on the ledger's events, not on this.
    #[serde(skip)]
    pub callback: Callback,
    /// The order that it names. In a hint or a rejected check, anyone could have written it.
    pub order_id: Option<String>,
    /// What the ledger did with it.
    pub disposition: Disposition,
    /// The events that it caused.
    pub events: Vec<EventKind>,
}

/// A verified callback that waits for its order to be [expected](crate::Ledger::expect).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct KeptCallback {
    /// The order that it names, if it names one.
    pub order_id: Option<String>,
    /// What it says.
    pub reported: Reported,
    /// When it first came.
    pub received_at: Timestamp,
}
