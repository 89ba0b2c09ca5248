//! Starts the checkout example, whose code is in `crates/payloom/examples/checkout.rs`.
//!
//! From the workspace's root, Cargo turns on every feature that any member uses, so the example
//! would wait for the ledger, sqlx and SQLite to compile. Naming one package avoids that.

use std::{
    io,
    process::{Command, ExitCode},
};

fn main() -> io::Result<ExitCode> {
    let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
    let status = Command::new(env!("CARGO"))
        .args(["run", "--package", "payloom", "--example", "sandbox_checkout"])
        .args(["--profile", profile])
        .status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
