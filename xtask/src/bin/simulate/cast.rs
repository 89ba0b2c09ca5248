//! The shop, its provider and its operator, and the small steps that they take.

use std::time::Duration;

use payloom_core::{Direction, Status};
use payloom_ledger::{Ledger, OrderStatus};
use tokio::time::{advance, sleep};
use xtask::Result;

use crate::audit::{Auditor, Books, Cause, Reader};
use crate::database::Disk;
use crate::operator::{NAME, Operator};
use crate::shop::{Handled, Process, Setup};
use crate::truth::{Deal, Stage};
use crate::weather::Hazard;
use crate::world::{HOUR, Shared, Time};

pub(crate) struct Cast<'a> {
    pub(crate) world: Shared,
    pub(crate) disk: &'a Disk,
    pub(crate) setup: Setup,
    pub(crate) processes: Vec<Process>,
    /// The operator's and the auditor's.
    pub(crate) ledger: Ledger,
    pub(crate) handled: Handled,
    pub(crate) auditor: Auditor,
    pub(crate) reader: Reader,
    pub(crate) backup: Option<(Time, Books)>,
}

impl Cast<'_> {
    pub(crate) fn operator(&mut self) -> Operator<'_> {
        Operator { world: &self.world, ledger: &self.ledger, auditor: &mut self.auditor }
    }

    pub(crate) fn process(&self) -> &Process {
        &self.processes[self.world.lock().dice.usize(..self.processes.len())]
    }

    pub(crate) fn new_deal(&mut self) {
        let mut world = self.world.lock();
        let number = world.deals.len();
        if number == 3 || self.setup.other_account {
            return;
        }
        let sends_refunds = world.weather.sends_refunds();
        let shares = world.weather.has(Hazard::SharedSales);
        let payment = world.chance(if shares || sends_refunds { 85 } else { 55 });
        let (direction, id) = match payment {
            true => (Direction::Payment, format!("A{number}")),
            false => (Direction::Payout, format!("W{number}")),
        };
        let sale =
            (payment && world.chance(80)).then(|| if shares { "cart".into() } else { id.clone() });
        let mut deal = Deal::new(id, direction, world.pick(&[100, 100, 60]), sale);
        deal.foreign = world.weather.has_query() && world.strikes(Hazard::EarlierOrders, 40);
        deal.manual = payment && !deal.foreign && world.weather.sends_refunds() && world.chance(30);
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

    pub(crate) async fn place_again(&mut self, deal: usize) -> Result {
        let id = self.world.lock().deals[deal].id.clone();
        // With other keys, an order that was certainly never made may rightly go to their account.
        let was_sent =
            self.ledger.order(&id).await?.is_some_and(|it| it.status != OrderStatus::Refused);
        if was_sent || !self.setup.other_account {
            self.process().place(deal);
        }
        Ok(())
    }

    pub(crate) fn deliver(&mut self) -> Result {
        let letter = self.world.with(|world| {
            let last = world.mail.len().checked_sub(1)?;
            let unruly = world.weather.has(Hazard::UnrulyCallbacks);
            let place = if unruly { world.dice.usize(..=last) } else { 0 };
            Some(world.mail.remove(place))
        });
        letter.map_or(Ok(()), |letter| self.process().receive(letter))
    }

    pub(crate) async fn restart(&mut self) -> Result {
        self.processes.clear();
        self.ledger = self.setup.open(&self.world, self.disk, true).await?.0.acting_as(NAME)?;
        self.settle().await
    }

    /// Starts the processes that are missing, lets every task run until it waits, and audits.
    pub(crate) async fn settle(&mut self) -> Result {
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

    pub(crate) async fn wait(&mut self, time: Time) -> Result {
        pass(time).await;
        self.settle().await
    }
}

/// Moves the clock in one jump, and lets every task run until it waits.
pub(crate) async fn pass(time: Time) {
    advance(Duration::from_millis(time.unsigned_abs())).await;
    sleep(Duration::from_millis(1)).await;
}
