//! Deciding about an order, and taking that back.

use crate::{
    program::Ran,
    shop::{EXPECT, PAY, PAYOUT, Shop},
};

/// Who made each decision about the order, joined by spaces.
fn deciders(shop: &Shop, id: &str) -> String {
    let order = shop.order(id);
    let names = order["history"].as_array().unwrap().iter().filter_map(|it| it["by"].as_str());
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn who_decides_is_the_option_then_the_variable_then_the_login() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A --click-id C"));
    for (words, operator) in [
        ("mark-succeeded --reason x --by ana", "desk"),
        ("record-refund --refund-id R --amount 4 --currency USD", "desk"),
        ("undo-refund --refund-id R --reason x", ""),
        ("decline-sale --reason x --by bo", ""),
        ("cancel-sale --by cy", ""),
        ("mark-reversed --reason x --by di", ""),
        ("undo-mark --reason x --by ed", ""),
    ] {
        let mut command = shop.command(&format!("orders {words} --order A"));
        Ran::of(command.env("PAYLOOM_OPERATOR", operator)).exits(0);
    }
    let login = whoami::username().map(|name| name + " ").unwrap_or_default();
    assert_eq!(deciders(&shop, "A"), format!("ana desk {login}bo cy di ed"));
    assert_eq!(shop.column("events --type refund_failed", "refund_id"), "R");
    shop.run("orders cancel-sale --order A --by=").exits(2).says("--by is empty");
}

#[test]
fn a_mark_on_the_wrong_order_is_undone() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAY} A"));
    shop.run("orders undo-mark --order A --reason x").exits(1).says("no mark to undo");
    assert_eq!(shop.column("orders mark-succeeded --order A --reason x", "status"), "succeeded");
    assert_eq!(shop.column("orders undo-mark --order A --reason x", "status"), "pending");
}

#[test]
fn a_payout_that_may_be_under_way_is_failed_only_by_force() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAYOUT} W --yes"));
    shop.run("orders mark-failed --order W --reason x").exits(1).says("--force");
    shop.lose_secret();
    shop.run("orders mark-failed --order W --reason x").exits(2).says("PAYLOOM_UNSET");
    assert_eq!(shop.column("orders mark-failed --order W --reason x --force", "status"), "failed");
    shop.run("orders --order W").prints("force_failed");
}

#[test]
fn a_mark_asks_the_provider_first_and_does_not_go_on_without_its_secret() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAY} A"));
    shop.json(&format!("{EXPECT} B"));
    shop.sandbox.payment("wallets", "A").settle().unwrap();
    shop.run("orders mark-failed --order A --reason x").exits(1).says("this one is succeeded");
    let reverse = "orders mark-reversed --order A --reason x";
    shop.run(reverse).exits(1).says("can be queried");
    shop.configure("[providers.wallets]", "[providers.ph]");
    shop.run(reverse).exits(1).says("can be queried");
    shop.lose_secret();
    shop.run(reverse).exits(2).says("PAYLOOM_UNSET");
    assert_eq!(shop.order("A")["status"], "succeeded");
    assert_eq!(shop.column("orders mark-succeeded --order B --reason x", "status"), "succeeded");
}

#[test]
fn an_id_that_the_provider_had_already_exits_3_and_points_to_its_review() {
    let shop = Shop::with_ledger();
    for (create, id) in [(format!("{PAYOUT} W --yes"), "W"), (format!("{PAY} A"), "A")] {
        shop.json(&format!("{create} --no-ledger"));
        for _ in 0..2 {
            let error = shop.run(&format!("{create} --json")).exits(3).error();
            assert_eq!(error["next"], format!("payloom review --order {id}"));
        }
        assert_eq!(shop.column(&format!("review --order {id}"), "kind"), "already_existed");
    }
}
