//! What is left to a person, and what their decision does.

use payloom_core::{Direction, Money, Status};

use super::input::{Effect, NewEvent};
use super::observe::differ;
use super::state::{Observation, ReviewEntry, State, Subject};
use super::step::Step;
use crate::error::{self, Result};
use crate::model::{EventKind, OrderStatus, ReviewKind};

impl Step<'_> {
    pub(super) fn review_order(&mut self, kind: ReviewKind, claim: Observation) {
        self.open_review(kind, Subject::Order(Box::new(claim)));
    }

    /// Opens one review for one matter, however often and by whatever route it is reported.
    pub(super) fn open_review(&mut self, kind: ReviewKind, subject: Subject) {
        let entry = ReviewEntry { kind, subject, reversals: self.state.reversals, accepted: None };
        if self.state.reviews.iter().any(|old| old.is_about(&entry)) {
            return;
        }
        let (amount, refund_id) = match &entry.subject {
            Subject::Order(claim) => (claim.money().unwrap_or(self.state.amount), None),
            Subject::Refund(claim) => (claim.amount, Some(claim.id().to_owned())),
        };
        self.emit(NewEvent {
            amount,
            refund_id,
            reason: Some(kind.to_string()),
            review: Some(self.state.reviews.len()),
            ..self.event(EventKind::ReviewOpened)
        });
        self.state.reviews.push(entry);
    }

    pub(super) fn decide(&mut self, number: usize, accept: bool, reason: String) -> Result<()> {
        let Some(entry) = self.state.reviews.get_mut(number) else {
            return Err(error::damaged("a review is missing from its order"));
        };
        match entry.accepted {
            Some(earlier) if earlier == accept => return Ok(()),
            Some(earlier) => {
                let verdict = if earlier { "accepted" } else { "rejected" };
                return Err(error::conflict(format!("this review was already {verdict}")));
            }
            None => entry.accepted = Some(accept),
        }
        let entry = entry.clone();
        let is_this_order = entry.own_success().is_some();
        self.effects.push(Effect::Decided { review: number, reason: reason.clone() });
        let status = self.state.status;
        match entry.subject {
            Subject::Refund(claim) if accept => self.accept_refund(claim),
            Subject::Order(claim) if accept => match claim.status {
                Status::Succeeded if status != OrderStatus::Succeeded => {
                    self.adopt_reference(&claim);
                    self.credit(&claim);
                    // The money may have gone back while the review was open.
                    if is_this_order {
                        self.ask();
                    }
                }
                Status::Failed | Status::Cancelled if status == OrderStatus::Succeeded => {
                    self.reverse(Some(reason.clone()));
                }
                Status::Failed | Status::Cancelled if status.is_open() => {
                    self.fail(claim.status, Some(reason.clone()));
                }
                Status::Pending | Status::Processing | Status::Unknown
                    if matches!(status, OrderStatus::Unknown | OrderStatus::Refused) =>
                {
                    self.adopt_reference(&claim);
                    self.set_status(OrderStatus::Pending);
                }
                _ => {}
            },
            _ => {}
        }
        // Never a payout: the money may have left, and a failure invites paying again.
        let state = &*self.state;
        let rejected = state.is_held() && state.status.is_open() && !state.in_review();
        if rejected && state.direction == Direction::Payment {
            self.fail(Status::Failed, Some(reason));
        }
        Ok(())
    }

    pub(super) fn adopt_reference(&mut self, claim: &Observation) {
        let ours = claim.provider == self.state.provider && claim.direction == self.state.direction;
        if ours && claim.provider_ref.is_some() {
            self.state.provider_ref.clone_from(&claim.provider_ref);
        }
        if ours && claim.other_ref.is_some() {
            self.state.other_ref.clone_from(&claim.other_ref);
        }
    }

    pub(super) fn reverse_by_hand(&mut self, reason: String) -> Result<()> {
        match self.state.status {
            OrderStatus::Reversed => Ok(()),
            // The next poll would credit it again.
            OrderStatus::Succeeded if self.state.queryable => Err(error::conflict(
                "this order's provider can be queried, and decides: refresh it, or record a refund",
            )),
            OrderStatus::Succeeded => {
                self.reverse(Some(reason));
                Ok(())
            }
            status => Err(error::conflict(format!(
                "only an order that succeeded can be reversed, and this one is {status}"
            ))),
        }
    }

    pub(super) fn settle(&mut self, status: Status, reason: String) -> Result<()> {
        let (now, paid) = (self.state.status, status == Status::Succeeded);
        if now == if paid { OrderStatus::Succeeded } else { OrderStatus::Failed } {
            return Ok(());
        }
        if self.state.in_review() {
            return Err(error::conflict("this order has an open review: decide that first"));
        }
        if self.state.is_creating(self.now) {
            return Err(error::conflict("this order's create is still running"));
        }
        if !now.is_open() && now != OrderStatus::Expired {
            return Err(error::conflict(format!(
                "only an open or expired order can be settled by hand, and this one is {now}"
            )));
        }
        if !paid {
            self.fail(status, Some(reason));
            return Ok(());
        }
        let first = self.effects.len();
        self.credit(&Observation {
            provider: self.state.provider.clone(),
            direction: self.state.direction,
            status,
            provider_ref: None,
            other_ref: None,
            raw_status: None,
            amount: None,
            paid: None,
            fee: None,
            net: None,
            reason: None,
            finished_at: None,
            expires_at: None,
        });
        if let Some(Effect::Event(event)) = self.effects.get_mut(first) {
            event.reason = Some(reason);
        }
        Ok(())
    }
}

impl State {
    /// Whether the provider has reported this very order paid with other money than was ordered.
    /// From then on only a person credits it.
    pub(super) fn is_held(&self) -> bool {
        self.status != OrderStatus::Succeeded && self.reviews.iter().any(ReviewEntry::holds)
    }

    /// Whether a review shows that the order's own provider has an order under this id. That stays
    /// true whatever a person decides.
    pub(crate) fn was_seen_at_provider(&self) -> bool {
        self.reviews.iter().any(|review| {
            matches!(&review.subject, Subject::Order(claim)
                if claim.provider == self.provider && claim.direction == self.direction)
        })
    }

    /// Whether `claim` is a failure that may be later than a success that a person has yet to decide.
    pub(super) fn may_undo_a_review(&self, claim: &Observation) -> bool {
        let undecided = self.reviews.iter().filter(|review| review.accepted.is_none());
        matches!(claim.status, Status::Failed | Status::Cancelled)
            && undecided.filter_map(ReviewEntry::own_success).any(|success| {
                let times = claim.finished_at.zip(success.finished_at);
                times.is_none_or(|(failed, paid)| failed >= paid)
            })
    }

    /// Whether a person accepted a success that the order's own provider knows nothing of.
    pub(super) fn was_paid_elsewhere(&self) -> bool {
        self.reviews.iter().any(|review| {
            review.accepted == Some(true)
                && review.reversals == self.reversals
                && matches!(review.kind, ReviewKind::WrongProvider | ReviewKind::WrongDirection)
                && review.is_success()
        })
    }
}

impl ReviewEntry {
    fn holds(&self) -> bool {
        use ReviewKind::{Overpaid, Underpaid, WrongAmount, WrongCurrency};
        matches!(self.kind, WrongCurrency | WrongAmount | Underpaid | Overpaid) && self.is_success()
    }

    /// The success that this is about, if it is certainly this order's.
    fn own_success(&self) -> Option<&Observation> {
        let Subject::Order(claim) = &self.subject else { return None };
        let late = matches!(self.kind, ReviewKind::PaidAfterFailure | ReviewKind::Contradiction);
        (self.holds() || (late && self.is_success())).then_some(claim)
    }

    fn is_success(&self) -> bool {
        matches!(&self.subject, Subject::Order(claim) if claim.status == Status::Succeeded)
    }

    fn is_about(&self, other: &Self) -> bool {
        match (&self.subject, &other.subject) {
            (Subject::Order(a), Subject::Order(b)) => {
                let outcome = |claim: &Observation| {
                    claim.status.is_final().then_some(claim.status == Status::Succeeded)
                };
                let same_money =
                    matches!(self.kind, ReviewKind::Contradiction | ReviewKind::PaidAfterFailure)
                        || a.money().zip(b.money()).is_none_or(|(a, b)| a == b);
                self.kind == other.kind
                    && self.reversals == other.reversals
                    && a.provider == b.provider
                    && outcome(a) == outcome(b)
                    && !differ(&a.provider_ref, &b.provider_ref)
                    && same_money
            }
            (Subject::Refund(a), Subject::Refund(b)) => a.is_like(b),
            _ => false,
        }
    }
}

impl Observation {
    /// The money that the claim is about.
    pub(crate) fn money(&self) -> Option<Money> {
        let paid = self.paid.filter(|_| self.status == Status::Succeeded);
        paid.or(self.amount)
    }
}
