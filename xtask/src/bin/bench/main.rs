//! The benchmarks. docs/performance.md gives their method and figures.

mod builds;
mod calls;
mod flood;
mod gateway;
mod ledger;
mod limits;
mod listen;
mod measure;
mod migration;
mod peer;
mod plain;
mod signing;
mod statements;
mod store;
mod stripe;

use std::{collections::BTreeMap, env, process::ExitCode};

use xtask::Result;

const USAGE: &str = "usage: cargo xtask bench [--json] [signing] [stripe] [calls] [ledger] [scale] \
                     [reconcile] [apply] [migration] [listen] [flood] [limits] [builds] [stripe-build]";
const HEADLINE: [&str; 6] = ["signing", "stripe", "calls", "ledger", "scale", "reconcile"];

/// Ours ÷ theirs, in operations a second, by key.
type Ratios = BTreeMap<&'static str, f64>;

type Part = fn(&mut Bench) -> Result;

/// What the parts share.
struct Bench {
    runtime: tokio::runtime::Runtime,
    ratios: Ratios,
    /// The store of a million orders, which is slow to fill.
    large: Option<store::Store>,
}

impl Bench {
    /// Prints a headline row from the medians of its two sides.
    fn row(&mut self, key: &'static str, reach: f64, ours: f64, theirs: f64) {
        let ratio = (ours / theirs * 100.0).floor() / 100.0;
        let verdict = if ratio >= reach { "reaches" } else { "MISSES" };
        println!("{key}: {ratio:.2} ({ours:.0}/s beside {theirs:.0}/s), {verdict} {reach}");
        self.ratios.insert(key, ratio);
    }
}

fn main() -> ExitCode {
    run().map_or_else(xtask::failure, |()| ExitCode::SUCCESS)
}

fn run() -> Result {
    let args: Vec<String> = env::args().skip(1).collect();
    let mut names: Vec<&str> = args.iter().map(String::as_str).filter(|&a| a != "--json").collect();
    let json = names.len() < args.len();
    if names.is_empty() {
        names = HEADLINE.to_vec();
    }
    let parts: Vec<Part> = names.into_iter().map(part).collect::<Option<_>>().ok_or(USAGE)?;
    let runtime = tokio::runtime::Runtime::new()?;
    let mut bench = Bench { runtime, ratios: Ratios::new(), large: None };
    for part in parts {
        part(&mut bench)?;
    }
    if json {
        println!("{}", serde_json::to_string(&bench.ratios)?);
    }
    Ok(())
}

fn part(name: &str) -> Option<Part> {
    Some(match name {
        "signing" => signing::run,
        "stripe" => stripe::run,
        "calls" => calls::run,
        "ledger" => ledger::against_commit_each,
        "scale" => ledger::at_scale,
        "reconcile" => statements::against_pandas,
        "apply" => statements::beside_listen,
        "migration" => migration::run,
        "listen" => listen::run,
        "flood" => flood::run,
        "limits" => limits::run,
        "builds" => builds::run,
        "stripe-build" => builds::stripe_alone,
        _ => return None,
    })
}
