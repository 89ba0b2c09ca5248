//! What the ledger knows about an order. These types are stored as JSON, so their field names are
//! part of the schema.

use payloom_core::{Decimal, Direction, Money, Status};
use serde::{Deserialize, Serialize};

use super::directory::{Configured, Origin};
use super::observation::{Observation, Subject, is_default};
use super::tracked::{RefundEntry, TrackedRefund};
use crate::model::{DoubtKind, OrderStatus, ReviewKind, ReviewStatus};
use crate::time::Millis;

/// Unknown fields are refused, so that they cannot be erased.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct State {
    pub(crate) order_id: String,
    pub(crate) provider: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) account: Option<String>,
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
    /// What was last credited.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) paid: Option<Money>,
    /// What the provider says was paid, while the order is not credited for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) received: Option<Money>,
    /// The greatest sum that the provider has said was paid, once it has named a wrong one or
    /// one that was not credited at once.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) stated: Option<Money>,
    /// The sum ordered was credited, and the provider did not say what was paid.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) assumed: bool,
    /// The payment that is credited, if a person accepted one that is not the provider's own order.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) paid_elsewhere: Option<Box<Observation>>,
    /// Further payments for this order, which are not credited.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) extras: Vec<Observation>,
    /// What is left of those.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) surplus: Option<Money>,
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
    /// Its create was sent more than once.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) resent: bool,
    /// It had ended, and a person opened it again.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) reopened: bool,
    /// A person says that the provider's order under this id is another.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) disowned: bool,
    /// While the status rests on a person's word alone: the status before.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) marked_from: Option<OrderStatus>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) dispute: Dispute,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) reversals: u32,
    /// The provider's latest failure that counted, with its time.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) failure: Option<(Status, Option<Millis>)>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) doubt: Option<Doubt>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) attempt: Option<Attempt>,
    /// One for each request that may have made this payout, where its provider checks payouts.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) attempt_digests: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) queries: Queries,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) refunds: Vec<RefundEntry>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) tracked: Vec<TrackedRefund>,
    /// When what is counted of refunds last changed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) refund_booked_at: Option<Millis>,
    /// It is from a backup, so it may have forgotten refunds that it sent.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) restored: bool,
    /// When the provider's total of refunds has to be compared with ours again.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) total_due: Option<Millis>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) capture: Option<Capture>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) reviews: Vec<ReviewEntry>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) sale: Option<SaleRef>,
    /// The time of the line that credited it, if that had none of the provider's ids.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) listed_at: Option<Millis>,
    /// A difference from a statement is stored for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) differs: bool,
    /// A digest of each observation and line in the history, to tell a repeat by.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) seen: Vec<u32>,
}

/// Whether an order's money has moved, as far as the ledger believes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Books {
    /// The provider has given no outcome.
    Open,
    /// Credited or not.
    Paid(Money),
    Unpaid,
}

impl State {
    /// An order that is open at its provider.
    pub(crate) fn new(
        order_id: &str,
        provider: &Configured,
        direction: Direction,
        amount: Money,
        now: Millis,
    ) -> Self {
        Self {
            order_id: order_id.to_owned(),
            provider: provider.name.clone(),
            account: provider.account.clone(),
            direction,
            amount,
            status: OrderStatus::Pending,
            queryable: provider.queryable,
            created_at: now,
            updated_at: now,
            changed_at: now,
            revision: 0,
            expires_at: None,
            provider_ref: None,
            other_ref: None,
            raw_status: None,
            paid: None,
            received: None,
            stated: None,
            assumed: false,
            paid_elsewhere: None,
            extras: Vec::new(),
            surplus: None,
            paid_at: None,
            fee: None,
            net: None,
            refunded: None,
            reason: None,
            late: false,
            resent: false,
            reopened: false,
            disowned: false,
            marked_from: None,
            dispute: Dispute::Never,
            reversals: 0,
            failure: None,
            doubt: None,
            attempt: None,
            attempt_digests: Vec::new(),
            queries: Queries::default(),
            refunds: Vec::new(),
            tracked: Vec::new(),
            refund_booked_at: None,
            restored: false,
            total_due: None,
            capture: None,
            reviews: Vec::new(),
            sale: None,
            listed_at: None,
            differs: false,
            seen: Vec::new(),
        }
    }

    pub(crate) fn origin(&self) -> Origin<'_> {
        Origin { name: &self.provider, account: self.account.as_deref() }
    }

    pub(crate) fn sale_id(&self) -> Option<&str> {
        self.sale.as_ref().map(|sale| sale.id.as_str())
    }

    pub(crate) fn in_review(&self) -> bool {
        self.reviews.iter().any(ReviewEntry::is_open)
    }

    pub(crate) fn is_in_dispute(&self) -> bool {
        self.dispute == Dispute::Open
    }

    pub(super) fn is_payout(&self) -> bool {
        self.direction == Direction::Payout
    }

    pub(super) fn books(&self) -> Books {
        use OrderStatus::*;
        match (self.received, self.status) {
            (Some(received), _) => Books::Paid(received),
            (None, Succeeded) => Books::Paid(self.paid.unwrap_or(self.amount)),
            (None, Failed | Cancelled | Reversed) => Books::Unpaid,
            (None, Unknown | Refused | Pending | Processing | Authorized | Disputed | Expired) => {
                Books::Open
            }
        }
    }

    /// What was paid, credited or not. Until the provider says, it is what was ordered.
    pub(crate) fn sum_paid(&self) -> Money {
        self.received.or(self.paid).unwrap_or(self.amount)
    }

    /// What was paid, less refunds.
    pub(super) fn remaining(&self) -> Money {
        let paid = self.sum_paid();
        self.refunded.and_then(|refunded| paid.checked_sub(refunded).ok()).unwrap_or(paid)
    }

    pub(crate) fn uncredited(&self) -> Option<Money> {
        let received = self.received.map(|_| self.remaining());
        let both = received.zip(self.surplus).and_then(|(a, b)| a.checked_add(b).ok());
        both.or(received).or(self.surplus).filter(|sum| sum.value() > Decimal::ZERO)
    }

    /// False while a create is running, and after a refusal: the keys may simply be wrong.
    pub(crate) fn may_be_at_provider(&self) -> bool {
        self.status != OrderStatus::Refused
            && (self.status != OrderStatus::Unknown || self.doubt.is_some())
    }

    /// Whether a create call may still be running.
    pub(crate) fn is_creating(&self, now: Millis) -> bool {
        self.status == OrderStatus::Unknown
            && (self.attempt.as_ref()).is_some_and(|attempt| attempt.running && now < attempt.until)
    }

    /// While its create's outcome is open: a time before which no create was sent.
    pub(crate) fn not_before(&self) -> Option<Millis> {
        self.attempt.as_ref().map(|attempt| attempt.since.min(self.created_at))
    }

    /// Drops free text, which may be personal. Every rule works as before.
    pub(crate) fn forget_text(&mut self) {
        self.reason = None;
        self.tracked.iter_mut().for_each(|refund| refund.reason = None);
        for review in &mut self.reviews {
            if let Subject::Order(seen) = &mut review.subject {
                seen.reason = None;
            }
        }
        self.extras
            .iter_mut()
            .chain(self.paid_elsewhere.as_deref_mut())
            .for_each(|it| it.reason = None);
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Doubt {
    pub(crate) kind: DoubtKind,
    pub(crate) since: Millis,
    /// What was said against the books.
    pub(crate) against: Option<Box<Observation>>,
    /// A signed callback said so.
    pub(crate) signed: bool,
    /// When the answers that agree with it began.
    pub(crate) agreed_since: Option<Millis>,
    /// A person has been asked.
    pub(crate) reviewed: bool,
}

impl Doubt {
    pub(super) fn new(kind: DoubtKind, since: Millis) -> Self {
        Self { kind, since, against: None, signed: false, agreed_since: None, reviewed: false }
    }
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
    /// Where they went.
    pub(crate) endpoint: Option<String>,
    /// The provider had the id before any call of ours could have arrived.
    #[serde(default)]
    pub(crate) id_was_taken: bool,
    /// When the provider first said "not found" too late for a request to arrive.
    pub(crate) absent_since: Option<Millis>,
}

/// A capture that may have been sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Capture {
    pub(crate) amount: Money,
    pub(crate) calls: u32,
    /// Nothing of these calls is sent after this.
    pub(crate) until: Millis,
    /// Since when nobody has known whether it arrived.
    pub(crate) doubt_since: Option<Millis>,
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
    /// When the last query began.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) last_at: Millis,
    /// Queries in a row that gave no answer that could be used.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) failures: u32,
    /// The order may have changed, and answers may not show that yet.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) checking: bool,
    /// While `checking`: when the answers that agree with the books began.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) calm_since: Option<Millis>,
    /// The end of a wait that the provider asked for.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) not_before: Option<Millis>,
}

impl Queries {
    pub(crate) fn owed(&self) -> bool {
        self.asked > self.answered
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ReviewEntry {
    pub(crate) kind: ReviewKind,
    pub(crate) subject: Subject,
    /// The order's reversals when this opened. The same news after another is a new matter.
    pub(crate) reversals: u32,
    /// Whether money had moved when this opened.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) was_paid: bool,
    pub(crate) accepted: Option<bool>,
    /// It stands for the order's doubt, and ends with that.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) of_doubt: bool,
    /// It ended with nothing left to decide.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) settled: bool,
}

impl ReviewEntry {
    pub(crate) fn status(&self) -> ReviewStatus {
        match (self.accepted, self.settled) {
            (Some(true), _) => ReviewStatus::Accepted,
            (Some(false), _) => ReviewStatus::Rejected,
            (None, true) => ReviewStatus::Settled,
            (None, false) => ReviewStatus::Open,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.status() == ReviewStatus::Open
    }
}

/// The sale that a payment is an attempt to pay for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SaleRef {
    pub(crate) sink: String,
    /// What the sink had been called before, under which other payments of the sale may be.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) former_sinks: Vec<String>,
    /// The shop's own order id.
    pub(crate) id: String,
    /// These say what was done through this payment. What holds for the sale is in its book.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) cancelled: bool,
    #[serde(default, rename = "was_declined", skip_serializing_if = "is_default")]
    pub(crate) declined: bool,
}
