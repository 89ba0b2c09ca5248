//! What the ledger shows of one order, and of those that are not settled.

use payloom::sandbox::{Fault, SignedCallback, credentials::OC_MERCHANT_UID};
use serde_json::{Value, json};

use crate::{
    http::{answer, begin, deliver, head, request},
    program::eventually,
    shop::{EXPECT, PAY, PAYOUT, Shop, money},
};

fn health(addr: &str) -> Value {
    serde_json::from_str(&request(addr, "GET", "/health", "").1).unwrap()
}

#[test]
fn an_order_tells_what_was_said_moved_and_decided() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A --click-id C"));
    let (listen, addr) = shop.listen("");
    let short = SignedCallback::payment("oc", "A", "10", "USD").paid("6").build().unwrap();
    assert_eq!(deliver(&addr, "oc", &short).0, 200);
    drop(listen);
    shop.json(&format!(
        "review accept {} --reason fine\u{1b}[2J --by ana",
        shop.first("review")["id"]
    ));
    shop.json("orders record-refund --order A --refund-id R --amount 4 --currency USD");

    let order = shop.order("A");
    assert_eq!(order["account"], format!("oc-callback:{OC_MERCHANT_UID}"));
    assert_eq!(order["reviews"][0]["decided_by"], "ana");
    assert_eq!([&order["outbox"][0]["type"], &order["outbox"][1]["type"]], ["paid", "refunded"]);
    let history = order["history"].as_array().unwrap();
    let of = |fact: &str, field: &str| -> Vec<Value> {
        history.iter().filter(|it| it["type"] == fact).map(|it| it[field].clone()).collect()
    };
    assert_eq!(of("observation", "source"), ["callback"]);
    assert_eq!(of("observation", "account"), [order["account"].clone()]);
    assert_eq!(of("movement", "amount"), [money("6.00", "USD"), money("-4.00", "USD")]);
    assert_eq!(of("movement", "migrated"), [false, false]);
    assert_eq!(of("decision", "action"), ["accept_review", "record_refund"]);
    let word = of("observation", "reported")[0]["raw_status"].to_string();

    let text = shop.run("orders --order A").exits(0).hides("\u{1b}");
    let text = text.prints("Reviews").prints("Undelivered").prints(&format!("said {word}"));
    text.prints("+6.00 USD").prints("-4.00 USD").prints(r"by ana; fine\u001b[2J");
}

#[test]
fn a_payee_is_masked_in_text_and_absent_from_json() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAYOUT} W --yes --name Maria"));
    shop.run("orders --order W").prints("****4567; M***").hides("0917123").hides("Maria");
    shop.run("orders --order W --json").exits(0).hides("****").hides("payee").hides("0917123");
}

#[test]
fn doubt_shows_on_the_order_in_listings_in_check_and_in_health() {
    let shop = Shop::with_ledger();
    shop.set("confirm_after = '1h'");
    shop.json(&format!("{EXPECT} calm"));
    shop.json(&format!("{PAYOUT} W --yes"));
    let payout = shop.sandbox.payout("wallets", "W");
    payout.settle().unwrap();
    assert_eq!(shop.json("status --order W")[0]["doubt"], Value::Null);
    payout.reverse().unwrap();
    shop.run("status --order W").prints("succeeded").prints("contradicted since");

    let doubt = shop.order("W")["doubt"].clone();
    assert_eq!([&doubt["kind"], &doubt["reported"]["status"]], ["contradicted", "failed"]);
    assert!(doubt["age_seconds"].as_u64().unwrap() < 600);
    assert_eq!(shop.column("orders --in-doubt", "order_id"), "W");
    shop.run("orders").prints("in doubt: contradicted");
    shop.run("check").exits(0).prints("in doubt 1 (the oldest since");
    let (listen, addr) = shop.listen("");
    let health = health(&addr);
    assert_eq!([&health["in_doubt"], &health["oldest_doubt_at"]], [&json!(1), &doubt["since"]]);
    assert!(health["oldest_doubt_age_seconds"].as_u64().unwrap() < 600);
    drop(listen);

    shop.configure("'1h'", "'1ms'");
    assert_eq!(shop.column("status --order W", "status"), "reversed");
}

#[test]
fn money_that_was_not_credited_is_listed_until_it_is_returned() {
    let shop = Shop::new();
    let (_listen, addr) = shop.listen("");
    shop.json(&format!("{EXPECT} calm"));
    shop.json(&format!("{PAY} A"));
    shop.sandbox.payment("wallets", "A").settle_for("60").unwrap();
    shop.json(&format!("review reject {} --reason short", shop.first("review")["id"]));
    assert_eq!(shop.order("A")["uncredited_amount"], money("60.00", "PHP"));
    shop.run("orders --uncredited").prints("60.00 PHP uncredited").hides("calm");
    assert_eq!(health(&addr)["uncredited_orders"], 1);
    shop.json("orders record-refund --order A --refund-id R --amount 60 --currency PHP");
    assert_eq!(shop.column("orders --uncredited", "order_id"), "");
}

#[test]
fn a_review_shows_a_word_that_is_not_known() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A"));
    let (_listen, addr) = shop.listen("");
    let paid = SignedCallback::payment("oc", "A", "10", "USD").build().unwrap();
    let event = shop.pipe(&format!("verify oc --json -H {}", header(&paid)), paid.body());
    let word = event.exits(0).objects()[0]["raw_status"].to_string();
    let body = paid.body().replace(&word, "\"Income\"");
    let signature = shop.pipe("sign oc", &body).exits(0).stdout;
    let signature = format!("Oc-Signature: {}\r\n", signature.trim());
    let head = head("POST", "/callbacks/oc", &signature, body.len());
    assert_eq!(answer(begin(&addr, &(head + &body))).0, 200);
    assert_eq!(shop.first("review")["reported"]["raw_status"], "Income");
    shop.run("review").prints("unknown_status").prints(r#"unknown ("Income")"#);
}

fn header(callback: &SignedCallback) -> String {
    let is_signature = |(name, _): &(&str, &str)| name.eq_ignore_ascii_case("oc-signature");
    callback.headers().find(is_signature).map(|(name, value)| format!("{name}:{value}")).unwrap()
}

#[test]
fn a_review_says_when_the_provider_gives_no_answer() {
    let shop = Shop::new();
    shop.set("review_after = '1ms'\npoll_min = '50ms'\npoll_max = '50ms'");
    shop.configure("country = \"PH\"", "country = \"PH\"\nmax_attempts = 1");
    let _listen = shop.listen("");
    shop.sandbox.inject("wallets", Fault::bad_gateway().times(10_000)).unwrap();
    shop.run(&format!("{PAYOUT} W --yes")).exits(3);
    eventually(|| (shop.column("review", "kind") == "unanswered").then_some(()));
    shop.run("review").prints("wallets gives no answer that can be used");
}

#[test]
fn a_review_says_what_a_sink_holds_too_little_of() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A --click-id C"));
    shop.json("orders mark-succeeded --order A --reason x");
    shop.json("orders record-refund --order A --refund-id R --amount 4 --currency USD");
    shop.json("orders undo-refund --order A --refund-id R --reason bounced");
    shop.run("review")
        .prints("sale_short")
        .prints("creators holds 6.00 USD, and you kept 10.00 USD");
}
