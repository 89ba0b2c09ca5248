//! `cargo xtask semver`: no public Rust API or Cargo feature of a release is broken.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;
use xtask::target_dir;

use super::{
    check_out,
    manifest::{Library, libraries},
    reexports,
};
use crate::{Result, cargo, execute, root, tool};

/// What cargo-semver-checks passes when it runs rustdoc itself, which it does once for each crate.
const RUSTDOCFLAGS: &str = "-Z unstable-options --document-private-items --document-hidden-items \
                            --output-format=json --cap-lints=allow";

pub(crate) fn run(args: &[String]) -> Result {
    let release = check_out("semver", args)?;
    let checker = tool::SEMVER_CHECKS.find_or_install()?;
    mark_version(release.path())?;
    let (released, today) = (libraries(release.path())?, libraries(&root())?);
    let docs = [document(release.path(), &released)?, document(&root(), &today)?];

    let mut breaks = Vec::new();
    for (package, library) in &released {
        let Some(successor) = today.get(package).filter(|today| today.name == library.name) else {
            breaks.push(format!("{package}: the library is gone"));
            continue;
        };
        println!("{package}");
        let [before, after] = docs.each_ref().map(|folder| json(folder.path(), library));
        let mut lost = library.lost_features(successor);
        lost.extend(reexports::lost(&before, &after)?);
        let mut check = Command::new(&checker);
        // No version number excuses a break, so every release is checked as a minor one.
        check.args(["semver-checks", "--release-type", "minor"]);
        check.arg("--baseline-rustdoc").arg(before).arg("--current-rustdoc").arg(after);
        if !check.status()?.success() {
            lost.push("cargo-semver-checks failed, as shown above".to_owned());
        }
        breaks.extend(lost.iter().map(|lost| format!("{package}: {lost}")));
    }
    if !breaks.is_empty() {
        return Err(format!("this breaks users of the release:\n  {}", breaks.join("\n  ")).into());
    }
    println!("{} libraries keep their API and features", released.len());
    Ok(())
}

/// Both sides share the build folder, where Cargo would take one's crates for the other's if their
/// versions were the same.
fn mark_version(release: &Path) -> Result {
    let path = release.join("Cargo.toml");
    let manifest = fs::read_to_string(&path)?;
    let line = manifest.lines().find(|line| line.starts_with("version = \""));
    let line = line.ok_or("that commit's workspace has no version")?;
    // The folder's name is random, so that two revisions are not confused either.
    let mark = release.file_name().unwrap_or_default().to_string_lossy().replace('.', "");
    let marked = format!("\n{}+{mark}\"", line.trim_end_matches('"'));
    Ok(fs::write(&path, manifest.replacen(&format!("\n{line}"), &marked, 1))?)
}

/// A folder with the rustdoc JSON of each library.
fn document(workspace: &Path, libraries: &BTreeMap<String, Library>) -> Result<TempDir> {
    let cargo = |words: &str| {
        let mut cargo = cargo();
        cargo.current_dir(workspace).args(words.split(' ')).env("CARGO_TARGET_DIR", target_dir());
        cargo.env("RUSTDOC", root().join("xtask/rustdoc-unstable"));
        execute(cargo.env("RUSTDOCFLAGS", RUSTDOCFLAGS))
    };
    // Both sides write the same file names, and Cargo does not track them.
    cargo("clean --quiet --doc")?;
    cargo("doc --quiet --workspace --all-features --lib --no-deps")?;
    let folder = tempfile::tempdir()?;
    for library in libraries.values() {
        fs::copy(json(&target_dir().join("doc"), library), json(folder.path(), library))?;
    }
    Ok(folder)
}

fn json(folder: &Path, library: &Library) -> PathBuf {
    folder.join(format!("{}.json", library.name))
}
