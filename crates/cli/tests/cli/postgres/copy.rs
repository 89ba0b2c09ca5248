//! `ledger copy`.

use xtask::postgres::Server;

use crate::shop::{EXPECT, Shop};

#[test]
#[ignore = "needs PostgreSQL: run `cargo xtask postgres`"]
fn a_ledger_is_copied_once_and_only_when_nothing_uses_it() {
    let (shop, server) = (Shop::new(), Server::start().unwrap());
    let (copy, there) = (format!("ledger copy --to {}", server.url()), server.url());
    shop.run(&copy).exits(2).says("no ledger");
    let (listen, _) = shop.listen("");
    shop.json(&format!("{EXPECT} A"));
    shop.json("orders mark-succeeded --order A --reason x");
    shop.run(&copy).exits(1).says("in use");
    drop(listen);
    shop.run("ledger copy --to sqlite:other.db").exits(2).says("postgres://");

    shop.lose_secret();
    shop.run(&copy).exits(0).says("checked").prints("above 1").hides(&there);
    shop.run(
        "payout exchange --order A --amount 5 --currency CNY --method bank --account 1 --name L -y",
    )
    .exits(2)
    .says("PAYLOOM_DATABASE");
    std::fs::remove_file(shop.path("payloom.moved")).unwrap();
    assert_eq!(shop.json(&format!("events --database {there}")), shop.json("events"));
    shop.run(&copy).exits(1).says("already holds orders");
}
