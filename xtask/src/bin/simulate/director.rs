//! One run: a few orders meet whatever the dice bring, and then all goes quiet and is judged.

use payloom_core::Status;
use xtask::Result;

use crate::audit::{Auditor, Reader};
use crate::cast::Cast;
use crate::database::Disk;
use crate::operator::NAME;
use crate::shop::{Handled, Setup};
use crate::truth::About;
use crate::verdict::Judge;
use crate::weather::Hazard;
use crate::world::{Breach, HOUR, MINUTE, SECOND, Shared};

/// Gives the story, and the first invariant that broke.
pub(crate) fn run(seed: u64, disk: &Disk) -> Result<(Vec<String>, Option<Breach>)> {
    disk.copy("empty_", "")?;
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_time().start_paused(true).build()?.block_on(async {
        let (world, setup) = (Shared::new(seed), Setup::default());
        let mut cast = Cast {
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
        let played = cast.play().await;
        let mut world = world.lock();
        if let Err(error) = played {
            world.require(false, "no_unexpected_error", error);
        }
        Ok((std::mem::take(&mut world.story), world.breach.take()))
    })
}

impl Cast<'_> {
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
        if self.world.with(|it| it.weather.sends_refunds() && it.chance(35)) {
            self.settle().await?;
            self.after_sale(deal)?;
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
        let sends_refunds = self.world.lock().weather.sends_refunds();
        if std::mem::take(&mut self.setup.other_account) {
            self.restart().await?;
        }
        self.wait(6 * MINUTE).await?;
        for deal in deals.clone() {
            self.world.lock().finish_refunds(deal);
            self.process().place(deal);
        }
        self.settle().await?;
        self.quieten().await?;
        self.judge().agrees_or_shows().await?;

        self.world.with(|world| {
            world.outage = false;
            world.tell("-- the operator clears up");
        });
        // Long enough for a poll of each order that failed, and a re-check of each that succeeded.
        self.wait(25 * HOUR).await?;
        if self.world.lock().weather.has(Hazard::Statements) {
            self.apply_whole_statement().await?;
        }
        for deal in deals.clone().filter(|_| sends_refunds) {
            self.operator().chase(deal).await?;
        }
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
        self.read_back_movements().await?;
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
        // What a restore has forgotten is news again, and so are the queries that it leads to.
        let was_restored = self.world.lock().deals.iter().any(|deal| deal.restored);
        for _ in 0..2 + usize::from(was_restored) {
            self.world.lock().tell("-- everything is repeated");
            // Only the latest word, as an old one may be news again where nobody can be asked.
            for &letter in &letters {
                let is_old = self.world.with(|world| match letter.about {
                    About::Stage(stage) => stage + 1 < world.deals[letter.deal].stages.len(),
                    About::Refund(..) | About::Second(_) | About::Check(_) | About::Nothing => {
                        false
                    }
                });
                if !is_old || self.world.lock().weather.has_query() {
                    self.process().receive(letter)?;
                }
            }
            self.settle().await?;
            self.quieten().await?;
            sizes.push((self.disk.rows()?, self.auditor.books.expiries));
        }
        sizes.reverse();
        // A payment may expire at any time.
        let same = sizes[0].0 == sizes[1].0 || sizes[0].1 != sizes[1].1;
        self.world.lock().require(same, "repeats_store_nothing", format!("rows: {sizes:?}"));
        Ok(())
    }

    fn judge(&self) -> Judge<'_> {
        Judge { world: &self.world, ledger: &self.ledger, books: &self.auditor.books }
    }
}
