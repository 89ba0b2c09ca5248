//! What a provider's word does to an order.

use payloom_core::{Direction, Status};

use super::input::{Answer, NewEvent, Query};
use super::schedule::{expiry, stale_at};
use super::state::{Dispute, Observation};
use super::step::Step;
use crate::model::{EventKind, OrderStatus, ReviewKind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// May be a repeat, or long delayed.
    Callback,
    /// A reply to a call of ours, but the order may have changed since the call began.
    Reply,
    /// The answer to a query that began after the order last changed. This alone can undo a
    /// final status.
    Fresh,
}

impl Step<'_> {
    pub(super) fn queried(&mut self, query: Query, answer: Answer) {
        let fresh = query.revision == self.state.revision;
        let answered = !matches!(answer, Answer::None);
        let mut settled = false;
        if let Some(asked) = query.asked {
            let queries = &mut self.state.queries;
            queries.last_at = query.started_at;
            queries.failures = if answered { 0 } else { queries.failures.saturating_add(1) };
            if answered && fresh {
                queries.answered = queries.answered.max(asked);
                settled = !queries.owed();
            }
        }
        let mut conclusive = false;
        match answer {
            Answer::Found(claim) => {
                conclusive = claim.status.is_final() || claim.status == Status::Disputed;
                self.observe(*claim, if fresh { Source::Fresh } else { Source::Reply });
            }
            Answer::NotFound => {
                let stale =
                    stale_at(self.state, self.settings).is_some_and(|at| query.started_at >= at);
                if fresh && stale && !self.state.in_review() {
                    let reason = "the provider never received the order".to_owned();
                    self.fail(Status::Failed, Some(reason));
                }
            }
            Answer::None => {}
        }
        if settled
            && let Some(claim) = self.state.contested.take()
            && !conclusive
        {
            self.review_order(ReviewKind::Contradiction, *claim);
        }
        if expiry(self.state).is_some_and(|at| query.started_at >= at) {
            self.set_status(OrderStatus::Expired);
            self.emit(self.event(EventKind::PaymentExpired));
        }
    }

    pub(super) fn observe(&mut self, claim: Observation, source: Source) {
        if let Some(kind) = self.mismatch(&claim) {
            // Only the sum paid is wrong, so this is our order, and the provider has it.
            if matches!(kind, ReviewKind::Underpaid | ReviewKind::Overpaid) {
                self.adopt_reference(&claim);
                if matches!(self.state.status, OrderStatus::Unknown | OrderStatus::Refused) {
                    self.set_status(OrderStatus::Pending);
                }
            }
            if claim.status.is_final() || source != Source::Callback {
                self.review_order(kind, claim);
            }
            return;
        }
        self.adopt_reference(&claim);
        if !self.state.queryable && self.state.may_undo_a_review(&claim) {
            return self.review_order(ReviewKind::Contradiction, claim);
        }
        if self.state.is_held() {
            return self.observe_held(claim, source);
        }
        if source == Source::Fresh
            && self.state.dispute == Dispute::Open
            && !matches!(claim.status, Status::Disputed | Status::Unknown)
        {
            self.state.dispute = Dispute::Over;
        }
        match claim.status {
            Status::Succeeded => self.success(claim, source),
            Status::Failed | Status::Cancelled => self.failure(claim, source),
            Status::Disputed => self.dispute(source),
            _ => self.progress(claim, source),
        }
    }

    /// The person who decides must hear of anything that speaks against what they are shown.
    fn observe_held(&mut self, claim: Observation, source: Source) {
        let undecided = self.state.status.is_open() && self.state.in_review();
        match claim.status {
            // A success that leaves out the amount paid does not outweigh one that gave it.
            Status::Succeeded if claim.paid.is_some() => {
                self.review_order(ReviewKind::Contradiction, claim);
            }
            Status::Failed | Status::Cancelled if undecided && source == Source::Fresh => {
                self.review_order(ReviewKind::Contradiction, claim);
            }
            Status::Failed | Status::Cancelled if undecided => self.contradiction(claim),
            _ => {}
        }
    }

    fn mismatch(&self, claim: &Observation) -> Option<ReviewKind> {
        let state = &*self.state;
        let paid = claim.paid.as_ref().filter(|_| claim.status == Status::Succeeded);
        let mut amounts = claim.amount.iter().chain(paid);
        if claim.provider != state.provider {
            Some(ReviewKind::WrongProvider)
        } else if claim.direction != state.direction {
            Some(ReviewKind::WrongDirection)
        } else if differ(&claim.provider_ref, &state.provider_ref) {
            Some(ReviewKind::WrongReference)
        } else if amounts.any(|amount| amount.currency() != state.amount.currency()) {
            Some(ReviewKind::WrongCurrency)
        } else if claim.amount.as_ref().is_some_and(|amount| *amount != state.amount) {
            Some(ReviewKind::WrongAmount)
        } else if state.status == OrderStatus::Succeeded && paid == state.paid.as_ref() {
            // If this is not the sum ordered, a person has accepted it.
            None
        } else {
            match paid?.value().cmp(&state.amount.value()) {
                std::cmp::Ordering::Less => Some(ReviewKind::Underpaid),
                std::cmp::Ordering::Equal => None,
                std::cmp::Ordering::Greater => Some(ReviewKind::Overpaid),
            }
        }
    }

    fn success(&mut self, claim: Observation, source: Source) {
        let payout = self.state.direction == Direction::Payout;
        match self.state.status {
            OrderStatus::Succeeded => {
                // Replies and callbacks do not all carry the same figures.
                self.state.fee = self.state.fee.or(claim.fee);
                self.state.net = self.state.net.or(claim.net);
                self.end_dispute();
            }
            OrderStatus::Reversed if source != Source::Fresh => self.contradiction(claim),
            OrderStatus::Refused
            | OrderStatus::Failed
            | OrderStatus::Cancelled
            | OrderStatus::Reversed
                if payout =>
            {
                self.review_order(ReviewKind::PaidAfterFailure, claim);
            }
            OrderStatus::Failed | OrderStatus::Cancelled
                if source != Source::Fresh && self.failed_after(&claim) =>
            {
                self.contradiction(claim);
            }
            OrderStatus::Failed | OrderStatus::Cancelled => {
                self.credit(&claim);
                // The failure may be the later news, delivered first.
                if source != Source::Fresh {
                    self.ask();
                }
            }
            _ => self.credit(&claim),
        }
    }

    /// Whether the provider's own times put the failure after this success.
    fn failed_after(&self, success: &Observation) -> bool {
        let failed_at = self.state.failure.and_then(|(_, at)| at);
        failed_at.zip(success.finished_at).is_some_and(|(failed, paid)| failed > paid)
    }

    fn failure(&mut self, claim: Observation, source: Source) {
        let failure = Some((claim.status, claim.finished_at));
        match self.state.status {
            OrderStatus::Failed | OrderStatus::Cancelled | OrderStatus::Reversed => {
                // A success that came between two failures may yet be delivered.
                if self.state.failure.is_none_or(|(_, at)| at < claim.finished_at) {
                    self.state.failure = failure;
                }
                self.end_dispute();
            }
            OrderStatus::Succeeded if self.state.was_paid_elsewhere() => {
                self.review_order(ReviewKind::Contradiction, claim);
            }
            OrderStatus::Succeeded if source == Source::Fresh => {
                self.state.raw_status = claim.raw_status;
                self.reverse(claim.reason);
            }
            // Without the provider's time, a repeat cannot be told from a reversal.
            OrderStatus::Succeeded
                if claim.finished_at.is_some()
                    && !self.state.queryable
                    && self.state.failure == failure => {}
            OrderStatus::Succeeded => self.contradiction(claim),
            _ => {
                self.state.failure = failure;
                self.state.raw_status = claim.raw_status;
                self.fail(claim.status, claim.reason);
            }
        }
    }

    fn contradiction(&mut self, claim: Observation) {
        if self.state.queryable {
            self.state.contested = Some(Box::new(claim));
            self.ask();
        } else {
            self.review_order(ReviewKind::Contradiction, claim);
        }
    }

    fn dispute(&mut self, source: Source) {
        let open = self.state.status.is_open();
        let news = match self.state.dispute {
            Dispute::Open => return,
            Dispute::Never => open || !self.state.queryable,
            Dispute::Over => false,
        };
        if !news && source != Source::Fresh {
            return self.ask();
        }
        self.state.dispute = Dispute::Open;
        if open {
            self.set_status(OrderStatus::Disputed);
        } else {
            self.revise();
        }
        self.emit(self.event(EventKind::Disputed));
    }

    /// Where there is a query, it ends the dispute: this callback may be older than the dispute.
    fn end_dispute(&mut self) {
        if !self.state.queryable {
            self.close_dispute();
        }
    }

    fn progress(&mut self, claim: Observation, source: Source) {
        let to = match claim.status {
            Status::Processing => OrderStatus::Processing,
            _ => OrderStatus::Pending,
        };
        let payout = self.state.direction == Direction::Payout;
        let under_way = source == Source::Fresh && claim.status != Status::Unknown;
        let moves = match self.state.status {
            // The shop was told that no money left, and may have sent it another way.
            OrderStatus::Refused if payout => {
                return self.review_order(ReviewKind::Contradiction, claim);
            }
            OrderStatus::Failed | OrderStatus::Cancelled | OrderStatus::Reversed
                if payout && under_way =>
            {
                return self.review_order(ReviewKind::Contradiction, claim);
            }
            // Even a status that we do not know shows that the order exists.
            OrderStatus::Unknown | OrderStatus::Refused | OrderStatus::Pending => true,
            OrderStatus::Processing | OrderStatus::Disputed => under_way,
            _ => false,
        };
        if moves {
            self.set_status(to);
            self.state.raw_status = claim.raw_status;
        }
        if !payout && self.state.status.is_open() {
            self.state.expires_at = claim.expires_at.or(self.state.expires_at);
        }
    }

    pub(super) fn credit(&mut self, claim: &Observation) {
        self.close_dispute();
        let state = &mut *self.state;
        state.late = !state.status.is_open() && state.status != OrderStatus::Refused;
        state.paid = Some(claim.money().unwrap_or(state.amount));
        state.paid_at = claim.finished_at;
        state.fee = claim.fee;
        state.net = claim.net;
        state.raw_status.clone_from(&claim.raw_status);
        state.contested = None;
        let kind = match state.direction {
            Direction::Payout => EventKind::PayoutSucceeded,
            _ => EventKind::PaymentSucceeded,
        };
        self.set_status(OrderStatus::Succeeded);
        self.emit(NewEvent {
            amount: self.state.remaining(),
            late: self.state.late,
            ..self.event(kind)
        });
        self.report_paid();
        self.apply_waiting_refunds();
    }

    pub(super) fn fail(&mut self, status: Status, reason: Option<String>) {
        // The shop has already been told that an expired payment is over.
        let told = self.state.status == OrderStatus::Expired;
        self.close_dispute();
        self.set_status(match status {
            Status::Cancelled => OrderStatus::Cancelled,
            _ => OrderStatus::Failed,
        });
        self.state.reason.clone_from(&reason);
        let kind = match self.state.direction {
            Direction::Payout => EventKind::PayoutFailed,
            _ => EventKind::PaymentFailed,
        };
        if !told {
            self.emit(NewEvent { reason, ..self.event(kind) });
        }
    }

    pub(super) fn reverse(&mut self, reason: Option<String>) {
        self.close_dispute();
        self.set_status(OrderStatus::Reversed);
        self.state.reason.clone_from(&reason);
        self.state.contested = None;
        self.emit(NewEvent {
            amount: self.state.remaining(),
            reason,
            ..self.event(EventKind::Reversed)
        });
        self.report_cancel();
        self.state.reversals = self.state.reversals.saturating_add(1);
    }

    fn close_dispute(&mut self) {
        if self.state.dispute == Dispute::Open {
            self.state.dispute = Dispute::Over;
        }
    }
}

/// Whether both are known, and not the same.
pub(super) fn differ(a: &Option<String>, b: &Option<String>) -> bool {
    a.is_some() && b.is_some() && a != b
}
