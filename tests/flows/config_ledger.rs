//! The configuration's table `ledger`.

use std::time::Duration;

use payloom::{Config, ErrorKind, Result, ledger::Settings};

fn settings(lines: &str) -> Result<Settings> {
    Config::from_toml(&format!("[ledger]\n{lines}"))?.ledger_settings()
}

/// The keys come from `Debug`, so that a new setting fails this until the table takes it.
#[test]
fn every_setting_can_be_given_by_its_name() {
    let defaults = format!("{:#?}", Settings::default());
    let fields: Vec<_> = defaults.lines().filter_map(|line| line.trim().split_once(": ")).collect();
    assert!(fields.len() >= 19);
    let given = settings("recheck = ['2h']\nreconcile_daily = true").unwrap();
    assert_eq!((given.recheck, given.reconcile_daily), (vec![Duration::from_secs(7200)], true));
    assert_eq!(settings("recheck = []").unwrap().recheck, []);
    for (key, default) in fields.into_iter().filter(|(key, _)| !key.starts_with("rec")) {
        let value = if default.ends_with("s,") { "77s" } else { "77" };
        let read = format!("{:#?}", settings(&format!("{key} = '{value}'")).unwrap());
        assert_eq!(
            read,
            defaults.replace(&format!(" {key}: {default}"), &format!(" {key}: {value},"))
        );
    }
    assert_eq!(Config::from_toml("").unwrap().ledger_settings().unwrap(), Settings::default());
}

#[test]
fn a_length_of_time_has_its_unit() {
    for (text, millis) in
        [("500ms", 500), ("1.5s", 1500), ("1h 30m", 5_400_000), (" 7 days ", 604_800_000)]
    {
        let horizon = settings(&format!("horizon = '{text}'")).unwrap().horizon;
        assert_eq!(horizon, Duration::from_millis(millis), "{text}");
    }
}

#[test]
fn a_mistake_names_its_line_and_key() {
    for (line, words) in [
        ("horizen = '7d'", "`ledger.horizen` is not a known key; the nearest is `horizon`"),
        ("horizon = 7", "`ledger.horizon` must be a length of time with its unit"),
        ("horizon = '-1s'", "`ledger.horizon` must be a length of time"),
        ("horizon = '1 month'", "`ledger.horizon` must be a length of time"),
        ("horizon = '99999999999999999999d'", "`ledger.horizon` must be a length of time"),
        ("recheck = ['0s']", "`ledger.recheck` must be from 1 ms"),
        ("concurrency = -1", "`ledger.concurrency` must be a whole number"),
    ] {
        let error = settings(line).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Config);
        assert!(error.message().starts_with(&format!("line 2: {words}")), "{error}");
    }
    assert!(Config::from_toml("[leger]").unwrap_err().message().ends_with("nearest is `ledger`"));
}
