use std::{collections::BTreeMap, fs, path::Path};

use tempfile::TempDir;

use super::files::{read, write};
use super::scaffold::{LICENCES, scaffold};
use super::templates::Role;
use super::wiring::FILES;
use crate::root;

/// The files of the real workspace that the scaffolder looks at.
fn workspace() -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    let others = [
        "Cargo.toml",
        "crates/sandbox/src/stand_ins/oc_callback/mod.rs",
        "crates/payloom/src/lib.rs",
        "crates/core/src/lib.rs",
        "rustfmt.toml",
    ];
    for path in FILES.into_iter().chain(others).chain(LICENCES) {
        write(copy.path(), path, read(&root(), path).unwrap().as_bytes()).unwrap();
    }
    copy
}

fn snapshot(path: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(path).into_iter().flatten();
    let mut all: BTreeMap<_, _> = entries.flat_map(|e| snapshot(&e.unwrap().path())).collect();
    all.insert(path.display().to_string(), fs::read(path).unwrap_or_default());
    all
}

#[track_caller]
fn assert_refused(copy: &Path, name: &str, words: &str) {
    let before = snapshot(copy);
    let error = scaffold(copy, name, Role::Provider).expect_err(name).to_string();
    assert!(error.contains(words), "{name}: {error}");
    assert!(snapshot(copy) == before, "{name} changed the workspace");
}

#[test]
fn a_bad_name_changes_nothing() {
    let (copy, long) = (workspace(), "a".repeat(33));
    for name in ["", "Acme", "acme_pay", "9pay", "a--b", "pay-", "../up", "a b", "é", "a\n", &long]
    {
        assert_refused(copy.path(), name, "is not a valid name");
    }
}

#[test]
fn a_reserved_name_changes_nothing() {
    let copy = workspace();
    for name in ["type", "self", "gen", "std", "rustfmt", "tests", "nul", "com1", "payloom-acme"] {
        assert_refused(copy.path(), name, "is reserved");
    }
}

#[test]
fn a_taken_name_changes_nothing() {
    let copy = workspace();
    scaffold(copy.path(), "acme", Role::Sink).unwrap();
    write(copy.path(), "docs/providers/drafted.md", b"mine").unwrap();
    let features = ["aeris", "sqlite", "default", "all-providers", "native-tls", "serde"];
    let modules = ["ledger", "json", "http", "sign", "config", "registry", "async-trait"];
    for name in ["acme", "drafted", "oc"].into_iter().chain(features).chain(modules) {
        assert_refused(copy.path(), name, "is taken");
    }
}

#[test]
fn a_facade_that_cannot_be_edited_changes_nothing() {
    let copy = workspace();
    write(copy.path(), FILES[1], b"//! Rewritten.\n").unwrap();
    assert_refused(copy.path(), "acme", "builtin.rs has no list");
}

#[test]
fn a_failed_write_is_undone() {
    let copy = workspace();
    write(copy.path(), "docs", b"a file where a folder should be").unwrap();
    assert_refused(copy.path(), "acme", "cannot write docs/providers/acme.md");
}

#[test]
fn four_shared_files_gain_one_line_for_each_list() {
    let copy = workspace();
    let before = snapshot(copy.path());
    scaffold(copy.path(), "mid-test", Role::Sink).unwrap();
    let after = snapshot(copy.path());
    let mut gained = Vec::new();
    for (path, original) in before.iter().filter(|(path, bytes)| after[*path] != **bytes) {
        let lines = str::from_utf8(&after[path]).unwrap().lines();
        let (new, old): (Vec<_>, Vec<_>) =
            lines.partition(|line| line.contains("mid-test") || line.contains("mid_test"));
        assert_eq!(old, str::from_utf8(original).unwrap().lines().collect::<Vec<_>>());
        gained.push(new.into_iter().map(str::trim).collect::<Vec<_>>());
    }
    let dependency = gained[0].pop().unwrap();
    assert!(dependency.contains(r#"path = "../mid-test""#), "{dependency}");
    let expected: [&[&str]; 4] = [
        &[r#"mid-test = ["dep:payloom-mid-test", "transport"]"#, r#""mid-test","#],
        &[r#""mid-test" => register_sink(payloom_mid_test as mid_test),"#],
        &["Box::<stand_ins::mid_test::Server>::default(),"],
        &["pub(crate) mod mid_test;"],
    ];
    assert_eq!(gained, expected);
}

#[test]
fn the_new_crate_holds_the_licences() {
    let copy = workspace();
    scaffold(copy.path(), "acme", Role::Provider).unwrap();
    for licence in LICENCES {
        let held = read(copy.path(), &format!("crates/acme/{licence}")).unwrap();
        assert_eq!(held, read(&root(), licence).unwrap());
    }
}
