//! From nothing to a credited payment.

use payloom::sandbox::Fault;

use crate::{
    http::{Relay, request, url_in},
    program::{Folder, Running},
    shop::{PAY, PAYOUT, Shop, money},
};

/// The words of the next command that the sandbox suggests.
fn suggestion(sandbox: &Running) -> String {
    sandbox.line_with("   payloom ").trim().strip_prefix("payloom ").unwrap().to_owned()
}

#[test]
fn first_payment_works_as_the_sandbox_prints_it() {
    for (config, ledger) in [("payloom.toml", "payloom.db"), ("trial.toml", "trial.db")] {
        let (folder, relay) = (Folder::new(), Relay::new());
        let sandbox = folder.start(&format!(
            "sandbox --write-config {config} --addr 127.0.0.1:0 --callback-url http://{}",
            relay.addr()
        ));
        let [listen, pay, events] = [(); 3].map(|()| suggestion(&sandbox));

        assert!(listen.starts_with(&format!("listen --addr {}", relay.addr())), "{listen}");
        let listen = folder.start(&listen.replace(&relay.addr(), "127.0.0.1:0"));
        relay.forward_to(&url_in(&listen.line_with("listening")).0);

        let paid = folder.run(&pay).exits(0).prints("pending").prints("█");
        let (addr, path) = url_in(&paid.stdout);
        let (_, page) = request(&addr, "GET", &path, "");
        let button = page.split(r#"id="pay" formaction=""#).nth(1).unwrap();
        assert_eq!(folder.json(&events).len(), 0);
        assert_eq!(request(&addr, "POST", button.split('"').next().unwrap(), "").0, 303);

        listen.line_with("payment_succeeded 100.50 PHP");
        folder.run(&events).exits(0).prints("payment_succeeded");
        let [event] = &folder.json(&events)[..] else { panic!("not exactly one event") };
        assert!(pay.contains(&format!("--order {} ", event["order_id"].as_str().unwrap())));
        assert_eq!(event["amount"], money("100.50", "PHP"));
        assert!(folder.path(ledger).exists());
    }
}

#[test]
fn sandbox_aims_callbacks_at_the_default_address_of_listen() {
    let folder = Folder::new();
    let sandbox = folder.start("sandbox --addr 127.0.0.1:0 --write-config payloom.toml");
    assert_eq!(suggestion(&sandbox), "listen");
    assert!(folder.read("payloom.toml").contains("http://127.0.0.1:7430/callbacks/wallets"));
    folder.run("listen --help").prints("[default: 127.0.0.1:7430]");
}

#[test]
fn sandbox_replaces_only_its_own_unedited_configuration() {
    let folder = Folder::new();
    let words = "sandbox --addr 127.0.0.1:0 --write-config payloom.toml --json";
    folder.start(words).line_with("url");
    folder.write("payloom.toml", &folder.read("payloom.toml").replace('\n', "\r\n"));
    let again = folder.start(words).object_with("url");
    let written = folder.read("payloom.toml");
    assert!(written.contains(again["url"].as_str().unwrap()) && !written.contains('\r'));

    for theirs in [written.replace("sandbox-oc-secret", "live-secret"), "# mine\n".to_owned()] {
        folder.write("payloom.toml", &theirs);
        assert_eq!(folder.start(words).child.exit_status(), Some(2));
        assert_eq!(folder.read("payloom.toml"), theirs);
    }
}

#[test]
fn a_payment_that_bypassed_the_ledger_is_explained_and_can_be_registered() {
    let shop = Shop::new();
    shop.run(&format!("{PAY} A-1")).exits(0).says("payloom status wallets --order A-1");
    assert!(!shop.path("payloom.db").exists());

    let (listen, _) = shop.listen("");
    shop.sandbox.payment("wallets", "A-1").settle().unwrap();
    listen.line_with("`payloom expect` registers it");
    shop.run("events").exits(0).says("No events").says("payloom orders kept");
    assert_eq!(shop.column("orders kept", "order_id"), "A-1");

    let order = &shop.json("expect wallets --order A-1 --amount 100.50 --currency php")[0];
    assert_eq!(order["status"], "succeeded");
    assert_eq!(shop.json(&format!("{PAY} A-2"))[0]["in_ledger"], true);
    assert_eq!(shop.json(&format!("{PAY} A-3 --no-ledger"))[0]["in_ledger"], false);
}

#[test]
fn a_missing_configuration_or_ledger_says_how_to_get_one() {
    let folder = Folder::new();
    folder.run("check").exits(2).says("payloom sandbox --write-config payloom.toml");
    folder.run("events --database sqlite:typo.db").exits(2).says("typo.db").says("payloom listen");
    assert!(!folder.path("typo.db").exists());
}

#[test]
fn trigger_pays_and_refunds_with_no_browser() {
    let shop = Shop::new();
    let (listen, _) = shop.listen("");
    shop.run(&format!("{PAY} A/1")).exits(0);
    let trigger = |words: &str| {
        shop.run(&format!("trigger {words} wallets --order A/1 --addr {}", shop.sandbox.addr()))
    };
    trigger("refund --amount 20").exits(1).says("pending");
    trigger("fail --amount 20").exits(2);
    trigger("settle").exits(0).prints("succeeded");
    listen.line_with("payment_succeeded 100.50 PHP");
    trigger("refund --amount 20").exits(0);
    listen.line_with("refunded 20.00 PHP");
}

#[test]
fn status_takes_the_provider_and_direction_from_the_ledger() {
    let shop = Shop::new();
    shop.run("status --order W-1").exits(2).says("name its provider");
    let payout = format!("{PAYOUT} W-1 --yes --database sqlite:payloom.db");
    shop.run(&payout).exits(0).says("made a new, empty ledger");
    shop.sandbox.payout("wallets", "W-1").settle().unwrap();
    for words in ["status --order W-1", "status wallets --order W-1"] {
        assert_eq!(shop.json(words)[0]["status"], "succeeded");
    }
}

#[test]
fn a_payment_that_lost_its_link_says_what_to_do() {
    let shop = Shop::new();
    shop.sandbox.inject("wallets", Fault::lose_reply().on("pay/create")).unwrap();
    shop.run(&format!("{PAY} A-1")).exits(0).says("start a new payment under a new order id");
}
