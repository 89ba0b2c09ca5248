//! What each of the facade's features adds to a cold build.

use std::{collections::BTreeSet, fs, time::Instant};

use xtask::{Result, cargo, execute, output_of, root};

use crate::{Bench, measure::alternate_cold};

const TOKIO: &str = "tokio = { version = '1', features = ['macros', 'rt-multi-thread'] }";

/// With the TLS that payloom has by default and nothing more, which is the harder comparison.
const PEER: &str = "reqwest = { version = '0.13', default-features = false, features = ['rustls'] }
serde_json = '1'";

const FEATURES: [&str; 12] = [
    "",
    "oc-callback",
    "aeris",
    "exchange-gateway",
    "openapi-pay",
    "stripe",
    "all-providers",
    "axum",
    "sqlite",
    "postgres",
    "sandbox",
    "openapi-pay,native-tls",
];

const ROUNDS: usize = 3;

/// How many times as long as the peer the feature `stripe` may take.
const STRIPE_AIM: f64 = 1.4;

pub(crate) fn run(_: &mut Bench) -> Result {
    compare::<{ FEATURES.len() + 1 }>(&FEATURES)
}

pub(crate) fn stripe_alone(_: &mut Bench) -> Result {
    compare::<2>(&["stripe"])
}

/// There is a side for each of `all`, and a last one for the peer.
fn compare<const SIDES: usize>(all: &[&str]) -> Result {
    let mut crates = [0; SIDES];
    let seconds = alternate_cold::<SIDES>(ROUNDS, |side| {
        let dependency = all.get(side).map_or(PEER.to_owned(), |features| payloom(features));
        let (count, seconds) = build(&format!("{TOKIO}\n{dependency}"))?;
        eprintln!("built [{}] in {seconds:.0} s", all.get(side).unwrap_or(&"the peer"));
        crates[side] = count;
        Ok(seconds)
    })?;
    let peer = seconds[all.len()];
    println!("reqwest, tokio and serde_json: {} crates, {peer:.0} s", crates[all.len()]);
    for ((&features, crates), seconds) in all.iter().zip(crates).zip(seconds) {
        let ratio = seconds / peer;
        println!("[{features}]: {crates} crates, {seconds:.0} s, {ratio:.2} times as long");
        if features == "stripe" {
            println!("  {} {STRIPE_AIM}", if ratio <= STRIPE_AIM { "is within" } else { "MISSES" });
        }
    }
    Ok(())
}

fn payloom(features: &str) -> String {
    let list: Vec<&str> = features.split_terminator(',').collect();
    let (path, rustls) = (root().join("crates/payloom"), !list.contains(&"native-tls"));
    format!("payloom = {{ path = {path:?}, default-features = {rustls}, features = {list:?} }}")
}

/// The crates and seconds that `cargo build` takes for an empty program with `dependencies`.
fn build(dependencies: &str) -> Result<(usize, f64)> {
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    let package =
        "[package]\nname = 'empty'\nedition = '2024'\n[[bin]]\nname = 'empty'\npath = 'main.rs'";
    fs::write(folder.join("Cargo.toml"), format!("{package}\n[dependencies]\n{dependencies}"))?;
    fs::write(folder.join("main.rs"), "fn main() {}")?;
    fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    let cargo = |words: &str| {
        let mut cargo = cargo();
        cargo.current_dir(folder).env("CARGO_TARGET_DIR", "target").args(words.split(' '));
        cargo
    };
    execute(&mut cargo("fetch --quiet"))?;
    let tree = output_of(&mut cargo("tree --prefix none --edges normal,build"))?;
    let crates: BTreeSet<Vec<&str>> =
        tree.lines().skip(1).map(|line| line.split(' ').take(2).collect()).collect();
    let began = Instant::now();
    execute(&mut cargo("build --quiet --offline"))?;
    Ok((crates.len(), began.elapsed().as_secs_f64()))
}
