//! One run: a few orders meet whatever the dice bring, and then all goes quiet and is judged.

use std::time::Duration;

use payloom_core::{Direction, Status};
use payloom_ledger::{Ledger, OrderStatus};
use tokio::time::{advance, sleep};
use xtask::Result;

use crate::audit::{Auditor, Books, Cause, Reader};
use crate::database::Disk;
use crate::operator::{NAME, Operator};
use crate::shop::{CONSUMER, Handled, Process, Setup};
use crate::truth::{About, Deal, Letter, Stage};
use crate::verdict::Judge;
use crate::weather::{Hazard, Style};
use crate::world::{Breach, HOUR, MINUTE, SECOND, Shared, Time, timestamp};

/// Gives the story, and the first invariant that broke.
pub(crate) fn run(seed: u64, disk: &Disk) -> Result<(Vec<String>, Option<Breach>)> {
    disk.copy("empty_", "")?;
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_time().start_paused(true).build()?.block_on(async {
        let (world, setup) = (Shared::new(seed), Setup::default());
        let mut director = Director {
            ledger: setup.open(&world, disk, true).await?.0.acting_as(NAME)?,
            world: world.clone(),
            disk,
            setup,
            processes: Vec::new(),
            handled: Handled::default(),
            auditor: Auditor::default(),
            reader: Reader::default(),
            backup: None,
        };
        let played = director.play().await;
        let mut world = world.lock();
        if let Err(error) = played {
            world.require(false, "no_unexpected_error", error);
        }
        Ok((std::mem::take(&mut world.story), world.breach.take()))
    })
}

struct Director<'a> {
    world: Shared,
    disk: &'a Disk,
    setup: Setup,
    processes: Vec<Process>,
    /// The operator's and the auditor's.
    ledger: Ledger,
    handled: Handled,
    auditor: Auditor,
    reader: Reader,
    backup: Option<(Time, Books)>,
}

impl Director<'_> {
    async fn play(&mut self) -> Result {
        self.restart().await?;
        self.trade().await?;
        let steps = self.world.lock().dice.u8(5..45);
        for _ in 0..steps {
            self.act().await?;
            self.settle().await?;
            while self.world.with(|it| it.weather.is_calm() && !it.mail.is_empty()) {
                self.deliver()?;
                self.settle().await?;
            }
            if self.world.lock().breach.is_some() {
                return Ok(());
            }
        }
        self.wind_down().await
    }

    async fn act(&mut self) -> Result {
        let (roll, deal) =
            self.world.with(|it| (it.dice.u8(..100), it.dice.usize(..it.deals.len())));
        match roll {
            0..6 => self.trade().await?,
            6..10 => self.place_again(deal).await?,
            10..32 => self.world.lock().progress(deal),
            32..52 => self.deliver()?,
            52..66 => {
                let waits =
                    [SECOND, SECOND, 5 * SECOND, 16 * SECOND, 16 * SECOND, 11 * MINUTE, HOUR];
                let time = self.world.lock().pick(&waits);
                self.wait(time).await?;
            }
            66..73 => self.operator().decide_reviews().await?,
            73..76 => self.operator().record_refunds(deal).await?,
            76..80 if !self.world.lock().weather.is_calm() => self.operator().chase(deal).await?,
            80..82 => self.reader.read(&self.ledger, &self.auditor.books).await,
            _ => self.upset(deal).await?,
        }
        Ok(())
    }

    /// Places an order. Trouble does most harm while a create is fresh, so it often comes now.
    async fn trade(&mut self) -> Result {
        self.new_deal();
        self.settle().await?;
        let (roll, newest) = self.world.with(|it| (it.dice.u8(..5), it.deals.len() - 1));
        match roll {
            0 if !self.world.lock().weather.is_calm() => self.operator().chase(newest).await,
            1 => self.upset(newest).await,
            _ => Ok(()),
        }
    }

    /// Has one of the weather's larger hazards strike.
    async fn upset(&mut self, deal: usize) -> Result {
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

    fn operator(&mut self) -> Operator<'_> {
        Operator { world: &self.world, ledger: &self.ledger, auditor: &mut self.auditor }
    }

    fn process(&self) -> &Process {
        &self.processes[self.world.lock().dice.usize(..self.processes.len())]
    }

    fn new_deal(&mut self) {
        let mut world = self.world.lock();
        let number = world.deals.len();
        if number == 3 || self.setup.other_account {
            return;
        }
        let shares = world.weather.has(Hazard::SharedSales);
        let payment = world.chance(if shares { 85 } else { 55 });
        let (direction, id) = match payment {
            true => (Direction::Payment, format!("A{number}")),
            false => (Direction::Payout, format!("W{number}")),
        };
        let sale =
            (payment && world.chance(80)).then(|| if shares { "cart".into() } else { id.clone() });
        let mut deal = Deal::new(id, direction, world.pick(&[100, 100, 60]), sale);
        deal.foreign = world.weather.has_query() && world.strikes(Hazard::EarlierOrders, 40);
        if deal.foreign {
            let stage = |at, status, paid| Stage { at, status, paid, told_at: None };
            deal.stages.push(stage(-2 * HOUR, Status::Pending, 0));
            deal.stages
                .extend(world.chance(70).then(|| stage(-HOUR, Status::Succeeded, deal.amount)));
            world.tell(format_args!("the provider has an earlier {}", deal.id));
        }
        world.deals.push(deal);
        if !world.weather.has_query() {
            world.enter(number, Status::Pending, 0);
        }
        drop(world);
        self.process().place(number);
    }

    async fn place_again(&mut self, deal: usize) -> Result {
        let id = self.world.lock().deals[deal].id.clone();
        // With other keys, an order that was certainly never made may rightly go to their account.
        let was_sent =
            self.ledger.order(&id).await?.is_some_and(|it| it.status != OrderStatus::Refused);
        if was_sent || !self.setup.other_account {
            self.process().place(deal);
        }
        Ok(())
    }

    fn deliver(&mut self) -> Result {
        let letter = self.world.with(|world| {
            let last = world.mail.len().checked_sub(1)?;
            let unruly = world.weather.has(Hazard::UnrulyCallbacks);
            let place = if unruly { world.dice.usize(..=last) } else { 0 };
            Some(world.mail.remove(place))
        });
        letter.map_or(Ok(()), |letter| self.process().receive(letter))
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

    async fn restart(&mut self) -> Result {
        self.processes.clear();
        self.ledger = self.setup.open(&self.world, self.disk, true).await?.0.acting_as(NAME)?;
        self.settle().await
    }

    /// Starts the processes that are missing, lets every task run until it waits, and audits.
    async fn settle(&mut self) -> Result {
        self.processes.retain(|process| process.link.is_alive());
        while self.processes.len()
            <= usize::from(self.world.lock().weather.has(Hazard::TwoProcesses))
        {
            let process = Process::start(self.setup, &self.world, self.disk, &self.handled);
            self.processes.push(process.await?);
        }
        sleep(Duration::from_millis(1)).await;
        self.auditor.catch_up(&self.ledger, &self.world, Cause::Ledger).await
    }

    async fn wait(&mut self, time: Time) -> Result {
        pass(time).await;
        self.settle().await
    }

    /// Delivers every callback, and gives the workers the time that they ask for.
    async fn quieten(&mut self) -> Result {
        for time in [2 * MINUTE, 2 * MINUTE, 11 * MINUTE, 11 * MINUTE, 65 * MINUTE, MINUTE] {
            while !self.world.lock().mail.is_empty() {
                self.deliver()?;
                self.settle().await?;
            }
            self.wait(time).await?;
        }
        Ok(())
    }

    async fn wind_down(&mut self) -> Result {
        let deals = self.world.with(|world| {
            world.healed = true;
            world.tell("-- the faults stop");
            for deal in 0..world.deals.len() {
                while world.deals[deal].status() == Some(Status::Disputed) {
                    world.progress(deal);
                }
            }
            0..world.deals.len()
        });
        if std::mem::take(&mut self.setup.other_account) {
            self.restart().await?;
        }
        self.wait(6 * MINUTE).await?;
        for deal in deals.clone() {
            self.process().place(deal);
        }
        self.settle().await?;
        self.quieten().await?;
        self.judge().agrees_or_shows().await?;

        self.world.with(|world| {
            world.outage = false;
            world.tell("-- the operator clears up");
        });
        // Long enough for a poll of each order that failed.
        self.wait(16 * HOUR).await?;
        self.quieten().await?;
        for _ in 0..8 {
            let before = self.world.lock().story.len();
            self.operator().decide_reviews().await?;
            for deal in deals.clone() {
                self.operator().record_refunds(deal).await?;
            }
            if self.world.lock().story.len() == before {
                break;
            }
            self.quieten().await?;
        }
        self.reader.read(&self.ledger, &self.auditor.books).await;
        self.judge().agrees().await?;
        self.judge().all_was_delivered(&self.reader, &self.handled, self.setup)?;
        if self.world.lock().chance(25) {
            self.repeat_everything().await?;
        }
        Ok(())
    }

    /// Once every callback has come twice and every order been asked about, doing so again must
    /// leave nothing behind.
    async fn repeat_everything(&mut self) -> Result {
        let mut sizes = Vec::new();
        let letters: Vec<_> = self.world.lock().sent.iter().map(|(letter, _)| *letter).collect();
        for _ in 0..2 {
            self.world.lock().tell("-- everything is repeated");
            // Only the latest word, as an old one may be news again where nobody can be asked.
            for &letter in &letters {
                let is_old = self.world.with(|world| match letter.about {
                    About::Stage(stage) => stage + 1 < world.deals[letter.deal].stages.len(),
                    About::Refund(_) | About::Second(_) | About::Nothing => false,
                });
                if !is_old || self.world.lock().weather.has_query() {
                    self.process().receive(letter)?;
                }
            }
            self.settle().await?;
            self.quieten().await?;
            sizes.push((self.disk.rows()?, self.auditor.books.expiries));
        }
        // A payment may expire at any time.
        let same = sizes[0].0 == sizes[1].0 || sizes[0].1 != sizes[1].1;
        self.world.lock().require(same, "repeats_store_nothing", format!("rows: {sizes:?}"));
        Ok(())
    }

    fn judge(&self) -> Judge<'_> {
        Judge { world: &self.world, ledger: &self.ledger, books: &self.auditor.books }
    }
}

/// Moves the clock in one jump, and lets every task run until it waits.
async fn pass(time: Time) {
    advance(Duration::from_millis(time.unsigned_abs())).await;
    sleep(Duration::from_millis(1)).await;
}
