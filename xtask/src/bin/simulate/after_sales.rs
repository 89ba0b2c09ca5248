//! What the shop does with a payment once it exists: refunds, captures and cancels.

use payloom_core::{CaptureRequest, Direction, OrderQuery, Outcome, RefundRequest, Status};
use xtask::Result;

use crate::cast::Cast;
use crate::shop::Process;
use crate::truth::Wish;
use crate::world::money;

impl Cast<'_> {
    /// Often two calls at once, from any processes.
    pub(crate) fn after_sale(&mut self, number: usize) -> Result {
        let (deal, weather) = self.world.with(|it| (it.deals[number].clone(), it.weather.clone()));
        if deal.direction == Direction::Payout || !weather.sends_refunds() {
            return Ok(());
        }
        let is_paid = deal.count(Status::Succeeded) > 0;
        let calls = self.world.lock().pick(&[1, 1, 2, 2, 3]);
        for _ in 0..calls {
            let roll = self.world.lock().dice.u8(..20);
            match roll {
                0 => self.process().close(&deal.id, None)?,
                1..18 if deal.manual && !is_paid => {
                    let amount = self.world.lock().pick(&[deal.amount, deal.amount - 15]);
                    self.process().close(&deal.id, Some(amount))?;
                }
                1..17 if !is_paid => {}
                _ => {
                    let wish = self.wish(number);
                    self.process().refund(number, wish)?;
                }
            }
        }
        Ok(())
    }

    /// The place of a refund that the shop wants: a new one, or one that it has sent before.
    fn wish(&self, number: usize) -> usize {
        let world = &mut *self.world.lock();
        let (count, whole) = (world.deals[number].wishes.len(), world.deals[number].amount);
        if count == 4 || (count > 0 && world.dice.bool()) {
            return world.dice.usize(..count);
        }
        let amount = world.pick(&[5, 20, 20, 55, whole]);
        world.deals[number].wishes.push(Wish {
            id: format!("{number}-back{count}"),
            amount,
            calls: 0,
        });
        count
    }
}

impl Process {
    fn refund(&self, number: usize, place: usize) -> Result {
        let (ledger, link, world) = (self.ledger.clone(), self.link.clone(), self.world.clone());
        let (order_id, wish) = world.with(|world| {
            let deal = &mut world.deals[number];
            deal.wishes[place].calls += 1;
            (deal.id.clone(), deal.wishes[place].clone())
        });
        let request =
            RefundRequest::new(OrderQuery::payment(order_id)?, &wish.id, money(wish.amount))?;
        tokio::spawn(async move {
            let was_made = world.lock().deals[number].refund_sent_as(&wish.id).is_some();
            let result = ledger.create_refund(&request).await;
            if !link.is_alive() {
                return;
            }
            let (mut world, Wish { id, amount, calls }) = (world.lock(), wish);
            let result = result.map(|it| it.status).map_err(|it| (it.kind(), it.outcome()));
            world.tell(format_args!("the shop refunds {amount} as {id}: {result:?}"));
            let deal = &world.deals[number];
            let is_alone = (calls, deal.wishes[place].calls) == (1, 1);
            let stands = deal.refund_sent_as(&id).is_some_and(|it| deal.refunds[it].stands());
            let misled = matches!(result, Err((_, Outcome::NotApplied)))
                && stands
                && (was_made || is_alone)
                && !deal.restored;
            world.require(
                !misled,
                "failed_refund_is_unpaid",
                format_args!("{id} was called not applied"),
            );
        });
        Ok(())
    }

    /// Captures so much, or cancels.
    fn close(&self, order_id: &str, amount: Option<i64>) -> Result {
        let (ledger, world, id) = (self.ledger.clone(), self.world.clone(), order_id.to_owned());
        let whole = CaptureRequest::new(OrderQuery::payment(order_id)?)?;
        let capture = amount.map(|amount| whole.with_amount(money(amount))).transpose()?;
        tokio::spawn(async move {
            let result = match &capture {
                Some(capture) => ledger.capture_payment(capture).await,
                None => ledger.cancel_payment(&id).await,
            };
            let result = result.map(|it| it.status).map_err(|it| (it.kind(), it.outcome()));
            let verb =
                amount.map_or("cancels".to_owned(), |amount| format!("captures {amount} of"));
            world.lock().tell(format_args!("the shop {verb} {id}: {result:?}"));
        });
        Ok(())
    }
}
