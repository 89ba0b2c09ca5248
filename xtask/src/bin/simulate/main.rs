//! Drives the real ledger through seeded worlds, and checks its invariants. See docs/simulation.md.

mod audit;
mod database;
mod director;
mod operator;
mod provider;
mod shop;
mod sink;
mod truth;
mod verdict;
mod weather;
mod world;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{env, thread};

use serde_json::json;
use sha2::{Digest, Sha256};
use xtask::Result;

use crate::database::Disk;
use crate::world::Breach;

const USAGE: &str = "usage: cargo xtask simulate [--seed S] [--runs N] [--json]";

/// What one run did.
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
    let done = run_all(seed, runs)?;
    report(&done, json);
    Ok(ExitCode::from(u8::from(done.iter().any(|run| run.breach.is_some()))))
}

/// Each run depends on its own seed alone, so threads change nothing but the time taken.
fn run_all(first: u64, runs: u64) -> Result<Vec<Run>, String> {
    let next = AtomicU64::new(0);
    let work = || -> Result<Vec<Run>> {
        let (disk, mut done) = (Disk::new()?, Vec::new());
        while let Some(number) = Some(next.fetch_add(1, Relaxed)).filter(|&number| number < runs) {
            let seed = first.wrapping_add(number);
            let (story, breach) = director::run(seed, &disk)?;
            let hash = story.iter().fold(Sha256::new(), Sha256::chain_update);
            let (steps, digest) = (story.len(), hash.finalize().into());
            done.push(Run { seed, steps, digest, breach: breach.map(|breach| (breach, story)) });
        }
        Ok(done)
    };
    let mut all = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let threads: Vec<_> =
            (0..cores).map(|_| scope.spawn(|| work().map_err(|error| error.to_string()))).collect();
        let mut all = Vec::new();
        for thread in threads {
            all.extend(thread.join().map_err(|_| "a run panicked")??);
        }
        Ok::<_, String>(all)
    })?;
    all.sort_by_key(|run| run.seed);
    Ok(all)
}

/// Tells the shortest story that broke each invariant, and then the totals.
fn report(runs: &[Run], json: bool) {
    let mut broken: BTreeMap<&str, Vec<(u64, &Breach, &[String])>> = BTreeMap::new();
    for run in runs {
        if let Some((breach, story)) = &run.breach {
            broken.entry(breach.invariant).or_default().push((run.seed, breach, story));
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
