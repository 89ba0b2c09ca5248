//! Giving an order its outcome on a person's word, and taking that back.

use payloom_core::{Error, Money, Status};

use super::observation::Observation;
use super::schedule::stale_at;
use super::state::Books;
use super::step::Step;
use crate::error::{self, Result};
use crate::model::{DoubtKind, OrderStatus, ReviewKind};

impl Step<'_> {
    pub(super) fn mark_succeeded(&mut self) -> Result<()> {
        self.mark(OrderStatus::Succeeded, |step| {
            let is_unpaid = step.state.books() == Books::Unpaid && !step.is_beyond_asking();
            if is_unpaid || step.state.status == OrderStatus::Refused {
                return Err(step.has_outcome());
            }
            if step.state.received.is_some() && !step.state.status.is_open() {
                return Err(step.has_outcome());
            }
            step.credit_by_hand(None);
            // The provider is asked all the same, in case this was the wrong order.
            step.ask();
            Ok(())
        })
    }

    pub(super) fn mark_failed(&mut self, force: bool) -> Result<()> {
        self.mark(OrderStatus::Failed, |step| {
            let (state, reason) = (&*step.state, step.decision.reason.clone());
            if !state.status.is_open() && state.status != OrderStatus::Expired {
                return Err(step.has_outcome());
            }
            let may_arrive = stale_at(state, step.settings).is_some_and(|stale| step.now < stale);
            if state.is_payout() && (state.queryable || may_arrive) && !force {
                return Err(error::conflict(
                    "the provider has not said that this payout failed, so it may be under way, and \
                     sending it again could pay twice",
                )
                .with_field("force")
                .with_advice("Wait for its event. Force it only once the provider has promised not to pay."));
            }
            match state.received {
                Some(_) if state.is_payout() => step.take_back(Status::Failed, reason),
                _ => step.fail(Status::Failed, reason),
            }
            Ok(())
        })
    }

    pub(super) fn mark_reversed(&mut self) -> Result<()> {
        self.mark(OrderStatus::Reversed, |step| match step.state.status {
            // The next poll would credit it again.
            OrderStatus::Succeeded if !step.is_beyond_asking() && step.state.marked_from.is_none() => {
                Err(error::conflict(
                    "this order's provider can be queried, and decides: refresh it, or record a refund",
                ))
            }
            OrderStatus::Succeeded => {
                step.take_back(Status::Failed, step.decision.reason.clone());
                Ok(())
            }
            status => Err(error::conflict(format!(
                "only an order that succeeded can be reversed, and this one is {status}"
            ))),
        })
    }

    pub(super) fn undo_mark(&mut self) -> Result<()> {
        let Some(earlier) = self.state.marked_from else {
            return Err(error::conflict(format!(
                "this order is {} by its provider's word, and has no mark to undo",
                self.state.status
            )));
        };
        match (self.state.status, earlier) {
            (OrderStatus::Reversed, _) => self.credit_by_hand(self.state.paid),
            (
                OrderStatus::Succeeded,
                OrderStatus::Failed | OrderStatus::Cancelled | OrderStatus::Reversed,
            ) => {
                self.take_back(Status::Failed, self.decision.reason.clone());
            }
            (_, OrderStatus::Expired) => {
                self.reopen();
                self.set_status(OrderStatus::Expired);
            }
            _ => self.reopen(),
        }
        self.ask();
        Ok(())
    }

    /// Runs `change` unless the order is `status` already, and remembers that a person made it so.
    fn mark(
        &mut self,
        status: OrderStatus,
        change: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let earlier = self.state.status;
        if earlier == status {
            return Ok(());
        }
        if self.state.awaits_person() && status != OrderStatus::Reversed {
            return Err(error::conflict("this order has an open review: decide that first"));
        }
        if self.state.is_creating(self.now) {
            return Err(error::conflict("this order's create is still running"));
        }
        change(self)?;
        self.end_doubt();
        self.settle_reviews(|review| review.kind == ReviewKind::UnknownStatus && review.is_own());
        self.state.marked_from = Some(earlier);
        Ok(())
    }

    fn credit_by_hand(&mut self, paid: Option<Money>) {
        let state = &*self.state;
        let seen = Observation::bare(state.origin(), state.direction, Status::Succeeded);
        let (fee, net) = (state.fee, state.net);
        self.credit(&Observation { paid, ..seen }, self.decision.reason.clone());
        // Any fee has been entered once.
        (self.state.fee, self.state.net) = (fee, net);
    }

    /// Whether no query can say what became of the order.
    fn is_beyond_asking(&self) -> bool {
        let state = &*self.state;
        let unanswered = self.doubt_kind().is_some_and(|kind| kind != DoubtKind::UnknownOutcome)
            && (state.queries.failures > 0 || state.in_review());
        !state.queryable || unanswered || self.directory.provider(state.origin()).is_none()
    }

    fn has_outcome(&self) -> Error {
        error::conflict(format!(
            "only an open or expired order can be settled by hand, and this one is {}",
            self.state.status
        ))
    }
}
