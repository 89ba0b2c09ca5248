use std::{collections::BTreeMap, fs, path::Path};

use tempfile::TempDir;

use super::{LICENCES, Role, read, scaffold, wiring::FILES, write};
use crate::root;

/// The files of the real workspace that the scaffolder looks at.
fn workspace() -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    let others = ["crates/payloom/src/lib.rs", "crates/core/src/lib.rs", "rustfmt.toml"];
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
    for name in ["acme", "drafted"].into_iter().chain(features).chain(modules) {
        assert_refused(copy.path(), name, "is taken");
    }
}

#[test]
fn a_facade_that_cannot_be_edited_changes_nothing() {
    let copy = workspace();
    write(copy.path(), FILES[2], b"//! Rewritten.\n").unwrap();
    assert_refused(copy.path(), "acme", "builtin.rs has no list");
}

#[test]
fn a_failed_write_is_undone() {
    let copy = workspace();
    write(copy.path(), "docs", b"a file where a folder should be").unwrap();
    assert_refused(copy.path(), "acme", "cannot write docs/providers/acme.md");
}

#[test]
fn the_shared_files_only_gain_lines() {
    let copy = workspace();
    scaffold(copy.path(), "mid-test", Role::Sink).unwrap();
    let mut gained = Vec::new();
    for path in FILES {
        let text = read(copy.path(), path).unwrap();
        let (new, old): (Vec<_>, Vec<_>) =
            text.lines().partition(|line| line.contains("mid-test") || line.contains("mid_test"));
        assert_eq!(old, read(&root(), path).unwrap().lines().collect::<Vec<_>>());
        gained.extend(new.into_iter().map(|line| line.trim().to_owned()));
    }
    let expected = [
        r#"mid-test = ["dep:payloom-mid-test", "transport"]"#,
        r#""mid-test","#,
        "payloom-mid-test = { workspace = true, optional = true }",
        r#"#[cfg(feature = "mid-test")]"#,
        "pub use payloom_mid_test as mid_test;",
        r#""mid-test","#,
        r#"#[cfg(feature = "mid-test")]"#,
        "let registry = registry.register_sink(mid_test::KIND, mid_test::Settings::build);",
    ];
    assert!(gained[0].contains(r#"path = "crates/mid-test""#), "{gained:?}");
    assert_eq!(gained[1..], expected);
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
