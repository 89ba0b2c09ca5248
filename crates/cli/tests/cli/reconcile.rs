//! `reconcile` and `differences`.

use std::fmt::Write;

use payloom::Timestamp;
use serde_json::{Value, json};

use crate::{
    http::request,
    program::Ran,
    shop::{EXPECT, PAY, Shop, money},
};

const RECONCILE: &str = "reconcile oc --file day.csv";
const HEADER: &str = "order_id,type,status,amount,currency,fee,refund_id\n";

/// Each order is open, for 10 USD at `oc`.
fn shop_with(orders: &[&str], lines: &str) -> Shop {
    let shop = Shop::new();
    orders.iter().for_each(|id| drop(shop.json(&format!("{EXPECT} {id}"))));
    shop.write("day.csv", &format!("{HEADER}{lines}"));
    shop
}

/// The differences in a few words each, and the summary.
fn outcome(ran: &Ran) -> (Vec<String>, Value) {
    let mut lines = ran.objects();
    let summary = lines.pop().unwrap()["summary"].take();
    let fields = ["difference", "order_id", "line", "resolution"];
    let words = |line: &Value| fields.map(|it| line[it].to_string()).join(" ").replace('"', "");
    (lines.iter().map(words).collect(), summary)
}

#[test]
fn nothing_changes_until_it_is_applied_and_then_only_once() {
    let shop = shop_with(
        &["A", "B"],
        "A,payment,succeeded,10,USD,0.30,\nA,refund,succeeded,4,USD,,R1\n\
         B,payment,succeeded,9,USD,,\nC,payment,succeeded,5,USD,,\n",
    );
    let (found, summary) = outcome(&shop.run(&format!("{RECONCILE} --json")).exits(4));
    let expected = [
        "status_differs A 2 open",
        "refund_missing A 3 open",
        "amount_differs B 4 open",
        "not_in_ledger C 5 open",
    ];
    assert_eq!(found, expected);
    assert_eq!(summary["totals"][0]["statement"]["net"], money("19.70", "USD"));
    assert_eq!([&summary["applied"], &summary["left"]], [&json!(false), &json!(4)]);
    assert!(shop.json("events").is_empty() && shop.json("differences").is_empty());

    let text = shop.run(RECONCILE).exits(4).prints("4 differences, 4 left. Nothing was changed.");
    let text = text.prints("payloom expect oc --order C --amount 5.00 --currency USD").stdout;
    assert!(text.find("24.00 USD").unwrap() < text.find("A (row 2)").unwrap(), "{text}");

    for _ in 0..2 {
        shop.run(&format!("{RECONCILE} --apply")).exits(4).prints("payloom review --order B");
        assert_eq!(shop.column("events", "type"), "payment_succeeded refunded review_opened");
    }
    shop.run("orders --order A").exits(0).prints("day.csv");
    assert_eq!(shop.column("differences", "order_id"), "B C");
}

#[test]
fn what_is_left_is_counted_until_it_is_decided_or_dismissed() {
    let shop = shop_with(
        &["B"],
        "B,payment,succeeded,9,USD,,\nC,payment,succeeded,5,USD,,\nD,payment,succeeded,6,USD,,\n",
    );
    shop.run(&format!("{RECONCILE} --apply")).exits(4).hint("differences");
    shop.run("check").exits(0).prints("differences 3").hint("differences");
    let (_listen, addr) = shop.listen("");
    let health: Value = serde_json::from_str(&request(&addr, "GET", "/health", "").1).unwrap();
    assert_eq!(health["differences"], 3);
    assert_eq!(health.get("statement_error"), Some(&Value::Null));

    let left = shop.json("differences");
    let id = |order: &str| &left.iter().find(|it| it["order_id"] == order).unwrap()["id"];
    let dismiss = |what: &str| shop.run(&format!("differences dismiss {what} --reason other"));
    dismiss(&id("B").to_string()).exits(1).says("is about an order");
    dismiss(&id("C").to_string()).exits(0);
    let rest = dismiss("--all --json").exits(0).objects();
    assert_eq!(rest, [json!({ "id": id("D"), "resolution": "decided" })]);
    shop.json(&format!("review accept {} --reason fine", shop.first("review")["id"]));
    shop.run("differences").exits(0).says("No differences.");
    shop.run(RECONCILE).exits(0).prints("2 differences, 0 left.");
}

#[test]
fn a_bad_last_row_applies_nothing() {
    let shop = shop_with(&["A"], "A,payment,succeeded,10,USD,,\nB,payment,succeeded,ten,USD,,\n");
    shop.run(&format!("{RECONCILE} --apply")).exits(2).says("day.csv: row 3, column \"amount\"");
    assert_eq!(shop.order("A")["status"], "pending");
    shop.run("reconcile oc --file none.csv").exits(2).says("none.csv");
}

#[test]
fn the_table_for_unknown_columns_can_be_pasted() {
    let shop = shop_with(&["A"], "");
    shop.write("day.csv", "Merchant Order,Paid\nA,10.00\n");
    let refusal = shop.run(RECONCILE).exits(2).says("\"Merchant Order\", \"Paid\"").stderr;
    let table = &refusal[refusal.find("\n[statements.oc]\n").unwrap()..];
    shop.write("payloom.toml", &(shop.read("payloom.toml") + table));
    shop.run(&format!("{RECONCILE} --apply")).exits(0);
    assert_eq!(shop.order("A")["status"], "succeeded");
}

#[test]
fn a_date_is_a_whole_day_in_the_statements_zone() {
    let shop = shop_with(&["A"], "");
    let period = |words: &str| {
        let (_, summary) = outcome(&shop.run(&format!("{RECONCILE} {words} --json")).exits(0));
        format!("{} {}", summary["from"], summary["to"]).replace('"', "")
    };
    assert_eq!(period("--date 2025-03-09"), "2025-03-09T00:00:00Z 2025-03-10T00:00:00Z");
    let month = "--from 2025-03-01 --to 2025-03-31";
    assert_eq!(period(month), "2025-03-01T00:00:00Z 2025-04-01T00:00:00Z");
    let zoned = "\n[statements.oc]\ntime_zone = 'America/New_York'\n";
    shop.write("payloom.toml", &(shop.read("payloom.toml") + zoned));
    // The clocks went forward that day.
    assert_eq!(period("--date 2025-03-09"), "2025-03-09T05:00:00Z 2025-03-10T04:00:00Z");
    let hours = "--from 2025-03-01T01:00:00Z --to 2025-03-01T09:00:00Z";
    assert_eq!(period(hours), "2025-03-01T01:00:00Z 2025-03-01T09:00:00Z");
    shop.run(&format!("{RECONCILE} --from 2025-03-02 --to 2025-03-01")).exits(2).says("before");
    shop.run(&format!("{RECONCILE} --date 2999-01-01")).exits(2).says("has not begun");
    shop.configure("America/New_York", "New York");
    shop.run("check").exits(2).prints("statements.oc.time_zone");
}

#[test]
fn an_order_that_the_statement_lacks_is_reversed_only_by_a_person() {
    let shop = shop_with(&["A"], "");
    shop.write("old.csv", "order_id,amount,time\nA,10,2025-03-09T12:00:00Z\n");
    shop.json("reconcile oc --file old.csv --apply");
    shop.run(RECONCILE).exits(0).prints("not looked for");
    let ran = shop.run(&format!("{RECONCILE} --date 2025-03-09 --apply --json")).exits(4);
    assert_eq!(outcome(&ran).0, ["not_in_statement A null in_review"]);
    shop.run("orders --order A").exits(0).prints("the statement lacks this order");
    shop.run("review").exits(0).says("reverse the order");
    shop.json(&format!("review accept {} --reason never", shop.first("review")["id"]));
    assert_eq!(shop.order("A")["status"], "reversed");
}

#[test]
fn a_statement_comes_from_the_providers_call_or_the_sandboxs_file() {
    let shop = Shop::with_ledger().and_cards();
    shop.json("pay cards --amount 100 --currency USD --order A");
    let before = Timestamp::now();
    shop.sandbox.payment("cards", "A").settle().unwrap();
    for at in [before, Timestamp::now()] {
        shop.json(&format!("reconcile cards --date {} --apply", at.strftime("%F")));
    }
    assert_eq!(shop.order("A")["status"], "succeeded");

    let refusal = shop.run("reconcile wallets --date 2025-03-09").exits(2).says("no call");
    refusal.hint("reconcile wallets --file statement.csv --date 2025-03-09");
    shop.json(&format!("{PAY} B"));
    shop.sandbox.payment("wallets", "B").settle().unwrap();
    let addr = shop.sandbox.url().trim_start_matches("http://");
    let statement = |name| shop.run(&format!("sandbox statement {name} --addr {addr}"));
    statement("nobody").exits(1).says("nobody");
    shop.write("day.csv", &statement("wallets").exits(0).stdout);
    shop.run("reconcile wallets --file day.csv --apply").exits(0).prints("1 difference, 0 left.");
}

#[test]
fn a_long_report_is_whole_and_a_closed_pipe_cuts_no_apply_short() {
    let mut lines = String::new();
    (0..5000).for_each(|n| writeln!(lines, "X{n},payment,succeeded,1,USD,,").unwrap());
    let shop = shop_with(&["A"], &(lines + "A,payment,succeeded,10,USD,,\n"));
    let report = shop.run(RECONCILE).exits(4).stdout;
    assert_eq!(report.matches(": not in the ledger\n").count(), 5000);

    let mut child = shop.command(&format!("{RECONCILE} --apply --json")).spawn().unwrap();
    drop(child.stdout.take());
    Ran::from(child.wait_with_output().unwrap()).exits(4);
    assert_eq!(shop.order("A")["status"], "succeeded");
}

#[test]
fn a_files_text_stays_text() {
    let shop = shop_with(&["A"], "\"a\u{1b}[2J\n\u{202e}b\",payment,succeeded,1,USD,,\n");
    for words in [RECONCILE, &format!("{RECONCILE} --apply"), "differences"] {
        let ran = shop.run(words).prints(r"a\u001b[2J\n\u202eb");
        ran.hides("\u{1b}").hides("\u{202e}");
    }
}
