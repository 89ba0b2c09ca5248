//! One run, from the first process started to the last one stopped.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs};

use fastrand::Rng;
use payloom::ledger::Ledger;
use payloom::sandbox::{Chaos, Sandbox};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};

use crate::bookkeeper::Bookkeeper;
use crate::books::Books;
use crate::database::Database;
use crate::fleet::Fleet;
use crate::front::{self, Roster};
use crate::options::{ENOUGH_ORDERS, Options};
use crate::plan::{self, Script};
use crate::provider::Provider;
use crate::shop::{self, CALL_TIMEOUT, LATEST_REQUEST, PAYMENT_LIFETIME, STALE_AFTER};
use crate::stage::Stage;
use crate::table::{Storm, Table, print_verdict};
use crate::verdict::{Round, Verdict, judge};
use crate::{Error, Result, operator};

const ORDERS_AT_ONCE: usize = 120;
/// The mean time between kills, unless the shops cannot keep up.
const KILL_GAP: Duration = Duration::from_millis(400);
const KILLS_PER_STATEMENT: usize = 2;
/// How long the books may stay wrong without getting better.
const PATIENCE: Duration = Duration::from_secs(60);

const WRONG: &str = "the shop's books are wrong";

struct Rig<'a> {
    sandbox: Sandbox,
    config: String,
    stage: Arc<Stage>,
    fleet: Fleet,
    database: &'a mut Database,
}

pub(crate) async fn run(options: &Options) -> Result {
    let scratch = tempfile::Builder::new().prefix("payloom-chaos").tempdir()?;
    let (program, log) = (env::current_exe()?, scratch.path().join("shops.log"));
    let mut database = Database::start(&options.store, &program, scratch.path()).await?;
    let outcome = run_on(&mut database, options, &program, &log).await;
    database.stop().await;
    if outcome.is_err() && log.exists() {
        eprintln!("The shops' log is kept in {}", scratch.keep().display());
    }
    outcome
}

async fn run_on(database: &mut Database, options: &Options, program: &Path, log: &Path) -> Result {
    database.prepare().await?;
    let Options { orders, seed, .. } = *options;
    let (store, shops) = (database.description, database.shops);
    println!("{orders} orders, seed {seed}, on {store}; shop processes: {shops}");

    let chaos = Chaos::new()
        .lost_replies(0.2)
        .dropped_callbacks(0.15)
        .repeated_callbacks(0.2)
        .delayed_callbacks(0.2, Duration::from_secs(2));
    let sandbox = Sandbox::builder().seed(seed).chaos(chaos).speed_up(120);
    let sandbox = sandbox.payment_lifetime(PAYMENT_LIFETIME).start().await?;
    let roster = Roster::default();
    let shop_url = front::start(&roster).await?;
    sandbox.aim_callbacks(&shop_url)?;
    let limited = format!("timeout = \"{}ms\"\nbase_url", CALL_TIMEOUT.as_millis());
    let config = sandbox.full_config_toml(&shop_url).replace("base_url", &limited);

    let fleet = Fleet::new(program, &config, &database.url, log, roster);
    let stage = Stage::new(sandbox.clone(), shop_url)?;
    let mut rig = Rig { sandbox, config, stage, fleet, database };
    let (started, stall) = (Instant::now(), watch_for_stalls());
    let limit = Duration::from_secs(600 + orders as u64 / 2);
    let outcome = tokio::select! {
        outcome = timeout(limit, rig.prove(options)) => {
            outcome.unwrap_or_else(|_| Err(format!("the run did not end within {limit:?}").into()))
        }
        _ = tokio::signal::ctrl_c() => Err("interrupted".into()),
    };
    rig.fleet.stop().await;

    // A late request waits for the sandbox's thread three times: to be accepted, read and applied.
    let stall = *stall.borrow();
    if LATEST_REQUEST + stall * 3 > STALE_AFTER {
        eprintln!(
            "The sandbox stalled for {stall:.1?}, so it may have applied a create after the \
             ledger's `stale_after` of {STALE_AFTER:?}. Check any breach again on a quieter machine."
        );
    }
    outcome?;
    if String::from_utf8_lossy(&fs::read(log)?).contains("panicked at") {
        return Err("a shop panicked".into());
    }
    println!("\nPassed in {} s.", started.elapsed().as_secs());
    Ok(())
}

/// The longest that this thread, which is also the sandbox's, has been kept from its work.
fn watch_for_stalls() -> watch::Receiver<Duration> {
    let (longest, watched) = watch::channel(Duration::ZERO);
    tokio::spawn(async move {
        loop {
            let before = Instant::now();
            sleep(Duration::from_millis(20)).await;
            longest.send_modify(|longest| *longest = before.elapsed().max(*longest));
        }
    });
    watched
}

fn wrong(title: &str, verdict: &Verdict) -> Error {
    print_verdict(title, verdict);
    WRONG.into()
}

impl Rig<'_> {
    async fn prove(&mut self, options: &Options) -> Result {
        for _ in 0..self.database.shops {
            self.fleet.add().await?;
        }
        let mut dice = Rng::with_seed(options.seed);
        let (providers, sinks) = Provider::all(&self.sandbox, &self.config)?;
        let names = providers.iter().map(|one| one.profile.name).chain(sinks.iter().copied());
        println!("stand-ins: {}", names.collect::<Vec<_>>().join(", "));
        let scripts = plan::draw(options.orders, &providers, &sinks, &mut dice)?;
        let applied = if options.statements { providers } else { Vec::new() };
        let mut bookkeeper = Bookkeeper::new(&self.stage, applied);
        let (scripts, storm) = self.storm(scripts, &mut bookkeeper, &mut dice).await?;

        let ledger = shop::open_ledger(&self.config, &self.database.url).await?;
        let (_, verdict) = self.settle(&scripts, &ledger, Round::Traded).await?;
        if !verdict.is_empty() {
            return Err(wrong("Before the closing statements:", &verdict));
        }

        let closing = bookkeeper.close_books().await?;
        let (books, verdict) = self.settle(&scripts, &ledger, Round::Reconciled).await?;
        let table = Table::new(&storm, &closing, &self.stage, &books);
        println!();
        table.print();
        print_verdict("With no help from a person:", &verdict);
        if !verdict.is_empty() {
            return Err(WRONG.into());
        }

        self.sandbox.clear_faults();
        let (_, verdict) = self.settle(&scripts, &ledger, Round::Decided).await?;
        if !verdict.is_empty() {
            return Err(wrong("After a person's part:", &verdict));
        }
        // Even one that is settled or decided would be a disagreement with the truth.
        if let [first, rest @ ..] = &bookkeeper.close_books().await?[..] {
            return Err(format!(
                "the last statements differ in {first:?}, and {} more",
                rest.len()
            )
            .into());
        }
        ledger.close().await;
        println!(
            "\nAfter a person decided the reviews, the shop's table equals the truth for all {} orders,\n\
             and so do the sinks, unless a review says one is short. The statements show no difference.",
            scripts.len()
        );
        match table.shortfall() {
            Some(why) if options.orders < ENOUGH_ORDERS => println!("A short run: {why}."),
            Some(why) => return Err(format!("the run proves nothing: {why}").into()),
            None => {}
        }
        Ok(())
    }

    /// Plays every script. Kills are spread by orders placed, not by time, so that on any machine
    /// they fall while there is work in flight.
    async fn storm(
        &mut self,
        scripts: Vec<Script>,
        bookkeeper: &mut Bookkeeper,
        dice: &mut Rng,
    ) -> Result<(Vec<Script>, Storm)> {
        let orders = scripts.len();
        let kills = (orders / 25).max(60);
        let pace = KILL_GAP.mul_f64(kills as f64 / orders as f64);
        let planned_crashes = usize::from(self.database.is_ours());
        let mut storm = Storm { planned_crashes, ..Storm::default() };
        let (mut playing, mut played) = (JoinSet::new(), Vec::new());
        for (placed, script) in (1..).zip(scripts) {
            while let Some(ended) = match playing.len() {
                ORDERS_AT_ONCE.. => playing.join_next().await,
                _ => playing.try_join_next(),
            } {
                played.extend(ended??);
            }
            sleep(pace.mul_f64(2.0 * dice.f64())).await;
            playing.spawn(Arc::clone(&self.stage).play(script));
            if placed == orders / 2 && self.database.is_ours() {
                self.database.crash().await?;
                storm.crashes += 1;
            }
            if storm.kills < placed * kills / orders {
                // The last third is left to callbacks, polls and re-checks, which must do alone.
                if storm.kills.is_multiple_of(KILLS_PER_STATEMENT) && placed < orders * 2 / 3 {
                    bookkeeper.start_one(dice);
                }
                sleep(Duration::from_millis(dice.u64(..30))).await;
                storm.busy_kills += usize::from(self.fleet.kill(dice).await?);
                storm.kills += 1;
            }
            if placed % 1000 == 0 {
                eprintln!("{placed} orders placed, {} kills", storm.kills);
            }
        }
        while let Some(ended) = playing.join_next().await {
            played.extend(ended??);
        }
        storm.statements = bookkeeper.finish().await?;
        Ok((played, storm))
    }

    /// Waits until the books are right twice running, or have stopped getting better.
    async fn settle<'s>(
        &mut self,
        scripts: &'s [Script],
        ledger: &Ledger,
        round: Round,
    ) -> Result<(Books<'s>, Verdict)> {
        self.sandbox.wait_for_callbacks(PATIENCE * 5).await?;
        let (mut fewest, mut improved, mut was_right) = (usize::MAX, Instant::now(), false);
        loop {
            self.fleet.check()?;
            let books = Books::read(scripts, &self.sandbox, ledger).await?;
            let verdict = judge(&books, round)?;
            let faults = verdict.values().map(Vec::len).sum();
            if faults < fewest {
                (fewest, improved) = (faults, Instant::now());
            }
            let done = if faults == 0 { was_right } else { improved.elapsed() > PATIENCE };
            if done {
                return Ok((books, verdict));
            }
            was_right = faults == 0;
            if round == Round::Decided {
                operator::decide_reviews(&books, ledger).await?;
            }
            sleep(Duration::from_secs(1)).await;
        }
    }
}
