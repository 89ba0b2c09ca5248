//! The hazards that take more than a throw of the dice to bring about.

use payloom_core::{Direction, Status};
use xtask::Result;

use crate::cast::{Cast, pass};
use crate::shop::CONSUMER;
use crate::truth::{About, Letter};
use crate::weather::{Hazard, Style};
use crate::world::{HOUR, MINUTE, SECOND, timestamp};

impl Cast<'_> {
    /// Has one of the weather's larger hazards strike.
    pub(crate) async fn upset(&mut self, deal: usize) -> Result {
        use Hazard::*;
        let Some(hazard) = self.world.with(|world| {
            let all = [
                Crashes,
                Outages,
                Forgeries,
                ClockSteps,
                Restores,
                Restores,
                Renames,
                OtherAccount,
                Pruning,
                RetiredConsumer,
                Slips,
                SecondPayments,
                Statements,
                Statements,
            ];
            let possible: Vec<_> = all.into_iter().filter(|&it| world.weather.has(it)).collect();
            let hazard = (!possible.is_empty()).then(|| world.pick(&possible))?;
            world.tell(format_args!("-- {hazard:?}"));
            Some(hazard)
        }) else {
            return Ok(());
        };
        match hazard {
            Outages => self.world.with(|world| world.outage = !world.outage),
            Forgeries if self.world.lock().weather.style == Style::Hinting => {
                self.world.lock().mail.push(Letter { deal, about: About::Nothing, odd: false });
            }
            ClockSteps => self.step_clock(deal).await?,
            Restores => self.back_up_or_restore().await?,
            Pruning => self.prune().await?,
            // One that has yet to start cannot be told from a new one, and a restore brings it back.
            RetiredConsumer
                if self
                    .world
                    .with(|it| !it.weather.has(BadCommits) && !it.weather.has(Restores)) =>
            {
                self.setup.consumer_retired |= self.ledger.remove_consumer(CONSUMER).await.is_ok();
            }
            SecondPayments => self.pay_twice(deal),
            Statements => self.apply_some_statement(),
            Slips => self.operator().slip(deal).await?,
            Crashes | Renames | OtherAccount => {
                self.setup.renamed |= hazard == Renames;
                self.setup.other_account ^= hazard == OtherAccount;
                self.restart().await?;
                // A wrong setting goes unnoticed for a while.
                for _ in 0..2 * u8::from(self.setup.other_account) {
                    self.wait(12 * MINUTE).await?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    async fn prune(&mut self) -> Result {
        // Pruning is meant to delete kept callbacks, and cannot wait for a consumer that is to come.
        let has_begun = self.handled.lock().is_ok_and(|handled| !handled.is_empty());
        if has_begun && self.ledger.health().await?.kept_callbacks == 0 {
            if !self.reader.has_begun() {
                self.reader.read(&self.ledger, &self.auditor.books).await;
            }
            let now = timestamp(self.world.lock().now());
            self.ledger.prune(now).await?;
        }
        Ok(())
    }

    /// A payer pays again for an order that went smoothly.
    fn pay_twice(&self, number: usize) {
        let world = &mut *self.world.lock();
        let deal = &world.deals[number];
        let credit = self.auditor.books.accounts.get(&deal.id).and_then(|account| account.credit);
        let is_plain = deal.count(Status::Succeeded) == 1 && deal.count(Status::Failed) == 0;
        let is_told =
            deal.stages.last().is_some_and(|it| it.paid == deal.amount && it.told_at.is_some());
        let is_untouched = deal.second.is_empty() && deal.refunds.is_empty() && !deal.foreign;
        let signs = world.weather.style != Style::Hinting && !world.weather.has(Hazard::Restores);
        let payment = deal.direction == Direction::Payment && !world.weather.has(Hazard::OddWords);
        if credit == Some(deal.amount) && is_plain && is_told && is_untouched && signs && payment {
            world.pay_again(number, Status::Succeeded);
        }
    }

    /// For a few seconds of trade, the shop's clock is days out.
    async fn step_clock(&mut self, deal: usize) -> Result {
        self.world.with(|world| world.skew = world.pick(&[72 * HOUR, 72 * HOUR, -72 * HOUR]));
        for _ in 0..2 {
            let roll = self.world.lock().dice.u8(..4);
            match roll {
                0 => self.new_deal(),
                1 => self.place_again(deal).await?,
                _ => self.deliver()?,
            }
            self.settle().await?;
            self.wait(2 * SECOND).await?;
        }
        self.world.with(|world| {
            world.skew = 0;
            world.tell("the clock is right again");
        });
        Ok(())
    }

    async fn back_up_or_restore(&mut self) -> Result {
        let Some((then, books)) = self.backup.take() else {
            self.backup = Some((self.world.lock().now(), self.auditor.books.clone()));
            self.world.lock().tell("a backup is made");
            return self.disk.copy("", "backup_");
        };
        self.processes.clear();
        pass(15 * MINUTE).await;
        self.disk.copy("backup_", "")?;
        self.ledger.after_restore().await?;
        self.auditor.books = books;
        self.world.with(|world| {
            world.forget_since(then);
            world.tell("the backup is restored");
        });
        self.restart().await
    }
}
