//! Providers and sinks that are called something else now, or lead to another account.

use payloom::sandbox::{SignedCallback, credentials::WALLETS_MERCHANT_NO};
use serde_json::{Value, json};

use crate::{
    http::{deliver, request},
    shop::{EXPECT, PAY, PAYOUT, Shop},
};

/// What `check` says of the stored name `name`.
fn verdict(shop: &Shop, status: i32, name: &str) -> Option<Value> {
    let lines = shop.run("check --json").exits(status).objects();
    let line = lines.into_iter().find(|line| line["topic"] == "ledger" && line["name"] == name);
    line.map(|line| line["verdict"].clone())
}

#[test]
fn a_former_name_serves_in_commands_and_callback_urls() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAYOUT} W --yes"));
    shop.configure("[providers.wallets]", "[providers.ph]\nformer_names = ['wallets']");
    shop.configure("[sinks.creators]", "[sinks.fans]\nformer_names = ['creators']");
    shop.json(&format!("{PAYOUT} W --yes"));
    for name in ["", "ph", "wallets"] {
        assert_eq!(shop.json(&format!("status {name} --order W"))[0]["in_ledger"], true, "{name}");
    }
    let order = &shop.json(&format!("{PAY} A --click-id C --sink creators"))[0];
    assert_eq!([&order["provider"], &order["sink"]], ["ph", "fans"]);
    assert_eq!(shop.sandbox.orders().len(), 2);

    let (_listen, addr) = shop.listen("");
    let reference = order["provider_ref"].as_str().unwrap();
    let paid = SignedCallback::payment("wallets", "A", "100.50", "PHP").provider_ref(reference);
    assert_eq!(deliver(&addr, "wallets", &paid.build().unwrap()).0, 200);
    assert_eq!(shop.order("A")["status"], "succeeded");
}

#[test]
fn status_finds_a_renamed_provider_by_its_account() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAYOUT} W --yes"));
    shop.sandbox.payout("wallets", "W").settle().unwrap();
    shop.configure("[providers.wallets]", "[providers.ph]");
    assert_eq!(shop.column("status --order W", "status"), "succeeded");
    assert_eq!(shop.json("status ph --order W")[0]["in_ledger"], true);
}

#[test]
fn status_takes_no_answer_from_another_account() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAY} A"));
    shop.configure(WALLETS_MERCHANT_NO, "M2");
    for words in ["status --order A", "status wallets --order A"] {
        shop.run(words).exits(2).says(WALLETS_MERCHANT_NO).says("Configure that account again");
    }
    shop.run("check").exits(1).prints("waiting on it: orders 1, reports 0");
}

#[test]
fn status_does_not_apply_the_answer_of_another_server_with_the_same_merchant_id() {
    let (shop, other) = (Shop::with_ledger(), Shop::new());
    shop.json(&format!("{PAY} A"));
    other.json(&format!("{PAY} A"));
    other.sandbox.payment("wallets", "A").settle().unwrap();
    let test = other.read("payloom.toml");
    let test = test.split("\n\n").next().unwrap().replace("providers.wallets", "providers.test");
    shop.write("payloom.toml", &format!("{test}\n{}", shop.read("payloom.toml")));
    assert_eq!(shop.json("status test --order A")[0]["in_ledger"], false);
    assert_eq!(shop.column("status --order A", "status"), "pending");
}

#[test]
fn check_and_health_name_what_is_stored_and_not_configured() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A --click-id C"));
    shop.configure("[providers.oc]", "[providers.kiosk]");
    shop.configure("merchant_uid = \"", "merchant_uid = \"other-");
    assert_eq!(verdict(&shop, 1, "oc").unwrap(), "failed");
    shop.json("orders mark-succeeded --order A --reason x");
    assert_eq!(verdict(&shop, 0, "oc").unwrap(), "not_checked");

    shop.configure("[sinks.creators]", "[sinks.fans]");
    shop.run("check").exits(1).prints("reports 1").says(r#"`former_names = ["creators"]`"#);
    let (listen, addr) = shop.listen("");
    let health: Value = serde_json::from_str(&request(&addr, "GET", "/health", "").1).unwrap();
    assert_eq!(health["unconfigured"], json!(["creators", "oc"]));
    drop(listen);
    shop.configure("[sinks.fans]", "[sinks.fans]\nformer_names = ['creators']");
    assert_eq!(verdict(&shop, 0, "creators"), None);
}

#[test]
fn check_does_not_take_a_missing_secret_for_a_rename() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAY} A"));
    shop.lose_secret();
    assert_eq!(verdict(&shop, 2, "wallets"), None);
}
