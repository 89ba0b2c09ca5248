//! What a provider's word does to an order.

use std::cmp::Ordering;

use payloom_core::{Money, Status};

use super::input::Source;
use super::observation::{Observation, Says, differ};
use super::state::{Books, Dispute, ReviewEntry};
use super::step::Step;
use crate::model::{EventKind, OrderStatus, ReviewKind};
use crate::time::after;

impl Step<'_> {
    pub(super) fn observe(&mut self, seen: Observation, source: Source) {
        let (says, another) = (seen.says(), self.another_order(&seen));
        if self.observe_extra(&seen, another.is_none()) {
            return;
        }
        if let Some(kind) = another {
            // Old news of an order that is under way elsewhere moves no money.
            if says != Says::UnderWay || source != Source::Callback {
                self.review_once(kind, seen);
            }
            return;
        }
        if self.state.disowned {
            return;
        }
        self.note_sum(&seen);
        let seen = self.with_sum(seen);
        if self.is_earlier_order(&seen) || self.state.asks_whose_it_is() {
            return self.review_earlier_order(seen, source);
        }
        match self.wrong_terms(&seen) {
            // Unless a success on those terms has shown that it is this order.
            Some(kind)
                if says != Says::Paid && !self.state.reviews.iter().any(ReviewEntry::holds) =>
            {
                if says != Says::UnderWay || source != Source::Callback {
                    self.review_once(kind, seen);
                }
                return;
            }
            Some(_) => {}
            None => self.adopt_reference(&seen),
        }
        if let Some(total) = seen.refunded.filter(|_| source == Source::Callback) {
            self.hear_total(total);
        }
        let ends_dispute = source.is_answer() || (!self.state.queryable && seen.status.is_final());
        if ends_dispute && !matches!(says, Says::Disputed | Says::UnknownWord) {
            self.close_dispute();
        }
        match (says, self.state.books()) {
            (Says::UnknownWord, _) => self.unknown_word(seen, source),
            (Says::Disputed, _) => self.dispute(source),
            (Says::UnderWay, Books::Open) => self.progress(seen, source),
            (Says::Paid, Books::Open) => {
                // News that did not end the dispute above may be older than it.
                let dispute = self.state.dispute;
                self.success(seen);
                self.state.dispute = dispute;
            }
            (Says::Unpaid, Books::Open) => self.failure(seen, source),
            (Says::UnderWay | Says::Paid | Says::Unpaid, Books::Paid(_) | Books::Unpaid) => {
                match self.agrees(&seen) {
                    true => self.confirm(seen),
                    false => self.contradict(seen, source),
                }
            }
        }
    }

    /// Some answers leave out the sum paid. They must not pass for the whole once another was named,
    /// nor dismiss a doubt while a greater sum has been.
    pub(super) fn with_sum(&self, seen: Observation) -> Observation {
        let state = &*self.state;
        let is_doubted = state.doubt.as_ref().is_some_and(|doubt| doubt.against.is_some());
        let known = match state.status {
            _ if seen.says() != Says::Paid => None,
            OrderStatus::Succeeded => {
                state.stated.filter(|_| is_doubted && state.stated > state.paid)
            }
            _ => state.stated.or(state.capture.as_ref().map(|capture| capture.amount)),
        };
        Observation { paid: seen.paid.or(known), ..seen }
    }

    pub(super) fn note_sum(&mut self, seen: &Observation) {
        let state = &mut *self.state;
        let is_news = |paid: &Money| match state.stated {
            Some(stated) => *paid > stated,
            None => *paid != state.amount || state.books() == Books::Unpaid,
        };
        state.stated =
            seen.paid.filter(|paid| seen.says() == Says::Paid && is_news(paid)).or(state.stated);
    }

    /// Why `seen` may be about another order than this one.
    fn another_order(&self, seen: &Observation) -> Option<ReviewKind> {
        if !self.is_ours(seen.origin()) {
            Some(ReviewKind::WrongProvider)
        } else if seen.direction != self.state.direction && seen.says() != Says::UnknownWord {
            Some(ReviewKind::WrongDirection)
        } else {
            // The shop may have registered the order under its second id.
            let ours = &self.state.provider_ref;
            (differ(&seen.provider_ref, ours) && seen.other_ref != *ours)
                .then_some(ReviewKind::WrongReference)
        }
    }

    /// Whether the provider has the order for other money than we do.
    fn wrong_terms(&self, seen: &Observation) -> Option<ReviewKind> {
        let ordered = self.state.amount;
        if seen.amount.iter().chain(&seen.money()).any(|it| it.currency() != ordered.currency()) {
            return Some(ReviewKind::WrongCurrency);
        }
        seen.amount.is_some_and(|amount| amount != ordered).then_some(ReviewKind::WrongAmount)
    }

    /// Why a success is not for the money that was ordered.
    pub(super) fn wrong_money(&self, seen: &Observation) -> Option<ReviewKind> {
        let captured = self.state.capture.as_ref().map(|capture| capture.amount);
        self.wrong_terms(seen).or_else(|| match seen.paid?.partial_cmp(&self.state.amount)? {
            Ordering::Less if seen.paid == captured => None,
            Ordering::Less => Some(ReviewKind::Underpaid),
            Ordering::Equal => None,
            Ordering::Greater => Some(ReviewKind::Overpaid),
        })
    }

    /// Whether `seen` leaves the books of an order that has an outcome as they are.
    pub(super) fn agrees(&self, seen: &Observation) -> bool {
        let state = &*self.state;
        match (seen.says(), state.books()) {
            // A success that leaves out the sum paid does not outweigh one that gave it.
            (Says::Paid, Books::Paid(sum)) => {
                seen.money() == Some(sum)
                    || (seen.paid.is_none() && self.wrong_terms(seen).is_none())
            }
            // A person may know of money that this provider never saw.
            (Says::UnderWay, Books::Paid(_)) => {
                state.paid_elsewhere.is_some()
                    || (state.marked_from.is_some() && state.has_rejected(seen))
            }
            (Says::Unpaid, Books::Paid(_)) => {
                state.paid_elsewhere.is_some() && state.has_rejected(seen)
            }
            (Says::Paid, Books::Unpaid) => false,
            // The shop was told that no money left, and may have sent it another way.
            (Says::UnderWay, Books::Unpaid) => !state.is_payout(),
            (Says::Unpaid, Books::Unpaid) | (Says::Disputed, _) | (_, Books::Open) => true,
            (Says::UnknownWord, Books::Paid(_) | Books::Unpaid) => false,
        }
    }

    /// Takes what is new from news that agrees with the books.
    fn confirm(&mut self, seen: Observation) {
        match (seen.says(), self.state.books()) {
            (Says::Paid, Books::Paid(_)) => {
                self.state.marked_from = None;
                self.state.paid_at = self.state.paid_at.max(seen.finished_at);
                self.state.assumed &= seen.paid.is_none();
                self.learn_fee(&seen);
            }
            (Says::Unpaid, Books::Unpaid) => {
                self.state.marked_from = None;
                self.note_failure(&seen);
                // The person who decides must hear of anything against what they are shown.
                if !self.state.queryable && self.state.may_undo_a_review(&seen) {
                    self.review_once(ReviewKind::Contradiction, seen);
                }
            }
            _ => {}
        }
    }

    /// Credits a success that is believed, unless it is one for a person.
    pub(super) fn success(&mut self, seen: Observation) {
        let was_unpaid =
            self.state.status == OrderStatus::Refused || self.state.books() == Books::Unpaid;
        let kind = match self.wrong_money(&seen) {
            Some(kind) => kind,
            None if self.state.status == OrderStatus::Succeeded => ReviewKind::AmountChanged,
            None if self.state.is_payout() && was_unpaid => ReviewKind::PaidAfterFailure,
            None if self.state.is_held() => ReviewKind::Contradiction,
            None => return self.credit(&seen, None),
        };
        if !matches!(kind, ReviewKind::PaidAfterFailure) {
            self.receive(&seen);
        }
        // Only the sum paid is wrong, so this is our order, and the provider has it.
        if matches!(kind, ReviewKind::Underpaid | ReviewKind::Overpaid)
            && matches!(self.state.status, OrderStatus::Unknown | OrderStatus::Refused)
        {
            self.set_status(OrderStatus::Pending);
        }
        self.review_unless_open(kind, seen);
    }

    fn failure(&mut self, seen: Observation, source: Source) {
        // It may be the very failure that a person has overruled.
        if self.state.reopened && self.state.queryable {
            self.ask_unless_answered(source);
            let repeat =
                self.state.failure.is_some_and(|(_, at)| at.is_some() && at >= seen.finished_at);
            let believed_at = after(self.state.changed_at, self.settings.stale_after);
            if !matches!(source, Source::Answer(at) if !repeat || at >= believed_at) {
                return;
            }
        }
        self.state.raw_status.clone_from(&seen.raw_status);
        self.fail(seen.status, seen.reason.clone());
        self.confirm(seen);
    }

    /// A success that came between two failures may yet be delivered, so the latest is kept.
    pub(super) fn note_failure(&mut self, seen: &Observation) {
        if self.state.failure.is_none_or(|(_, at)| at < seen.finished_at) {
            self.state.failure = Some((seen.status, seen.finished_at));
        }
    }

    fn progress(&mut self, seen: Observation, source: Source) {
        if seen.status == Status::Authorized && !self.state.is_payout() {
            return self.authorized(seen, source);
        }
        let is_latest = source.is_answer() && seen.says() == Says::UnderWay;
        let moves = match self.state.status {
            // The shop was told that no money left, and may have sent it another way.
            OrderStatus::Refused if self.state.is_payout() => {
                return self.review_once(ReviewKind::Contradiction, seen);
            }
            OrderStatus::Unknown | OrderStatus::Refused | OrderStatus::Pending => true,
            OrderStatus::Processing | OrderStatus::Disputed => is_latest,
            // A hold ends only with an outcome.
            OrderStatus::Authorized => return,
            OrderStatus::Succeeded
            | OrderStatus::Failed
            | OrderStatus::Cancelled
            | OrderStatus::Expired
            | OrderStatus::Reversed => false,
        };
        if moves {
            let processing = seen.status == Status::Processing;
            self.set_status(if processing {
                OrderStatus::Processing
            } else {
                OrderStatus::Pending
            });
            self.state.raw_status = seen.raw_status;
        }
        if !self.state.is_payout() && self.state.status.is_open() {
            self.state.expires_at = seen.expires_at.or(self.state.expires_at);
        }
    }

    /// It could mean anything, though it does show that the order exists.
    fn unknown_word(&mut self, seen: Observation, source: Source) {
        let is_open = self.state.books() == Books::Open;
        if is_open {
            self.progress(seen.clone(), source);
        }
        if !self.state.queryable {
            self.contradict(seen, source);
        } else if source == Source::Callback {
            self.ask();
        }
    }

    fn dispute(&mut self, source: Source) {
        let open = self.state.status.is_open();
        let is_news = match self.state.dispute {
            Dispute::Open => return,
            Dispute::Never => open || !self.state.queryable,
            Dispute::Over => false,
        };
        if !is_news && !source.is_answer() {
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

    pub(super) fn close_dispute(&mut self) {
        if self.state.dispute == Dispute::Open {
            self.state.dispute = Dispute::Over;
        }
    }
}
