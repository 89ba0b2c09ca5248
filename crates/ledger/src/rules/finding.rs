//! What a statement has against an order, and what has become of that.

use payloom_core::{Money, StatementLine, Timestamp};
use sha2::{Digest, Sha256};

use super::directory::{Configured, Origin};
use super::observation::{Naming, Observation, RefundObservation, Subject};
use super::state::{Books, ReviewEntry, State};
use crate::model::ReviewKind::{WrongDirection, WrongProvider, WrongReference};
use crate::model::{Difference, DifferenceKind, Resolution, ReviewKind};
use crate::time::Millis;

/// Which statement lines are from.
#[derive(Clone, Debug)]
pub(crate) struct Heading {
    pub(crate) name: String,
    pub(crate) provider: String,
    account: Option<String>,
    /// Its provider can be asked about a refund.
    pub(super) refunds: bool,
    /// Its start and end, which say something of a line that has no time.
    pub(crate) period: Option<(Millis, Millis)>,
}

impl Heading {
    pub(crate) fn new(name: &str, provider: &Configured, period: Option<(Millis, Millis)>) -> Self {
        Self {
            name: name.to_owned(),
            provider: provider.name.clone(),
            account: provider.account.clone(),
            refunds: provider.refunds,
            period,
        }
    }

    pub(crate) fn origin(&self) -> Origin<'_> {
        Origin { name: &self.provider, account: self.account.as_deref() }
    }

    /// A line for no order of this provider's.
    pub(crate) fn stranger(&self, line: StatementLine) -> Difference {
        Difference {
            id: None,
            kind: DifferenceKind::NotInLedger,
            order_id: line.order_id.clone(),
            line: line.number,
            provider: self.provider.clone(),
            statement: self.name.clone(),
            listed: Some(line),
            ledger_status: None,
            ledger_amount: None,
            resolution: Resolution::Open,
        }
    }

    /// The same for a line in whichever statement of this account's, and wherever in it.
    pub(crate) fn fingerprint(&self, line: &StatementLine) -> i64 {
        let account = self.account.as_ref().unwrap_or(&self.provider);
        hash(&(account, unnumbered(line)))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(super) kind: DifferenceKind,
    /// The line's place among the order's.
    pub(crate) place: Option<usize>,
    pub(super) matter: Matter,
    pub(super) ledger_amount: Option<Money>,
}

#[derive(Clone, Debug)]
pub(super) enum Matter {
    /// The outcome of the order's own payment or payout.
    Outcome(Box<Observation>),
    /// The same, where the money had moved and has gone back.
    Reversal(Box<Observation>),
    /// An outcome that the lines alone do not make certain.
    Unclear(Box<Observation>),
    /// Another payment under the order's id.
    Another(Box<Observation>),
    /// With the places of the counted refunds that other lines account for.
    Refund(RefundObservation, Vec<usize>),
    /// The order is on no line.
    Unlisted,
}

impl Matter {
    pub(super) fn subject(&self) -> Option<Subject> {
        match self {
            Self::Outcome(seen)
            | Self::Reversal(seen)
            | Self::Unclear(seen)
            | Self::Another(seen) => Some(Subject::Order(seen.clone())),
            Self::Refund(refund, _) => Some(Subject::Refund(refund.clone())),
            Self::Unlisted => None,
        }
    }
}

impl Finding {
    /// Whether a query may show that the line's id is the order's second one.
    pub(crate) fn may_be_explained(&self, state: &State) -> bool {
        matches!(self.matter, Matter::Another(_)) && state.queryable
    }

    /// The same for as long as the line, and what the books hold against it, are.
    pub(super) fn fingerprint(&self, state: &State, lines: &[StatementLine]) -> i64 {
        let line = self.place.map(|place| unnumbered(&lines[place]));
        let books = match (&self.matter, state.books()) {
            (Matter::Refund(refund, _), _) => (0, state.counted_of(refund)),
            (Matter::Another(_), _) => (1, None),
            (_, Books::Open) => (2, None),
            (_, Books::Unpaid) => (3, None),
            (_, Books::Paid(sum)) => (4, Some(sum)),
        };
        let made_up = match &self.matter {
            Matter::Refund(refund, _) if refund.naming == Naming::MadeUp => refund.id(),
            _ => "",
        };
        hash(&(&state.order_id, line, made_up, books, state.reversals))
    }

    pub(crate) fn resolution(&self, state: &State, lines: &[StatementLine]) -> Resolution {
        let was_applied = state.seen.contains(&(self.fingerprint(state, lines) as u32));
        let latest = state.reviews.iter().rfind(|review| self.is_reviewed_in(review, state));
        match latest {
            _ if was_applied => state.standing().unwrap_or(Resolution::Decided),
            Some(review) if review.accepted == Some(false) => Resolution::Decided,
            _ => Resolution::Open,
        }
    }

    fn is_reviewed_in(&self, review: &ReviewEntry, state: &State) -> bool {
        let is_current = review.reversals == state.reversals
            && review.was_paid == matches!(state.books(), Books::Paid(_));
        match self.matter.subject() {
            Some(Subject::Refund(refund)) => review.is_about_refund(&refund),
            Some(Subject::Order(seen)) => {
                // News with no time that was rejected may since have come true.
                let is_dated = review
                    .observation()
                    .is_some_and(|it| it.finished_at.and(seen.finished_at).is_some());
                let is_final = if review.is_own() {
                    is_dated
                } else {
                    matches!(review.kind, WrongProvider | WrongDirection | WrongReference)
                };
                is_current && is_final && review.is_about(&seen, state.amount)
            }
            None => false,
        }
    }

    pub(crate) fn difference(
        &self,
        state: &State,
        heading: &Heading,
        lines: &[StatementLine],
    ) -> Difference {
        let listed = self.place.map(|place| lines[place].clone());
        Difference {
            id: None,
            kind: self.kind,
            order_id: Some(state.order_id.clone()),
            line: listed.as_ref().and_then(|line| line.number),
            provider: heading.provider.clone(),
            statement: heading.name.clone(),
            listed,
            ledger_status: Some(state.status),
            ledger_amount: self.ledger_amount,
            resolution: self.resolution(state, lines),
        }
    }
}

impl State {
    /// Who has the order in hand, if anybody does.
    pub(crate) fn standing(&self) -> Option<Resolution> {
        let is_polled = self.status.is_open() || self.queries.owed() || self.has_open_refund();
        if self.reviews.iter().any(|it| it.is_open() && it.kind != ReviewKind::SaleShort) {
            Some(Resolution::InReview)
        } else {
            (self.doubt.is_some() || (self.queryable && !self.disowned && is_polled))
                .then_some(Resolution::Checking)
        }
    }
}

pub(super) fn time_of(line: &StatementLine) -> Option<Millis> {
    line.time.map(Timestamp::as_millisecond)
}

fn unnumbered(line: &StatementLine) -> impl serde::Serialize {
    let ids = [&line.order_id, &line.provider_ref, &line.refund_id, &line.refund_ref];
    (ids, line.kind, line.status, line.amount.value().normalize().to_string(), time_of(line))
}

/// Stored, so its recipe is part of the schema.
fn hash(value: &impl serde::Serialize) -> i64 {
    let digest = Sha256::digest(serde_json::to_vec(value).unwrap_or_default());
    digest.first_chunk().map_or(0, |bytes| i64::from_be_bytes(*bytes))
}
