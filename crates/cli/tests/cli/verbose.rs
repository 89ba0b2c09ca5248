//! The log of outgoing calls.

use std::fs::File;

use payloom::sandbox::Fault;
use serde_json::Value;

use crate::{
    program::{Process, eventually},
    shop::{EXPECT, PAY, PAYOUT, Shop},
};

#[test]
fn verbose_shows_each_attempt_on_standard_error() {
    let shop = Shop::new();
    shop.run("balance wallets").exits(0).hides("call:");
    shop.sandbox.inject("wallets", Fault::bad_gateway()).unwrap();
    let ran = shop.run("balance wallets --verbose").exits(0);
    let [first, second] = ran.stderr.lines().collect::<Vec<_>>()[..] else { panic!("{ran:#?}") };
    assert!(first.contains("call: openapi-pay POST /api/open/v1/"), "{first}");
    assert!(first.contains("HTTP 502; unavailable") && first.contains("trying again"), "{first}");
    assert!(second.contains("attempt 2") && second.ends_with("HTTP 200"), "{second}");
    assert_eq!(ran.stdout, shop.run("balance wallets").stdout);

    let ran = shop.run("-v balance wallets --json").exits(0);
    let call = &serde_json::from_str::<Value>(&ran.stderr).unwrap()["call"];
    assert_eq!([&call["attempt"], &call["http_status"]], [1, 200]);
    assert_eq!(call.get("failure"), Some(&Value::Null));
}

#[test]
fn verbose_shows_no_secret_signature_or_person() {
    let shop = Shop::with_ledger();
    let echo = r#"{"code":300999,"message":"Maria 09171234567"}"#;
    shop.sandbox.inject("wallets", Fault::reply(503, echo)).unwrap();
    for words in [
        format!("{PAYOUT} W --yes --name Maria"),
        format!("{PAY} A --name Maria --phone 09171234567 --email maria@shop.example"),
        "payout exchange --order X --amount 5 --currency CNY --method bank --name Maria \
         --account 09171234567 --yes"
            .to_owned(),
        "report creators paid --order A --amount 1 --currency USD --click-id Maria".to_owned(),
        "check".to_owned(),
    ] {
        let log = shop.run(&format!("{words} --verbose --json")).says(r#"{"call":"#).stderr;
        for private in ["aria", "09171234567", "sandbox-", "?"] {
            assert!(!log.contains(private), "{private} in {log}");
        }
        let longest_hex = log.split(|c: char| !c.is_ascii_hexdigit()).map(str::len).max();
        assert!(longest_hex < Some(32), "a signature in {log}");
    }
}

#[test]
fn listen_shows_its_workers_calls_and_still_logs_warnings() {
    let shop = Shop::new();
    shop.sandbox.inject("creators", Fault::reply(422, "no")).unwrap();
    shop.json(&format!("{EXPECT} A --click-id C"));
    shop.json("orders mark-succeeded --order A --reason x");
    let mut listen = shop.command("listen --addr 127.0.0.1:0 --verbose");
    listen.stdout(File::create(shop.path("log")).unwrap());
    let _listen =
        Process(listen.stderr(File::create(shop.path("calls")).unwrap()).spawn().unwrap());
    eventually(|| shop.read("log").contains("a delivery was parked").then_some(()));
    let calls = shop.read("calls");
    assert!(calls.contains("call: aeris POST") && calls.contains("HTTP 422"), "{calls}");
}
