//! What a provider says, in the form that the rules read. It is stored as JSON, so the field names
//! are part of the schema.

use payloom_core::{Direction, Money, Notice, Order, Refund, Status};
use serde::{Deserialize, Serialize};

use super::directory::Origin;
use crate::model::Reported;
use crate::time::{Millis, timestamp};

/// The most that is kept of a provider's id or words. It keeps index entries within
/// PostgreSQL's limit.
const TEXT_BYTES: usize = 1024;

/// What a provider said about an order, in a reply or a verified callback.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Observation {
    pub(crate) provider: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) account: Option<String>,
    pub(crate) direction: Direction,
    pub(crate) status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) provider_ref: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) other_ref: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) raw_status: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) amount: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) paid: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) fee: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) net: Option<Money>,
    /// The total of its refunds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) refunded: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reason: Option<String>,
    /// These three are by the provider's clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) created_at: Option<Millis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) finished_at: Option<Millis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) expires_at: Option<Millis>,
}

/// A status, as far as the rules tell statuses apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Says {
    UnderWay,
    Disputed,
    Paid,
    Unpaid,
    UnknownWord,
}

impl Observation {
    /// One that gives a status and nothing else.
    pub(super) fn bare(origin: Origin<'_>, direction: Direction, status: Status) -> Self {
        Self { raw_status: None, ..Self::new(origin, &Order::new(direction, "", status, "")) }
    }

    pub(crate) fn new(origin: Origin<'_>, order: &Order) -> Self {
        let id = |id: &Option<String>| id.as_deref().filter(|id| !id.is_empty()).map(bounded);
        let finished_at = order.finished_at.filter(|_| order.status.is_final());
        let made = order.refunds.iter().filter(|refund| refund.status == Status::Succeeded);
        let listed = made.map(|refund| refund.amount).reduce(|a, b| a.checked_add(b).unwrap_or(a));
        Self {
            provider: origin.name.to_owned(),
            account: origin.account.map(str::to_owned),
            direction: order.direction,
            status: order.status,
            provider_ref: id(&order.provider_ref),
            other_ref: id(&order.other_ref),
            raw_status: Some(bounded(&order.raw_status)),
            amount: order.amount,
            paid: order.paid_amount,
            fee: order.fee,
            net: order.net_amount,
            refunded: order.refunded_amount.or(listed),
            reason: order.failure_reason.as_deref().map(bounded),
            created_at: order.created_at.map(|time| time.as_millisecond()),
            finished_at: finished_at.map(|time| time.as_millisecond()),
            expires_at: order.expires_at.map(|time| time.as_millisecond()),
        }
    }

    /// A notice about an order, as a status that we do not know.
    pub(super) fn of_notice(origin: Origin<'_>, notice: &Notice) -> Self {
        let words = format!("{} {}", notice.topic, notice.raw_status.as_deref().unwrap_or(""));
        let direction = notice.direction.unwrap_or(Direction::Payment);
        Self {
            provider_ref: notice.provider_ref.as_deref().map(bounded),
            raw_status: Some(bounded(words.trim_end())),
            ..Self::bare(origin, direction, Status::Unknown)
        }
    }

    pub(super) fn origin(&self) -> Origin<'_> {
        Origin { name: &self.provider, account: self.account.as_deref() }
    }

    pub(super) fn says(&self) -> Says {
        match self.status {
            Status::Pending | Status::Processing | Status::Authorized => Says::UnderWay,
            Status::Disputed => Says::Disputed,
            Status::Succeeded => Says::Paid,
            Status::Failed | Status::Cancelled => Says::Unpaid,
            _ => Says::UnknownWord,
        }
    }

    /// The money that it is about.
    pub(super) fn money(&self) -> Option<Money> {
        self.paid.filter(|_| self.says() == Says::Paid).or(self.amount)
    }

    /// Whether the two could be one piece of news, told twice.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let same_money = |a: Option<Money>, b: Option<Money>| a.zip(b).is_none_or(|(a, b)| a == b);
        (self.says(), self.direction) == (other.says(), other.direction)
            && !differ(&self.provider_ref, &other.provider_ref)
            && same_money(self.amount, other.amount)
            && (self.says() != Says::Paid || same_money(self.paid, other.paid))
            && (self.says() != Says::UnknownWord || self.raw_status == other.raw_status)
    }

    pub(crate) fn reported(self) -> Reported {
        Reported {
            provider: self.provider,
            provider_ref: self.provider_ref,
            direction: self.direction,
            status: self.status,
            amount: self.amount,
            paid_amount: self.paid,
            refund_id: None,
            raw_status: self.raw_status,
            finished_at: self.finished_at.map(timestamp),
        }
    }
}

/// A refund, by the word of a provider or of the shop.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefundObservation {
    /// `None` when the shop says so.
    pub(crate) provider: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) account: Option<String>,
    /// The provider's id for the payment.
    pub(crate) order_ref: Option<String>,
    pub(crate) refund_id: Option<String>,
    pub(crate) provider_ref: Option<String>,
    pub(crate) amount: Money,
    /// It was not made after all.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) failed: bool,
    /// It has not been made yet.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) pending: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) chargeback: bool,
    /// Its status, if that is a word that we do not know.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) unknown_word: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) naming: Naming,
}

/// What a refund's `refund_id` is, until its `provider_ref` is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Naming {
    #[default]
    ShopsId,
    /// From a statement, which may give the shop's or the provider's.
    EitherId,
    /// For a line of a statement that gives none.
    MadeUp,
}

impl RefundObservation {
    pub(crate) fn by_shop(refund_id: &str, amount: Money) -> Self {
        Self {
            provider: None,
            account: None,
            order_ref: None,
            refund_id: Some(refund_id.to_owned()),
            provider_ref: None,
            amount,
            failed: false,
            pending: false,
            chargeback: false,
            unknown_word: None,
            naming: Naming::ShopsId,
        }
    }

    pub(crate) fn sent_to(origin: Origin<'_>, refund_id: &str, amount: Money) -> Self {
        Self {
            provider: Some(origin.name.to_owned()),
            account: origin.account.map(str::to_owned),
            ..Self::by_shop(refund_id, amount)
        }
    }

    pub(crate) fn new(origin: Origin<'_>, refund: &Refund) -> Self {
        Self {
            provider: Some(origin.name.to_owned()),
            account: origin.account.map(str::to_owned),
            order_ref: refund.provider_ref.as_deref().map(bounded),
            refund_id: refund.refund_id.as_deref().map(bounded),
            provider_ref: Some(bounded(&refund.refund_ref)),
            amount: refund.amount,
            failed: matches!(refund.status, Status::Failed | Status::Cancelled),
            pending: !refund.status.is_final() && refund.status != Status::Unknown,
            chargeback: refund.chargeback,
            unknown_word: (refund.status == Status::Unknown).then(|| bounded(&refund.raw_status)),
            naming: Naming::ShopsId,
        }
    }

    pub(super) fn origin(&self) -> Option<Origin<'_>> {
        Some(Origin { name: self.provider.as_ref()?, account: self.account.as_deref() })
    }

    pub(crate) fn id(&self) -> &str {
        self.refund_id.as_ref().or(self.provider_ref.as_ref()).map_or("", String::as_str)
    }

    /// The same refund, with the same amount and outcome.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.is_same(other)
            && (self.amount, self.failed, self.pending)
                == (other.amount, other.failed, other.pending)
            && self.unknown_word == other.unknown_word
    }

    /// Whether only a statement has named it, and not by an id that is surely the provider's.
    pub(super) fn is_only_listed(&self) -> bool {
        self.naming != Naming::ShopsId && self.provider_ref.is_none()
    }

    /// Whether the two may be one refund, though they share no id.
    pub(super) fn may_be(&self, other: &Self) -> bool {
        let is_nameless = |it: &Self| it.is_only_listed() && it.naming == Naming::MadeUp;
        let has_both_ids = |it: &Self| it.refund_id.is_some() && it.provider_ref.is_some();
        match (self.is_only_listed(), other.is_only_listed()) {
            (false, false) => self.provider.is_some() != other.provider.is_some(),
            _ if is_nameless(self) || is_nameless(other) => !self.is_same(other),
            (true, true) => false,
            (true, false) | (false, true) => !has_both_ids(self) && !has_both_ids(other),
        }
    }

    /// The shop may record a refund under its own id or under the provider's.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let names = |shop: &Self, callback: &Self| {
            (shop.provider.is_none() || shop.is_only_listed())
                && shop.refund_id.is_some()
                && shop.refund_id == callback.provider_ref
        };
        match (&self.provider_ref, &other.provider_ref) {
            (Some(ours), Some(theirs)) if ours == theirs => true,
            _ if names(self, other) || names(other, self) => true,
            (Some(_), Some(_)) => false,
            _ => self.refund_id.is_some() && self.refund_id == other.refund_id,
        }
    }

    pub(crate) fn reported(self) -> Reported {
        Reported {
            refund_id: Some(self.id().to_owned()),
            provider: self.provider.unwrap_or_default(),
            provider_ref: self.order_ref,
            direction: Direction::Payment,
            status: match (&self.unknown_word, self.failed) {
                (Some(_), _) => Status::Unknown,
                (None, true) => Status::Failed,
                (None, false) if self.pending => Status::Processing,
                (None, false) => Status::Succeeded,
            },
            amount: Some(self.amount),
            paid_amount: None,
            raw_status: self.unknown_word,
            finished_at: None,
        }
    }
}

/// What a callback, a review or a line of history is about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Subject {
    Order(Box<Observation>),
    Refund(RefundObservation),
}

impl From<Observation> for Subject {
    fn from(seen: Observation) -> Self {
        Self::Order(Box::new(seen))
    }
}

impl Subject {
    pub(crate) fn reported(self) -> Reported {
        match self {
            Self::Order(seen) => seen.reported(),
            Self::Refund(seen) => seen.reported(),
        }
    }
}

/// Whether both are known, and not the same.
pub(super) fn differ(a: &Option<String>, b: &Option<String>) -> bool {
    a.is_some() && b.is_some() && a != b
}

pub(crate) fn bounded(text: &str) -> String {
    text[..text.floor_char_boundary(TEXT_BYTES)].to_owned()
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
