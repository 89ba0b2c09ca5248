//! Steering the sandbox from the command line, by the hints that each step prints.

use payloom::sandbox::OrderState;
use serde_json::json;

use crate::{
    program::{Folder, Ran},
    shop::{PAY, PAYOUT, Shop},
};

fn trigger(shop: &Shop, words: &str) -> Ran {
    shop.run(&format!("trigger {words} --addr {}", shop.sandbox.addr()))
}

/// Runs the command in `ran`'s hints that holds `words`, as a shell would.
#[track_caller]
fn follow(shop: &Shop, ran: &Ran, words: &str) -> Ran {
    Ran::of(&mut shop.shell(ran.hint(words)))
}

#[test]
fn an_oc_order_is_made_expected_and_credited_by_the_hints() {
    let shop = Shop::new();
    let (listen, _) = shop.listen("");
    let missing = trigger(&shop, "settle oc --order=-A'1;$(exit)").exits(1).says("has no payment");
    let made = follow(&shop, &missing, "trigger create").exits(0).prints("pending");
    follow(&shop, &made, "expect").exits(0);
    let paid = follow(&shop, &made, "trigger settle").exits(0).prints("succeeded");
    listen.line_with("payment_succeeded 100.00 USD");
    follow(&shop, &paid, "orders").exits(0).prints("succeeded");
    assert_eq!(shop.sandbox.orders()[0].order_id, "-A'1;$(exit)");
}

#[test]
fn a_dispute_is_opened_and_ended_by_the_hints() {
    let shop = Shop::with_ledger();
    let refused = trigger(&shop, "create exchange --order A --amount 5 --currency CNY");
    follow(&shop, &refused.exits(1).says("through its API"), "pay exchange").exits(0);
    trigger(&shop, "claim-paid exchange --order A").exits(0).prints("claimed_paid");
    let opened = trigger(&shop, "dispute exchange --order A").exits(0).prints("disputed");
    follow(&shop, &opened, "status").prints("disputed");
    follow(&shop, &opened, "trigger resolve").exits(0);
    assert_eq!(shop.sandbox.orders()[0].state, OrderState::Succeeded);
}

#[test]
fn a_card_payment_is_disputed_in_part_and_its_refund_fails() {
    let shop = Shop::new();
    let made = shop.sandbox.control("cards", "foreign_payment", &json!({})).unwrap();
    let order = format!("cards --order {}", made["order_id"].as_str().unwrap());
    trigger(&shop, &format!("refund {order} --amount 20")).exits(0).prints("re_");
    let refund = format!("{order} --refund {}", shop.sandbox.refunds()[0].refund_ref);
    trigger(&shop, &format!("settle-refund {refund}")).exits(1).says("has already succeeded");
    trigger(&shop, &format!("fail-refund {refund}")).exits(0).prints("failed");
    assert_eq!(shop.sandbox.refunds()[0].state, OrderState::Failed);
    let missing = trigger(&shop, &format!("fail-refund {order} --refund R"));
    missing.exits(1).says("has no refund").hides("forgets its orders");

    trigger(&shop, &format!("dispute {order} --amount 30")).exits(0).prints("disputed");
    trigger(&shop, &format!("resolve {order} --ruling cancel")).exits(0);
    assert_eq!(shop.sandbox.orders()[0].charged_back_amount, "30.00");
}

#[test]
fn an_armed_fault_strikes_the_command_in_its_hint() {
    let shop = Shop::with_ledger();
    let armed = trigger(&shop, "lose-reply wallets --on pay/create --times 2")
        .exits(0)
        .prints("lose-reply, for the next 2 requests to pay/create at wallets");
    follow(&shop, &armed, "pay wallets").prints("pending");
    assert_eq!((shop.sandbox.fault_counts().lost_replies, shop.sandbox.orders().len()), (2, 1));

    let armed = trigger(&shop, "reply exchange --status 400 --body {} --on sell/up").exits(0);
    follow(&shop, &armed, "clear-faults").exits(0);
    Ran::of(&mut shop.shell(&format!("{} --yes", armed.hint("payout exchange")))).exits(0);
    assert_eq!(shop.sandbox.fault_counts().replaced_replies, 0);

    trigger(&shop, "delay-callback exchange --delay 1h").exits(0).prints("next callback");
    trigger(
        &shop,
        &format!("settle exchange --payout --order {}", shop.sandbox.orders()[1].order_id),
    );
    assert_eq!(shop.sandbox.fault_counts().delayed_callbacks, 1);
}

#[test]
fn a_providers_own_action_is_passed_on() {
    let shop = Shop::new();
    shop.run(&format!("{PAY} A")).exits(0);
    let words = r#"control wallets --order A --action reply_to_ticket --body {"content":"Hello"}"#;
    trigger(&shop, words).exits(0);
    assert!(shop.sandbox.callbacks()[0].body.contains("Hello"));
    trigger(&shop, "control wallets --action lost").exits(1).says("reply_to_ticket");
}

#[test]
fn a_mistake_names_what_to_change() {
    let shop = Shop::new();
    shop.run(&format!("{PAYOUT} W --yes")).exits(0);
    for (words, status, cause) in [
        ("settle wallets --order W", 1, "add --payout"),
        ("settle wallets", 2, "settle needs --order"),
        ("fail-refund cards --order A", 2, "fail-refund needs --refund"),
        ("dispute wallets --order W --payout --amount 1", 1, "only the cards"),
        ("lose-reply", 2, "name the provider"),
        ("lose-reply wallets --order W", 2, "takes no --order"),
        ("delay-reply wallets", 2, "needs --delay"),
        ("drop-callback oc --on pay", 2, "takes no --on"),
        ("create oc --order A --amount 5", 2, "needs --currency"),
        ("control oc --action a --body {", 2, "--body is not JSON"),
        ("lose-reply wallets --on payouts", 1, "merchant/payout/create"),
        ("lose-reply oc", 1, "only callback faults"),
        ("lose-reply wallet", 1, "it has wallets, exchange, oc"),
        ("dispute wallets --order W --payout", 1, "only the exchange"),
    ] {
        trigger(&shop, words).exits(status).says(cause);
    }
    assert_eq!(shop.sandbox.orders()[0].state, OrderState::Pending);
}

#[test]
fn sandbox_gives_a_setting_to_its_stand_in() {
    let folder = Folder::new();
    let start = |setting| format!("sandbox --addr 127.0.0.1:0 --set {setting}");
    folder.run(&start("exchange=older")).exits(2).says("as in exchange.behaviour=older");
    folder.run(&start("exchange.colour=red")).exits(2).says("it has behaviour");

    let older =
        "exchange.behaviour=older --write-config payloom.toml --callback-url http://127.0.0.1:1";
    let sandbox = folder.start(&start(older));
    sandbox.line_with("Configuration");
    folder
        .run("pay exchange --order A --amount 5 --currency CNY --method alipay")
        .exits(0)
        .hides("/pay/");
}

#[test]
fn the_written_configuration_has_cards() {
    let folder = Folder::new();
    let sandbox = folder.start("sandbox --addr 127.0.0.1:0 --write-config payloom.toml");
    sandbox.line_with("Configuration");
    let config = folder.read("payloom.toml");
    assert!(config.contains("[providers.cards]\ntype = \"stripe\""), "{config}");
}
