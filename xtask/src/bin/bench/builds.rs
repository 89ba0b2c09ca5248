//! What each of the facade's features adds to a cold build.

use std::{collections::BTreeSet, fs, time::Instant};

use xtask::{Result, cargo, execute, output_of, root};

use crate::Bench;

const TOKIO: &str = "tokio = { version = '1', features = ['macros', 'rt-multi-thread'] }";

/// With the TLS that payloom has by default and nothing more, which is the harder comparison.
const PEER: &str = "reqwest = { version = '0.13', default-features = false, features = ['rustls'] }
serde_json = '1'";

const FEATURES: [&str; 11] = [
    "",
    "oc-callback",
    "aeris",
    "exchange-gateway",
    "openapi-pay",
    "all-providers",
    "axum",
    "sqlite",
    "postgres",
    "sandbox",
    "openapi-pay,native-tls",
];

pub(crate) fn run(_: &mut Bench) -> Result {
    let (crates, peer) = build(&format!("{TOKIO}\n{PEER}"))?;
    println!("reqwest, tokio and serde_json: {crates} crates, {peer:.0} s");
    for features in FEATURES {
        let list: Vec<&str> = features.split_terminator(',').collect();
        let (path, rustls) = (root().join("crates/payloom"), !list.contains(&"native-tls"));
        let payloom = format!("path = {path:?}, default-features = {rustls}, features = {list:?}");
        let (crates, seconds) = build(&format!("{TOKIO}\npayloom = {{ {payloom} }}"))?;
        println!("{list:?}: {crates} crates, {seconds:.0} s, {:.2} times as long", seconds / peer);
    }
    Ok(())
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
