//! What reaches the terminal: help, colour, and text from outside.

use payloom::sandbox::Fault;
use serde_json::json;

use crate::{
    program::{Folder, Ran},
    shop::{PAY, Shop},
};

const HOSTILE: &str = "a\u{1b}[2Jb\u{9b}c\u{202e}d\u{200f}e\u{7f}\rf";

#[track_caller]
fn assert_harmless(ran: Ran) {
    for c in ["\u{1b}", "\u{9b}", "\u{202e}", "\u{200f}", "\u{7f}", "\r"] {
        assert!(!ran.stdout.contains(c) && !ran.stderr.contains(c), "{c:?} in {ran:#?}");
    }
}

#[test]
fn every_command_has_an_example() {
    let folder = Folder::new();
    let mut waiting = vec![String::new()];
    let mut seen = 0;
    while let Some(words) = waiting.pop() {
        let help = folder.run(&format!("{words} --help")).exits(0).prints("Example");
        let help = help.prints(&format!("payloom{words} ")).stdout;
        let list = help.lines().skip_while(|line| *line != "Commands:").skip(1);
        let names = list.map_while(|line| line.strip_prefix("  ")?.split(' ').next());
        waiting.extend(names.filter(|n| !["", "help"].contains(n)).map(|n| format!("{words} {n}")));
        seen += 1;
    }
    assert!(seen > 20, "only {seen} commands were found");
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        Folder::new().run(&format!("completions {shell}")).exits(0).prints("write-config");
    }
}

#[test]
fn no_color_wins() {
    let shop = Shop::new();
    let forced = |words: &str| {
        let mut command = shop.command(words);
        command.env("CLICOLOR_FORCE", "1");
        command
    };
    for words in [&format!("{PAY} A"), "check", "--help"] {
        Ran::of(&mut forced(words)).prints("\u{1b}[");
        Ran::of(forced(words).env("NO_COLOR", "1")).exits(0).hides("\u{1b}");
    }
    Ran::of(&mut forced("check --json")).exits(0).hides("\u{1b}");
}

#[test]
fn text_from_outside_puts_no_control_character_on_the_terminal() {
    let shop = Shop::new();
    shop.json("expect oc --order A --amount 1 --currency USD");
    shop.json(&format!("orders mark-failed --order A --reason {HOSTILE}"));
    assert_eq!(shop.column("events", "reason"), HOSTILE);
    let refusal = json!({ "code": 300_999, "message": HOSTILE }).to_string();
    shop.sandbox.inject("wallets", Fault::reply(200, &refusal).times(100)).unwrap();
    let body = json!({ "note": HOSTILE, "sign": "00" }).to_string();
    for words in [
        "events",
        "orders --order A",
        "balance wallets",
        "check wallets",
        "sign wallets --explain",
        "verify wallets --explain",
        &format!("balance {HOSTILE}"),
        &format!("orders --status {HOSTILE}"),
        &format!("check --config {HOSTILE}"),
    ] {
        for options in ["", "--json"] {
            assert_harmless(shop.pipe(&format!("{words} {options}"), &body));
        }
    }
    shop.run("events").prints(r"a\u001b[2Jb\u009bc\u202ed");
}

#[test]
fn a_database_password_is_never_printed() {
    let shop = Shop::new();
    // It answers, but not as PostgreSQL does.
    let url = format!("postgres://shop:hunter2@{}/shop", shop.sandbox.addr());
    for words in [
        format!("orders --database {url}"),
        format!("orders {url}"),
        format!("orders --databse={url} --json"),
        format!("orders --database {}", url.replace("postgres", "mysql")),
        format!("orders --database {}", url.replace("/shop", "/[shop").replace('@', "@[")),
        format!("check --config {url}"),
        format!("balance {url} --json"),
    ] {
        shop.run(&words).says("error").hides("hunter2");
    }
    Ran::of(shop.command("orders --help").env("PAYLOOM_DATABASE", &url)).exits(0).hides("hunter2");
}

#[cfg(unix)]
#[test]
fn arguments_that_are_not_utf8_are_wrong_usage() {
    use std::{ffi::OsStr, os::unix::ffi::OsStrExt};

    let shop = Shop::new();
    for words in ["", "balance", PAY, "check --config", "orders --config", "orders --database"] {
        Ran::of(shop.command(words).arg(OsStr::from_bytes(b"caf\xe9"))).exits(2).hides("panicked");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_result_that_cannot_be_written_does_not_claim_that_nothing_was_applied() {
    let shop = Shop::new();
    let full = || std::fs::File::options().write(true).open("/dev/full").unwrap();
    Ran::of(shop.command(&format!("{PAY} A")).stdout(full())).exits(3).says("the command ran");
    Ran::of(shop.command("balance wallets").stdout(full())).exits(1).says("cannot write");
}
