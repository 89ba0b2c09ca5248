//! A person who looks each order up in the provider's dashboard, and decides rightly on that.

use payloom_core::{Direction, Status};
use payloom_ledger::{Fact, Ledger, OrderStatus, Review, ReviewFilter, ReviewKind, ReviewStatus};
use xtask::Result;

use crate::audit::{Auditor, Cause};
use crate::provider::SECOND_REF;
use crate::truth::{Deal, Refund};
use crate::world::{Shared, money, pesos};

pub(crate) const NAME: &str = "operator";
const REASON: &str = "looked up";

pub(crate) struct Operator<'a> {
    pub(crate) world: &'a Shared,
    pub(crate) ledger: &'a Ledger,
    pub(crate) auditor: &'a mut Auditor,
}

impl Operator<'_> {
    fn deal(&self, number: usize) -> Deal {
        self.world.lock().deals[number].clone()
    }

    async fn did(&mut self, what: String, cause: Cause) -> Result {
        self.world.lock().tell(format_args!("the operator {what}"));
        self.auditor.catch_up(self.ledger, self.world, cause).await
    }

    /// Decides the open reviews in any order.
    pub(crate) async fn decide_reviews(&mut self) -> Result {
        let mut reviews = self.ledger.reviews(&ReviewFilter::new()).into_vec().await?;
        self.world.lock().dice.shuffle(&mut reviews);
        for Review { id, .. } in reviews {
            let review = self.ledger.review(id).await?.filter(|it| it.status == ReviewStatus::Open);
            let Some(review) = review else { continue };
            let (verb, decided) = match self.verdict(&review).await? {
                Some(true) => ("accepts", self.ledger.accept_review(id, REASON).await),
                Some(false) => ("rejects", self.ledger.reject_review(id, REASON).await),
                None => continue,
            };
            let decided_by = decided?.decided_by;
            self.world.lock().require(
                decided_by.as_deref() == Some(NAME),
                "decisions_are_signed",
                id,
            );
            self.did(format!("{verb} review {id}"), Cause::Decision).await?;
        }
        Ok(())
    }

    /// Whether to accept. `None` leaves it for later.
    async fn verdict(&mut self, review: &Review) -> Result<Option<bool>> {
        let number = self.world.lock().deal(&review.order_id).ok_or("a review is not ours")?;
        let (deal, reported) = (self.deal(number), &review.reported);
        if let (Some(id), Some(amount)) = (&reported.refund_id, reported.amount.map(pesos)) {
            let is_named = |it: &&Refund| {
                [Some(&it.provider_id), it.sent_as.as_ref(), it.shop_id.as_ref()]
                    .contains(&Some(id))
            };
            return Ok(match deal.refunds.iter().find(is_named).map(Refund::status) {
                Some(Status::Processing) => None,
                None | Some(Status::Failed) => Some(reported.status == Status::Failed),
                Some(_) if reported.status == Status::Failed => Some(false),
                Some(_) => Some(self.is_uncounted(&deal, amount, review).await?),
            });
        }
        if reported.provider_ref.as_deref() == Some(SECOND_REF) {
            return Ok(Some(deal.second.last().is_some_and(|now| now.status == reported.status)));
        }
        let is_mistaken = review.kind != ReviewKind::AlreadyExisted
            && deal.passes_for_ours(&self.world.lock().weather);
        let now = deal.stages.last().filter(|_| !deal.foreign || is_mistaken);
        let is_so = now.is_some_and(|now| match reported.status {
            Status::Succeeded => reported.paid_amount.map_or(deal.amount, pesos) == now.paid,
            Status::Failed => {
                now.status == Status::Failed || (now.paid == 0 && deal.was_reversed())
            }
            Status::Unknown => false,
            _ => matches!(now.status, Status::Pending | Status::Processing | Status::Authorized),
        });
        let order = self.ledger.order(&deal.id).await?.ok_or("a review has no order")?;
        Ok(match review.kind {
            ReviewKind::AlreadyExisted => Some(now.is_some()),
            // Whether to take the wrong sum is the shop's choice.
            ReviewKind::Underpaid | ReviewKind::Overpaid
                if order.status != OrderStatus::Succeeded =>
            {
                Some(is_so && self.world.lock().dice.bool())
            }
            ReviewKind::UnknownStatus | ReviewKind::Unanswered | ReviewKind::Contradiction
                if !is_so =>
            {
                // To set it aside is to say that the order is right, so it is put right first.
                self.chase(number).await?;
                let is_open = self.ledger.review(review.id).await?.map(|it| it.status)
                    == Some(ReviewStatus::Open);
                let order = self.ledger.order(&deal.id).await?.ok_or("a review has no order")?;
                let paid = order.paid_amount.filter(|_| order.status == OrderStatus::Succeeded);
                let uncredited = order.uncredited_amount.into_iter().chain(order.refunded_amount);
                let uncredited = order.uncredited_amount.map(|_| uncredited.map(pesos).sum());
                let is_right = paid.map(pesos).or(uncredited).unwrap_or(0)
                    == now.map_or(0, |now| now.paid)
                    && now.map_or(!order.status.is_open(), |now| {
                        now.status.is_final() != order.status.is_open() || now.paid > 0
                    });
                let world = &mut *self.world.lock();
                // The dashboard shows the refunds too, which only a query can put right.
                let made = deal.refunds.iter().filter(|it| it.is_made()).map(|it| it.amount);
                let refunds_agree = order.refunded_amount.map_or(0, pesos) == made.sum::<i64>();
                let is_right =
                    is_right && (refunds_agree || paid.is_none() || !world.weather.sends_refunds());
                // Where nobody can be asked, what a mark cannot enter cannot be entered.
                world.deals[number].unknowable |= !is_right && !world.weather.has_query();
                (is_open && (is_right || !world.weather.has_query())).then_some(false)
            }
            _ => Some(is_so),
        })
    }

    /// Whether the order's history lacks this refund, under either of its ids.
    async fn is_uncounted(&self, deal: &Deal, amount: i64, review: &Review) -> Result<bool> {
        if review.kind != ReviewKind::DuplicateRefund {
            return Ok(true);
        }
        let made = deal.refunds.iter().filter(|it| it.is_made() && it.amount == amount);
        let made =
            made.filter(|it| it.is_known() || self.world.lock().weather.sends_refunds()).count();
        let id = review.reported.refund_id.as_ref();
        let its =
            deal.refunds.iter().find(|it| id == Some(&it.provider_id) || id == it.shop_id.as_ref());
        let is_its = |id: &String| {
            its.is_some_and(|it| *id == it.provider_id || Some(id) == it.shop_id.as_ref())
        };
        let (mut counted, mut is_counted) = (0, false);
        // A running total may have counted it under no id.
        let mut uncounted: i64 =
            deal.refunds.iter().filter(|it| it.is_made()).map(|it| it.amount).sum();
        for entry in self.ledger.history(&deal.id).into_vec().await? {
            if let Fact::Movement { amount: moved, refund_id: Some(id), .. } = entry.fact {
                counted += i64::from(pesos(moved) == -amount) - i64::from(pesos(moved) == amount);
                is_counted |= is_its(&id);
                uncounted += pesos(moved);
            }
        }
        Ok(!is_counted && counted < made as i64 && amount <= uncounted)
    }

    /// Records each refund that the shop has made and the ledger will take.
    pub(crate) async fn record_refunds(&mut self, number: usize) -> Result {
        let deal = self.deal(number);
        for (place, refund) in deal.refunds.iter().enumerate() {
            let Some(id) = refund
                .shop_id
                .as_ref()
                .filter(|_| refund.recorded_at.is_none() && refund.is_made())
            else {
                continue;
            };
            if self.ledger.record_refund(&deal.id, id, money(refund.amount)).await.is_ok() {
                self.world.with(|it| it.deals[number].refunds[place].recorded_at = Some(it.now()));
                self.did(format!("records refund {id}"), Cause::Decision).await?;
            }
        }
        Ok(())
    }

    /// Looks into an order, and enters what the dashboard shows if the ledger cannot find out.
    pub(crate) async fn chase(&mut self, number: usize) -> Result {
        let (deal, can_ask) = (self.deal(number), self.world.lock().weather.has_query());
        let Some(order) = self.ledger.order(&deal.id).await? else { return Ok(()) };
        let (id, paid) = (&deal.id, deal.stages.last().map_or(0, |stage| stage.paid));
        let (verb, cause, marked) = match (deal.status(), order.status) {
            (None, OrderStatus::Unknown) if deal.direction == Direction::Payout => {
                ("marks failed", Cause::Decision, self.ledger.mark_failed(id, REASON).await)
            }
            _ if can_ask => ("refreshes", Cause::Ledger, self.ledger.refresh(id).await),
            (Some(Status::Succeeded), _) if paid == deal.amount => {
                ("marks succeeded", Cause::Decision, self.ledger.mark_succeeded(id, REASON).await)
            }
            (Some(Status::Failed), OrderStatus::Succeeded) => {
                ("marks reversed", Cause::Decision, self.ledger.mark_reversed(id, REASON).await)
            }
            (Some(Status::Failed), _) => {
                ("marks failed", Cause::Decision, self.ledger.mark_failed(id, REASON).await)
            }
            _ => return Ok(()),
        };
        self.did(format!("{verb} {id}: {:?}", marked.map(drop).map_err(|it| it.kind())), cause)
            .await
    }

    /// Marks an order that is not finished, or records a refund that was not made, and takes it back.
    pub(crate) async fn slip(&mut self, number: usize) -> Result {
        let (deal, roll) = (self.deal(number), self.world.lock().dice.u8(..3));
        let (id, is_unfinished) = (&deal.id, deal.stages.len() == 1 && !deal.foreign);
        let (refund, wrong) = (format!("slip-{}", self.world.lock().now()), "the wrong order");
        let undone = if is_unfinished && self.ledger.mark_succeeded(id, wrong).await.is_ok() {
            match roll {
                0 if deal.direction == Direction::Payment => {
                    self.ledger.mark_reversed(id, wrong).await
                }
                _ => self.ledger.undo_mark(id, wrong).await,
            }
        } else if !is_unfinished && self.ledger.record_refund(id, &refund, money(5)).await.is_ok() {
            self.ledger.undo_refund(id, &refund, wrong).await
        } else {
            return self.did(format!("looks at {id}"), Cause::Ledger).await;
        };
        self.did(format!("makes a mistake on {id}, and takes it back"), Cause::Slip).await?;
        self.world.lock().require(undone.is_ok(), "slip_can_be_undone", id);
        Ok(())
    }
}
