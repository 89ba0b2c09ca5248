//! The commands that call a provider or a sink.

use payloom::sandbox::Fault;
use serde_json::{Value, json};

use crate::{
    program::Ran,
    shop::{PAY, PAYOUT, Shop, money},
};

#[test]
fn an_order_has_the_same_fields_with_and_without_a_ledger() {
    let shop = Shop::new();
    let direct = shop.run(&format!("--json {PAY} A-1")).exits(0).objects().remove(0);
    let recorded = shop.json(&format!("--database sqlite:x.db {PAY} A-2")).remove(0);
    for (order, id) in [(&direct, "A-1"), (&recorded, "A-2")] {
        let truth = shop.sandbox.payment("wallets", id).record().unwrap();
        assert_eq!(order["order_id"], id);
        assert_eq!(order["provider_ref"], truth.provider_ref);
        assert_eq!(order["next_steps"]["link"], json!(truth.link));
        assert_eq!([&order["direction"], &order["status"]], ["payment", "pending"]);
        assert_eq!(order["amount"], money("100.50", "PHP"));
        let mut names: Vec<&str> = order.as_object().unwrap().keys().map(|key| &**key).collect();
        names.sort_unstable();
        assert_eq!(
            names.join(" "),
            "account amount capture_amount client_secret created_at direction doubt expires_at failure_reason fee \
             finished_at found in_dispute in_ledger in_review late net_amount next_steps order_id paid_amount \
             provider provider_ref raw_status refundable_amount refunded_amount refunds sale_id sink \
             status uncredited_amount updated_at"
        );
    }
}

#[test]
fn status_asks_the_provider_and_brings_the_ledger_up_to_date() {
    let shop = Shop::new();
    shop.json(&format!("{PAY} A-1 --database sqlite:payloom.db"));
    shop.sandbox.payment("wallets", "A-1").settle().unwrap();
    assert_eq!(shop.json("status wallets --order A-1 --no-ledger")[0]["status"], "succeeded");
    assert_eq!(shop.column("orders", "status"), "pending");
    assert_eq!(shop.json("status wallets --order A-1")[0]["paid_amount"], money("100.50", "PHP"));
    assert_eq!(shop.column("events", "type"), "payment_succeeded");
    assert_eq!(shop.run("status wallets --order B --json").exits(1).error()["kind"], "not_found");
    shop.run("status wallets --order A-1 --database sqlite:gone.db").exits(0).says("not used");
}

#[test]
fn wrong_values_exit_2_and_send_nothing() {
    let shop = Shop::new();
    let pay = "pay wallets --order A --currency PHP --method gcash --amount";
    for (rest, complaint) in [
        ("1,000", "1000.50"),
        ("1e3", "1000.50"),
        ("-5", "above zero"),
        ("1.00001", "never rounded"),
        ("1 --extra [1]", "JSON object"),
        (r#"1 --extra {"a":1,"a":2}"#, "repeats a key"),
        (r#"1 --extra {"a":[12345678901234567890123]}"#, "as a string"),
        ("1 --click-id C", "needs a ledger"),
    ] {
        shop.run(&format!("{pay} {rest}")).exits(2).says(complaint);
    }
    shop.run("balance walets").exits(2).says("`wallets`");
    shop.run("balance creators").exits(2).says("is a sink");
    shop.run("pay oc --order A --amount 1 --currency USD --method x").exits(2).says("expect");
    assert_eq!(shop.sandbox.request_count("wallets", "pay/create").unwrap(), 0);
    assert_eq!(shop.run("pay --json").exits(2).error()["kind"], "usage");
}

#[test]
fn a_payout_needs_yes_without_a_terminal() {
    let shop = Shop::new();
    shop.pipe(&format!("{PAYOUT} W-1"), "yes\n").exits(2).says("--yes");
    assert_eq!(shop.sandbox.orders().len(), 0);
    assert_eq!(shop.json(&format!("{PAYOUT} W-1 --yes"))[0]["direction"], "payout");
    assert_eq!(shop.sandbox.orders()[0].account.as_deref(), Some("09171234567"));
}

#[test]
#[ignore = "needs util-linux's `script`, for a terminal"]
fn on_a_terminal_a_payout_is_shown_and_sent_only_after_yes() {
    use std::{fs::File, process::Command};

    let shop = Shop::new();
    let on_terminal = |order: &str, answer: &str| {
        shop.write("answer", answer);
        let mut script = Command::new("script");
        script.args(["-qec", &format!("\"$PAYLOOM\" {PAYOUT} {order}"), "/dev/null"]);
        script.env("PAYLOOM", shop.command("").get_program()).current_dir(shop.path(""));
        Ran::of(script.stdin(File::open(shop.path("answer")).unwrap()))
    };
    for (answer, status, orders) in [("n\n", 1, 0), ("\n", 1, 0), ("y\n", 0, 1)] {
        on_terminal("W-1", answer).exits(status).prints("Send 50.00 PHP to 09171234567?");
        assert_eq!(shop.sandbox.orders().len(), orders, "after {answer:?}");
    }
    shop.json(&format!("{PAYOUT} W-2 --yes --database sqlite:books.db"));
    for repeat in ["W-1", "W-2 --database sqlite:books.db"] {
        on_terminal(repeat, "y\n").exits(0).prints("nothing was sent").hides("Send");
    }
}

#[test]
fn a_refused_or_failed_payout_exits_1() {
    let shop = Shop::new();
    shop.json(&format!("{PAYOUT} W-1 --yes"));
    shop.sandbox.payout("wallets", "W-1").fail().unwrap();
    shop.run(&format!("{PAYOUT} W-1 --yes")).exits(1).prints("failed");

    shop.sandbox.set_balance("wallets", "PHP", "1").unwrap();
    assert_eq!(shop.json("balance wallets")[1]["available"], money("1.00", "PHP"));
    let error = shop.run(&format!("{PAYOUT} W-2 --yes --json")).exits(1).error();
    assert_eq!([&error["kind"], &error["outcome"]], ["insufficient_balance", "not_applied"]);
    assert_eq!(error["next"], Value::Null);
}

#[test]
fn a_failed_payout_that_is_in_review_exits_3() {
    let shop = Shop::new();
    let _listen = shop.listen("");
    let (payout, order) = (format!("{PAYOUT} W-1 --yes"), shop.sandbox.payout("wallets", "W-1"));
    shop.json(&payout);
    order.fail().unwrap();
    shop.first("events");
    order.settle().unwrap();
    assert_eq!(shop.first("review")["kind"], "paid_after_failure");
    shop.run(&payout).exits(3).says("review").says("new order id");
}

#[test]
fn an_unknown_outcome_exits_3_with_a_status_command_that_works() {
    let shop = Shop::new();
    shop.configure("country = \"PH\"", "country = \"PH\"\nmax_attempts = 1");
    shop.write("live.toml", &shop.read("payloom.toml"));
    shop.sandbox.inject("wallets", Fault::lose_reply().times(1000)).unwrap();
    let payout = format!("--config live.toml --database sqlite:l.db {PAYOUT} W-1 --yes");
    let status = "status wallets --order W-1 --payout --config live.toml --database sqlite:l.db";
    shop.run(&payout).exits(3).says("new order id").says(&format!("  payloom {status}\n"));
    let error = shop.run(&format!("{PAYOUT} it's --yes --json")).exits(3).error();
    assert_eq!(error["outcome"], "unknown");
    assert_eq!(error["next"], r"payloom status wallets --order 'it'\''s' --payout");
    let direct = shop.run(&format!("{PAYOUT} W-2 --yes --no-ledger --json")).exits(3).error();
    assert_eq!(direct["next"], "payloom status wallets --order W-2 --payout --no-ledger");
    shop.run(status).exits(3).says("says nothing about the order");

    shop.sandbox.clear_faults();
    let order = &shop.json(status)[0];
    assert_eq!(order["provider_ref"], shop.sandbox.orders()[0].provider_ref);
}

#[cfg(unix)]
#[test]
fn interrupting_a_payout_is_an_unknown_outcome() {
    use crate::program::{PATIENCE, eventually};

    let shop = Shop::new();
    shop.sandbox.inject("wallets", Fault::delay_reply(PATIENCE).times(100)).unwrap();
    let mut payout = shop.start(&format!("{PAYOUT} W-1 --yes"));
    eventually(|| shop.sandbox.orders().pop());
    payout.child.signal("INT");
    assert_eq!(payout.child.exit_status(), Some(3));
}

#[test]
fn report_tells_the_sink_and_refuses_options_that_it_would_ignore() {
    let shop = Shop::new();
    shop.json("report creators paid --order A --amount 49900 --currency krw --click-id C");
    let refund = "report creators refund --order A --amount 9900 --currency KRW";
    shop.run(refund).exits(2).says("--refund-id");
    for _ in 0..2 {
        let order = &shop.json(&format!("{refund} --refund-id R"))[0];
        assert_eq!(order["net_amount"], money("40000", "KRW"));
    }
    shop.run("report creators cancel --order A --amount 1 --currency KRW").exits(2);
    assert_eq!(shop.column("report creators decline --order A --reason x", "status"), "declined");
    assert_eq!(shop.sandbox.sale("A").unwrap().click_id.as_deref(), Some("C"));
    shop.run("report creators cancel --order never-sold").exits(1);
}

fn with_verdict(checked: &Ran, verdict: &str) -> String {
    let lines = checked.objects().into_iter().filter(|line| line["verdict"] == verdict);
    let named = |line: Value| format!("{}/{}", line["name"], line["topic"]).replace('"', "");
    lines.map(named).collect::<Vec<_>>().join(" ")
}

#[test]
fn check_says_what_passed_failed_and_could_not_be_checked() {
    let shop = Shop::new();
    assert_eq!(
        with_verdict(&shop.run("check --json").exits(0), "not_checked"),
        "oc/reachability oc/clock oc/credentials creators/credentials"
    );
    shop.configure("sandbox-exchange-secret", "wrong-secret");
    let checked = shop.run("check --json").exits(1).hides("wrong-secret");
    assert_eq!(with_verdict(&checked, "failed"), "exchange/credentials");
    shop.sandbox.set_clock_offset(120).unwrap();
    assert_eq!(with_verdict(&shop.run("check wallets --json").exits(1), "failed"), "wallets/clock");
    assert_eq!((shop.sandbox.orders().len(), shop.sandbox.sales().len()), (0, 0));
}

#[test]
fn one_provider_needs_no_other_providers_secret() {
    let shop = Shop::new();
    shop.configure("\"sandbox-exchange-secret\"", "{ env = \"PAYLOOM_TEST_UNSET\" }");
    shop.configure("\"sandbox-creators-secret\"", "{ file = \"missing\" }");
    shop.json(&format!("{PAY} A-1 --database sqlite:payloom.db"));
    shop.json("status wallets --order A-1");
    let checked = shop.run("check --json").exits(2).prints("PAYLOOM_TEST_UNSET");
    assert_eq!(with_verdict(&checked, "failed"), "exchange/configuration creators/configuration");
    assert!(with_verdict(&checked, "passed").contains("wallets/credentials"));
    let mut with_it_set = shop.command("check exchange --json");
    let checked = Ran::of(with_it_set.env("PAYLOOM_TEST_UNSET", "sandbox-exchange-secret"));
    assert!(with_verdict(&checked.exits(0), "passed").contains("exchange/credentials"));
    shop.write("payloom.toml", "not TOML");
    assert_eq!(shop.column("orders", "order_id"), "A-1");
}
