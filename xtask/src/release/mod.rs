//! Checks that programs written against a release still work.

pub(crate) mod examples;
mod manifest;
mod reexports;
pub(crate) mod semver;

use std::process::Command;

use tempfile::TempDir;
use xtask::output_of;

use crate::{Result, execute, root};

/// The latest release.
const RELEASE: &str = "ef31bdd59e838be694887d22aae9dd6ce7112e25";

/// A copy of the commit that `args` names, or else of the latest release.
fn check_out(task: &str, args: &[String]) -> Result<TempDir> {
    let revision = match args {
        [] => RELEASE,
        [revision] => revision,
        _ => return Err(format!("usage: cargo xtask {task} [REV]").into()),
    };
    let commit = format!("{revision}^{{commit}}");
    let is_here = || output_of(&mut git(&["rev-parse", "--quiet", "--verify", &commit])).is_ok();
    if !is_here() && output_of(&mut git(&["rev-parse", "--is-shallow-repository"]))? == "true\n" {
        git(&["fetch", "--unshallow"]).status()?;
    }
    if !is_here() {
        return Err(format!("this clone lacks the commit {revision}: fetch its history").into());
    }
    let copy = tempfile::tempdir()?;
    let archive = copy.path().join("tree.tar");
    execute(git(&["archive", &commit, "--output"]).arg(&archive))?;
    execute(Command::new("tar").arg("-xf").arg(&archive).current_dir(&copy))?;
    Ok(copy)
}

fn git(args: &[&str]) -> Command {
    let mut git = Command::new("git");
    git.current_dir(root()).args(args);
    git
}
