//! `cargo xtask check-scaffold`: both kinds of new crate work, in a copy of the workspace.

use std::{fs, path::Path, process::Command};

use xtask::{output_of, target_dir};

use super::files::{read, write};
use super::scaffold::scaffold;
use super::templates::Role;
use super::wiring;
use crate::{Result, cargo, execute, root};

/// `Cargo.lock` is one of them.
const MOST_EDITS: usize = 5;

/// The longest name allowed, sorted before every other, and a short one sorted after.
const PROVIDER: &str = "a-provider-with-the-longest-name";
const SINK: &str = "z9";

pub(crate) fn run(args: &[String]) -> Result {
    if !args.is_empty() {
        return Err("usage: cargo xtask check-scaffold".into());
    }
    let folder = tempfile::tempdir()?;
    let copy = folder.path();
    let mut git = Command::new("git");
    git.current_dir(root()).args(["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
    let mut originals = Vec::new();
    for path in output_of(&mut git)?.split('\0').filter(|path| root().join(path).is_file()) {
        let bytes = fs::read(root().join(path))?;
        write(copy, path, &bytes)?;
        originals.push((path.to_owned(), bytes));
    }

    scaffold(copy, PROVIDER, Role::Provider)?;
    scaffold(copy, SINK, Role::Sink)?;
    check_edits(copy, originals)?;

    // The copy shares the build folder, so that other people's crates are not built again. Cargo
    // names an artefact by its package's version and its path inside the workspace, so under the
    // same version the copy's crates would replace the original's, and pass for up to date there.
    let manifest = read(copy, "Cargo.toml")?;
    let version = format!("\nversion = \"{}", wiring::version(&manifest)?);
    write(
        copy,
        "Cargo.toml",
        manifest.replacen(&version, &format!("{version}+scaffold"), 1).as_bytes(),
    )?;

    let new = format!("-p payloom-{PROVIDER} -p payloom-{SINK}");
    for words in [
        format!("fmt --check {new} -p payloom -p payloom-sandbox"),
        format!("test {new}"),
        format!("clippy {new} -p payloom-sandbox --all-targets -- -D warnings"),
        format!("clippy -p payloom --features {PROVIDER},{SINK},sandbox -- -D warnings"),
    ] {
        let mut cargo = cargo();
        execute(
            cargo.current_dir(copy).env("CARGO_TARGET_DIR", target_dir()).args(words.split(' ')),
        )?;
    }
    println!("a new provider and a new sink are formatted, pass their tests and have no lints");
    Ok(())
}

/// Counts the files that were there before and have changed.
fn check_edits(copy: &Path, mut originals: Vec<(String, Vec<u8>)>) -> Result {
    // Cargo brings its lock file up to date on the way.
    output_of(cargo().current_dir(copy).args(["tree", "--workspace", "--depth", "0"]))?;
    originals.retain(|(path, bytes)| fs::read(copy.join(path)).ok().as_ref() != Some(bytes));
    let edited: Vec<_> = originals.into_iter().map(|(path, _)| path).collect();
    println!("edited: {}", edited.join(", "));
    if edited.len() > MOST_EDITS {
        return Err(format!("a new provider may edit at most {MOST_EDITS} existing files").into());
    }
    Ok(())
}
