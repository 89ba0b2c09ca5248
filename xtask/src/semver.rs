//! Compares the public API with an earlier commit's, through cargo-semver-checks.

use crate::{Result, cargo, execute};

pub(crate) fn run(args: &[String]) -> Result {
    let [revision] = args else { return Err("usage: cargo xtask semver REV".into()) };
    if !cargo().args(["semver-checks", "--version"]).output()?.status.success() {
        return Err("this needs `cargo install cargo-semver-checks --locked`".into());
    }
    // No version number excuses a break, so every release is checked as a minor one.
    execute(
        cargo()
            .args(["semver-checks", "--workspace", "--all-features", "--release-type", "minor"])
            .args(["--baseline-rev", revision]),
    )
}
