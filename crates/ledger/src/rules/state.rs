//! What the ledger knows about an order. These types are stored as JSON, so their field names are
//! part of the schema.

use payloom_core::{Direction, Money, Status};
use serde::{Deserialize, Serialize};

use crate::model::{OrderStatus, ReviewKind};
use crate::time::Millis;

/// Unknown fields are refused, so that a process that outlives an upgrade cannot erase them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct State {
    pub(crate) order_id: String,
    pub(crate) provider: String,
    pub(crate) direction: Direction,
    pub(crate) amount: Money,
    pub(crate) status: OrderStatus,
    /// Whether the provider can be asked about this order.
    pub(crate) queryable: bool,
    pub(crate) created_at: Millis,
    pub(crate) updated_at: Millis,
    /// When `revision` last changed.
    pub(crate) changed_at: Millis,
    /// Counts changes of status. The answer to a query that began before one may be out of date.
    pub(crate) revision: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) expires_at: Option<Millis>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) provider_ref: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) other_ref: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) raw_status: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) paid: Option<Money>,
    /// By the provider's clock.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) paid_at: Option<Millis>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) fee: Option<Money>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) net: Option<Money>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) refunded: Option<Money>,
    /// Why it was refused, failed or reversed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) reason: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) late: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) dispute: Dispute,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) reversals: u32,
    /// The failure that was applied, to tell its repeat from a reversal after a late success.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) failure: Option<(Status, Option<Millis>)>,
    /// A claim that contradicts a final status, until a query settles it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) contested: Option<Box<Observation>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) attempt: Option<Attempt>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) queries: Queries,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) refunds: Vec<RefundEntry>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) reviews: Vec<ReviewEntry>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) sale: Option<SaleState>,
}

impl State {
    /// An order that is open at its provider.
    pub(crate) fn new(
        order_id: &str,
        provider: &str,
        direction: Direction,
        amount: Money,
        queryable: bool,
        now: Millis,
    ) -> Self {
        Self {
            order_id: order_id.to_owned(),
            provider: provider.to_owned(),
            direction,
            amount,
            status: OrderStatus::Pending,
            queryable,
            created_at: now,
            updated_at: now,
            changed_at: now,
            revision: 0,
            expires_at: None,
            provider_ref: None,
            other_ref: None,
            raw_status: None,
            paid: None,
            paid_at: None,
            fee: None,
            net: None,
            refunded: None,
            reason: None,
            late: false,
            dispute: Dispute::Never,
            reversals: 0,
            failure: None,
            contested: None,
            attempt: None,
            queries: Queries::default(),
            refunds: Vec::new(),
            reviews: Vec::new(),
            sale: None,
        }
    }

    pub(crate) fn sale_id(&self) -> Option<&str> {
        self.sale.as_ref().map(|sale| sale.id.as_str())
    }

    pub(crate) fn in_review(&self) -> bool {
        self.reviews.iter().any(|review| review.accepted.is_none())
    }

    /// What was paid, less refunds.
    pub(crate) fn remaining(&self) -> Money {
        let paid = self.paid.unwrap_or(self.amount);
        self.refunded.and_then(|refunded| paid.checked_sub(refunded).ok()).unwrap_or(paid)
    }

    /// Whether a create call may still be running.
    pub(crate) fn is_creating(&self, now: Millis) -> bool {
        self.status == OrderStatus::Unknown
            && (self.attempt.as_ref()).is_some_and(|attempt| attempt.running && now < attempt.until)
    }

    /// Drops free text, which may be personal. Every rule works as before.
    pub(crate) fn forget_text(&mut self) {
        self.reason = None;
        for review in &mut self.reviews {
            if let Subject::Order(claim) = &mut review.subject {
                claim.reason = None;
            }
        }
        if let Some(SaleState { declined: Some(reason), .. }) = &mut self.sale {
            reason.clear();
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Dispute {
    #[default]
    Never,
    Open,
    Over,
}

/// The latest create call, kept until the provider is known to have the order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Attempt {
    pub(crate) number: u32,
    pub(crate) running: bool,
    /// When the earliest call whose outcome is still unknown began.
    pub(crate) since: Millis,
    /// No request of this call is signed after this.
    pub(crate) until: Millis,
    /// The same for earlier calls whose outcome is still unknown.
    pub(crate) earlier_until: Option<Millis>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Queries {
    /// A query is owed while `asked` is greater than `answered`.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) asked: u32,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) answered: u32,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) asked_at: Millis,
    /// When the last poll began.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) last_at: Millis,
    /// Polls that failed in a row.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) failures: u32,
}

impl Queries {
    pub(crate) fn owed(&self) -> bool {
        self.asked > self.answered
    }
}

/// What a provider said about an order, in a reply or a verified callback.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Observation {
    pub(crate) provider: String,
    pub(crate) direction: Direction,
    pub(crate) status: Status,
    pub(crate) provider_ref: Option<String>,
    pub(crate) other_ref: Option<String>,
    pub(crate) raw_status: Option<String>,
    pub(crate) amount: Option<Money>,
    pub(crate) paid: Option<Money>,
    pub(crate) fee: Option<Money>,
    pub(crate) net: Option<Money>,
    pub(crate) reason: Option<String>,
    pub(crate) finished_at: Option<Millis>,
    pub(crate) expires_at: Option<Millis>,
}

/// A refund that was made, by the word of a provider or of the shop.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefundObservation {
    /// `None` when the shop says so.
    pub(crate) provider: Option<String>,
    /// The provider's id for the payment.
    pub(crate) order_ref: Option<String>,
    pub(crate) refund_id: Option<String>,
    pub(crate) provider_ref: Option<String>,
    pub(crate) amount: Money,
    /// The provider says that this refund was not made after all.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) failed: bool,
}

impl RefundObservation {
    pub(crate) fn id(&self) -> &str {
        let id = self.refund_id.as_ref().or(self.provider_ref.as_ref());
        id.map_or("", String::as_str)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefundEntry {
    pub(crate) claim: RefundObservation,
    /// It came before its payment's success, and waits for it.
    pub(crate) waiting: bool,
    /// How much of it has been counted.
    pub(crate) counted: Option<Money>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Subject {
    Order(Box<Observation>),
    Refund(RefundObservation),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ReviewEntry {
    pub(crate) kind: ReviewKind,
    pub(crate) subject: Subject,
    /// The order's reversals when this opened. The same claim after another is a new matter.
    pub(crate) reversals: u32,
    pub(crate) accepted: Option<bool>,
}

/// What a sink has been told about a payment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SaleState {
    pub(crate) sink: String,
    /// The shop's own order id.
    pub(crate) id: String,
    /// Reported as paid, and not taken back.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) standing: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) cancelled: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) declined: Option<String>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
