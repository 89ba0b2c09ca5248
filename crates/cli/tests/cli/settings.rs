//! The configuration's table `ledger`.

use std::fs;

use crate::{
    program::eventually,
    shop::{EXPECT, PAY, Shop},
};

#[test]
fn listen_and_pay_use_the_settings() {
    let shop = Shop::new();
    shop.set("poll_min = '50ms'\npoll_max = '50ms'\ntick = '20ms'");
    let _listen = shop.listen("");
    let order = &shop.json(&format!("{PAY} A"))[0];
    let polls = || shop.sandbox.request_count("wallets", "pay/query").unwrap();
    // At the default of 15 s and more, so many polls would outlast the wait.
    eventually(|| (polls() >= 10).then_some(()));
    assert_eq!(order["status"], "pending");
}

#[test]
fn a_wrong_setting_stops_every_command_that_opens_a_ledger() {
    for (setting, words) in [
        ("tikc = '1s'", "`ledger.tikc` is not a known key; the nearest is `tick`"),
        ("lease = '8d'", "`ledger.lease` must be from 1 ms to 7 days"),
    ] {
        let shop = Shop::with_ledger();
        shop.json(&format!("{EXPECT} A"));
        shop.set(setting);
        for command in [
            "orders",
            "events",
            "status --order A",
            "listen --addr 127.0.0.1:0",
            "ledger backup copy.db",
            "orders mark-failed --order A --reason x",
            &format!("{PAY} B"),
        ] {
            shop.run(command).exits(2).says(words);
        }
        shop.run("check").prints(words).says("1 failed");
        assert_eq!(shop.sandbox.orders().len(), 0);
    }
}

#[test]
fn reading_needs_no_secret_and_no_configuration() {
    let shop = Shop::new();
    shop.set("horizon = '30d'");
    shop.json(&format!("{EXPECT} A"));
    shop.lose_secret();
    assert_eq!(shop.column("orders --since 1d", "order_id"), "A");
    shop.write("payloom.toml", "not TOML");
    assert_eq!(shop.column("orders", "order_id"), "A");
    shop.run("orders mark-failed --order A --reason x").exits(2).says("not valid TOML");
    fs::remove_file(shop.path("payloom.toml")).unwrap();
    assert_eq!(shop.order("A")["status"], "pending");
    shop.run("orders mark-failed --order A --reason x").exits(0).says("oc was not asked");
}
