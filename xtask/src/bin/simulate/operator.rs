//! A person who looks each order up in the provider's dashboard, and decides rightly on that.

use payloom_core::{Direction, Status};
use payloom_ledger::{Ledger, OrderStatus, Review, ReviewFilter, ReviewKind};
use xtask::Result;

use crate::audit::{Auditor, Cause};
use crate::truth::Deal;
use crate::world::{Shared, money, pesos};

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

    /// Decides the open reviews in any order, and says how many there were.
    pub(crate) async fn decide_reviews(&mut self) -> Result<usize> {
        let mut reviews = self.ledger.reviews(&ReviewFilter::new()).into_vec().await?;
        self.world.lock().dice.shuffle(&mut reviews);
        for review in &reviews {
            let (verb, decided) = match self.believes(review) {
                true => ("accepts", self.ledger.accept_review(review.id, REASON).await),
                false => ("rejects", self.ledger.reject_review(review.id, REASON).await),
            };
            decided?;
            self.did(format!("{verb} review {}", review.id), Cause::Decision).await?;
        }
        Ok(reviews.len())
    }

    fn believes(&self, review: &Review) -> bool {
        let mut world = self.world.lock();
        let deal = world.deals[world.deal(&review.order_id).expect("it is ours")].clone();
        let (reported, Some(now)) = (&review.reported, deal.stages.last()) else { return false };
        if let (Some(_), Some(amount)) = (&reported.refund_id, reported.amount.map(pesos)) {
            let made =
                deal.refunds.iter().filter(|it| it.is_known() && it.amount == amount).count();
            let account = self.auditor.books.accounts.get(&deal.id);
            let counted = account.iter().flat_map(|it| &it.refunds).filter(|&&it| it == amount);
            return counted.count() < made;
        }
        let is_so = match reported.status {
            Status::Succeeded => reported.paid_amount.map(pesos) == Some(now.paid),
            Status::Failed => now.status == Status::Failed,
            _ => !now.status.is_final(),
        };
        // Whether to take the wrong sum is the shop's choice.
        let is_choice = matches!(review.kind, ReviewKind::Underpaid | ReviewKind::Overpaid)
            && self.auditor.books.accounts.get(&deal.id).is_none_or(|it| it.credit.is_none());
        is_so && !deal.foreign && (!is_choice || world.dice.bool())
    }

    /// Records each refund that the shop has made and the ledger will take.
    pub(crate) async fn record_refunds(&mut self, number: usize) -> Result {
        let deal = self.deal(number);
        for (place, refund) in deal.refunds.iter().enumerate() {
            let Some(id) = refund.shop_id.as_ref().filter(|_| refund.recorded_at.is_none()) else {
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

    /// Credits an order that is not paid, and takes it back.
    pub(crate) async fn slip(&mut self, number: usize) -> Result {
        let deal = self.deal(number);
        let (id, unpaid) = (&deal.id, deal.stages.len() == 1 && !deal.foreign);
        if !unpaid || self.ledger.mark_succeeded(id, "the wrong order").await.is_err() {
            return self.did(format!("looks at {id}"), Cause::Ledger).await;
        }
        let undone = self.ledger.mark_reversed(id, "that was the wrong order").await;
        self.did(format!("marks {id} by mistake, and takes it back"), Cause::Slip).await?;
        self.world.lock().require(undone.is_ok(), "slip_can_be_undone", id);
        Ok(())
    }
}
