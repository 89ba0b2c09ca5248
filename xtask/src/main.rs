//! Development tasks, run as `cargo xtask TASK`.

mod circles;
mod install;
mod new_provider;
mod release;
mod tool;

use std::{
    env,
    process::{Command, ExitCode},
};

use xtask::{Result, cargo, execute, postgres, rig, root};

/// Its usage, whose first word is its name; what it does; and the task.
type Task = (&'static str, &'static str, fn(&[String]) -> Result);

const TASKS: &[Task] = &[
    ("bench [--json] [PART…]", "measure payloom beside its peers", |args| {
        rig("bench", "release", args)
    }),
    (
        "chaos [--orders N] [--seed S] [--database URL] [--no-statements]",
        "kill shops under load, and check their books against what was really paid",
        |args| rig("chaos", "dev", args),
    ),
    (
        "simulate [--seed S] [--runs N] [--json]",
        "drive the ledger through seeded worlds, and check its invariants",
        |args| rig("simulate", "simulation", args),
    ),
    ("new-provider NAME [--sink]", "write a working provider crate", new_provider::run),
    ("check-scaffold", "lint and test what new-provider writes", new_provider::check::run),
    ("circles", "check that no crate's modules import each other in a circle", circles::run),
    ("check-install", "install and use payloom from outside the checkout", install::run),
    (
        "interop [--vectors FILE]",
        "check the signer and the sandbox against the vendor's SDKs",
        |args| rig("interop", "dev", args),
    ),
    (
        "semver [REV]",
        "check that no API or feature of the release, or of REV, is broken",
        release::semver::run,
    ),
    (
        "released-examples [REV]",
        "run the examples of the release, or of REV, on today's code",
        release::examples::run,
    ),
    ("deny", "check the dependencies' licences and sources, and that none is banned", |_| {
        let mut deny = Command::new(tool::DENY.find_or_install()?);
        execute(deny.current_dir(root()).args(["--locked", "check", "licenses", "bans", "sources"]))
    }),
    ("postgres [TEST-ARGS]", "test on PostgreSQL, PgBouncer and a failover", postgres::run),
];

fn main() -> ExitCode {
    let args: Vec<String> = env::args_os().skip(1).map(|a| a.to_string_lossy().into()).collect();
    let name = args.first().map(String::as_str);
    let Some((.., run)) = TASKS.iter().find(|(usage, ..)| usage.split(' ').next() == name) else {
        eprintln!("usage: cargo xtask TASK\n");
        for (usage, purpose, _) in TASKS {
            eprintln!("  {usage}\n      {purpose}");
        }
        return ExitCode::from(if matches!(name, Some("help" | "--help" | "-h")) { 0 } else { 2 });
    };
    run(&args[1..]).map_or_else(xtask::failure, |()| ExitCode::SUCCESS)
}
