//! Whatever a release took on its command line, or from the environment, is still taken.

use crate::{
    program::{Folder, Ran},
    shop::Shop,
};

/// `--help` comes last, so the words before it are parsed and checked, and nothing is run. A name
/// that lives on as a hidden alias passes.
#[test]
fn every_released_command_flag_and_value_is_accepted() {
    let folder = Folder::new();
    let complaint = |words: &str| {
        let ran = folder.run(&format!("{words} --help"));
        ran.stdout.is_empty().then(|| format!("payloom {words}: {}", ran.stderr))
    };
    let lost: String =
        include_str!("released/arguments.txt").lines().filter_map(complaint).collect();
    assert!(lost.is_empty(), "a release accepted these:\n{lost}");

    for wrong in
        ["orders lost", "pay --lost", "pay --order", "orders --status=lost", "trigger lost"]
    {
        assert!(complaint(wrong).is_some(), "`--help` hides the mistake in `{wrong}`");
    }
    folder.run("help orders prune").exits(0).prints("--before");
}

#[test]
fn every_released_variable_is_obeyed() {
    let shop = Shop::new();
    let with = |name, value| Ran::of(shop.command("orders").env(name, value)).exits(2);
    with("PAYLOOM_CONFIG", "other.toml").says("other.db");
    with("PAYLOOM_DATABASE", "sqlite:named.db").says("named.db");
    with("CLICOLOR_FORCE", "1").says("\u{1b}[");
    let mut both = shop.command("orders");
    Ran::of(both.env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1")).exits(2).hides("\u{1b}[");
}
