//! Drives the real ledger through seeded worlds, and checks its invariants. See docs/simulation.md.

mod after_sales;
mod audit;
mod cast;
mod database;
mod director;
mod holds;
mod operator;
mod payout_check;
mod provider;
mod refunds;
mod shop;
mod sink;
mod statements;
mod truth;
mod upsets;
mod verdict;
mod weather;
mod world;

use std::collections::BTreeMap;
use std::process::{Command, ExitCode};
use std::{env, thread};

use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};
use xtask::Result;

use crate::database::Disk;
use crate::world::Breach;

const USAGE: &str = "usage: cargo xtask simulate [--seed S] [--runs N] [--json]";
const WORKER: &str = "PAYLOOM_SIMULATE_WORKER";

/// What one run did.
#[derive(Serialize, Deserialize)]
struct Run {
    seed: u64,
    steps: usize,
    digest: [u8; 32],
    /// With all that happened up to it.
    breach: Option<(Breach, Vec<String>)>,
}

fn main() -> ExitCode {
    simulate().unwrap_or_else(xtask::failure)
}

fn simulate() -> Result<ExitCode> {
    let (mut seed, mut runs, mut json) = (1_u64, 1000_u64, false);
    let mut args = env::args().skip(1);
    while let Some(flag) = args.next() {
        let mut number = || {
            let value = args.next().and_then(|text| text.parse().ok());
            value.ok_or_else(|| format!("{flag} needs a whole number\n{USAGE}"))
        };
        match flag.as_str() {
            "--seed" => seed = number()?,
            "--runs" => runs = number()?,
            "--json" => json = true,
            _ => return Err(USAGE.into()),
        }
    }
    if runs == 0 {
        return Err("--runs must be at least 1".into());
    }
    if env::var_os(WORKER).is_some() {
        return run_share(seed, runs).map(|()| ExitCode::SUCCESS);
    }
    let done = run_all(seed, runs)?;
    report(&done, json);
    Ok(ExitCode::from(u8::from(done.iter().any(|run| run.breach.is_some()))))
}

/// Each run depends on its own seed alone, so workers change nothing but the time taken. They are
/// processes, because SQLite's threads share a lock around every allocation.
fn run_all(first: u64, runs: u64) -> Result<Vec<Run>> {
    let workers = thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
    let (program, share) = (env::current_exe()?, runs.div_ceil(workers));
    let work = |start: u64| {
        let (seed, runs) =
            (first.wrapping_add(start).to_string(), share.min(runs - start).to_string());
        let mut worker = Command::new(&program);
        worker.env(WORKER, "1").args(["--seed", &seed, "--runs", &runs]);
        xtask::output_of(&mut worker).map_err(|error| error.to_string())
    };
    let outputs = thread::scope(|scope| {
        let starts = (0..runs).step_by(share as usize);
        let waits: Vec<_> = starts.map(|start| scope.spawn(move || work(start))).collect();
        let outputs = waits.into_iter().map(|wait| wait.join().map_err(|_| "a wait panicked")?);
        outputs.collect::<Result<String, String>>()
    })?;
    Ok(outputs.lines().map(serde_json::from_str).collect::<Result<_, _>>()?)
}

/// A worker's part: prints each run as a line of JSON.
fn run_share(first: u64, runs: u64) -> Result {
    let disk = Disk::new()?;
    for seed in (0..runs).map(|number| first.wrapping_add(number)) {
        let (story, breach) = director::run(seed, &disk)?;
        let hash = story.iter().fold(Sha256::new(), Sha256::chain_update);
        let (steps, digest) = (story.len(), hash.finalize().into());
        let run = Run { seed, steps, digest, breach: breach.map(|breach| (breach, story)) };
        println!("{}", serde_json::to_string(&run)?);
    }
    Ok(())
}

/// Tells the shortest story that broke each invariant, and then the totals.
fn report(runs: &[Run], json: bool) {
    let mut broken: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for run in runs {
        if let Some((breach, story)) = &run.breach {
            broken.entry(&breach.invariant).or_default().push((run.seed, breach, story));
        }
    }
    for (invariant, cases) in &broken {
        let shortest = cases.iter().min_by_key(|(.., story)| story.len());
        let Some((seed, Breach { detail, .. }, story)) = shortest else { continue };
        let count = cases.len();
        if json {
            let seeds: Vec<_> = cases.iter().map(|(seed, ..)| seed).collect();
            let line = json!({
                "invariant": invariant, "seeds": seeds, "seed": seed, "detail": detail, "story": story
            });
            println!("{line}");
        } else {
            println!("{invariant} broke in {count} runs. The shortest is --seed {seed} --runs 1:");
            // What happened to other orders, and repeats, are left to `--json`.
            let order = story_subject(detail);
            let is_about = |line: &&String| {
                order.is_none_or(|id| story_subject(line).is_none_or(|it| it == id))
            };
            let mut lines: Vec<_> = story.iter().filter(is_about).collect();
            lines.dedup_by_key(|&mut line| line.split_once(" s ").map(|(_, what)| what));
            lines.iter().for_each(|line| println!("  {line}"));
            println!("  => {detail}\n");
        }
    }
    let hash = runs.iter().fold(Sha256::new(), |hash, run| hash.chain_update(run.digest));
    let (digest, count) = (hex::encode(hash.finalize()), runs.len());
    let steps: usize = runs.iter().map(|run| run.steps).sum();
    let failed: usize = broken.values().map(Vec::len).sum();
    if json {
        println!(
            "{}",
            json!({ "runs": count, "steps": steps, "failed": failed, "digest": digest })
        );
    } else {
        println!("{count} runs, {steps} steps, {failed} failed, digest {digest}");
    }
}

/// The first order id in `text`.
fn story_subject(text: &str) -> Option<&str> {
    let mut words = text.split(|c: char| !c.is_ascii_alphanumeric());
    words.find(|word| matches!(word.as_bytes(), [b'A' | b'W', b'0'..=b'9']))
}
