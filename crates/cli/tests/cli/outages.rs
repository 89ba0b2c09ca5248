//! A command that cannot learn what became of an order never says "not applied".

use payloom::sandbox::Fault;
use serde_json::Value;

use crate::shop::{PAY, PAYOUT, Shop};

const EXCHANGE_PAYOUT: &str = "payout exchange --amount 500 --currency CNY --method bank \
                               --account 6222020000000000 --name Ana --yes --order";

/// The error of `words`, whose outcome must be unknown.
#[track_caller]
fn unknown(shop: &Shop, words: &str) -> Value {
    let error = shop.run(&format!("{words} --json")).exits(3).hides("Nothing was applied").error();
    assert_eq!(error["outcome"], "unknown");
    error
}

/// A shop that has sent the payout `W-1`, and can no longer read its ledger.
fn with_unreadable_ledger() -> Shop {
    let shop = Shop::new();
    shop.json(&format!("{PAYOUT} W-1 --yes --database sqlite:payloom.db"));
    shop.write("payloom.db", &"not a database\n".repeat(100));
    shop
}

#[test]
fn a_create_whose_ledger_cannot_be_read_exits_3_and_sends_nothing() {
    let shop = with_unreadable_ledger();
    let error = unknown(&shop, &format!("{PAYOUT} W-1 --yes"));
    assert_eq!(error["kind"], "unavailable");
    assert_eq!(error["next"], "payloom status wallets --order W-1 --payout");
    assert_eq!(unknown(&shop, &format!("{PAY} A-1"))["kind"], "unavailable");
    assert_eq!(shop.sandbox.orders().len(), 1);
}

#[test]
fn a_mistake_exits_2_whatever_state_the_ledger_is_in() {
    let shop = with_unreadable_ledger();
    shop.run(&format!("{PAYOUT} W-1 --yes --database oracle:x")).exits(2).says("sqlite:");
    shop.run("status walets --order W-1").exits(2).says("`wallets`");
}

#[test]
fn status_whose_ledger_cannot_be_read_exits_3_and_shows_what_the_provider_has() {
    let shop = with_unreadable_ledger();
    for words in ["status --order W-1", "status wallets --order W-1", "status oc --order W-1"] {
        assert_eq!(unknown(&shop, words)["kind"], "unavailable", "{words}");
    }
    shop.run("status wallets --order W-1 --payout").exits(3).prints("50.00 PHP");
    shop.run("status wallets --order W-1 --payout --no-ledger").exits(0).prints("50.00 PHP");
}

#[test]
fn status_whose_query_is_refused_exits_3() {
    let shop = Shop::new();
    shop.json(&format!("{PAYOUT} W-1 --yes --database sqlite:payloom.db"));
    shop.sandbox.inject("wallets", Fault::reply(403, "denied").times(100)).unwrap();
    for words in ["status --order W-1", "status wallets --order W-1 --payout --no-ledger"] {
        assert_eq!(unknown(&shop, words)["kind"], "authentication", "{words}");
    }
}

#[test]
fn a_direct_payout_that_cannot_look_for_an_earlier_one_exits_3() {
    let shop = Shop::new();
    let payout = format!("{EXCHANGE_PAYOUT} W-1 --no-ledger");
    shop.json(&payout);
    for (code, kind) in [(403, "authentication"), (403_001, "authentication"), (400_001, "refused")]
    {
        let refusal = format!(r#"{{"code":{code},"msg":"no"}}"#);
        shop.sandbox.inject("exchange", Fault::reply(200, &refusal)).unwrap();
        let error = unknown(&shop, &payout);
        assert_eq!(error["kind"], kind);
        assert_eq!(error["next"], "payloom status exchange --order W-1 --payout --no-ledger");
    }
    assert_eq!(shop.sandbox.orders().len(), 1);

    shop.sandbox.set_balance("exchange", "CNY", "1").unwrap();
    let refused = shop.run(&format!("{EXCHANGE_PAYOUT} W-2 --no-ledger --json")).exits(1);
    assert_eq!(refused.error()["provider_code"], "409001");
}
