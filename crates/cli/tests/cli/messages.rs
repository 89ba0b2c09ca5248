//! What a command says when the user repeats it, slips, or cannot be told the outcome.

use payloom::sandbox::Fault;

use crate::shop::{EXPECT, PAY, PAYOUT, Shop, money};

#[test]
fn a_repeated_create_says_that_nothing_was_sent() {
    let shop = Shop::with_ledger();
    shop.run(&format!("{PAYOUT} W --yes")).exits(0).hides("nothing was sent");
    shop.sandbox.payout("wallets", "W").settle().unwrap();
    shop.json("status --order W");
    for options in ["", "--yes", "--json", "--yes --no-ledger"] {
        let repeat = shop.run(&format!("{PAYOUT} W {options}")).exits(0).hides("Send");
        repeat.prints("succeeded").says("nothing was sent");
    }
    let other = shop.run(&format!("{} W", PAYOUT.replace("50", "70"))).exits(1);
    assert_eq!(other.hint("orders"), "payloom orders --order W");
    shop.run(&format!("{PAYOUT} W-2")).exits(2).says("--yes");
    assert_eq!(shop.sandbox.orders().len(), 1);

    shop.run(&format!("{PAY} A")).exits(0).hides("nothing new");
    shop.run(&format!("{PAY} A")).exits(0).says("nothing new was made");
}

#[test]
fn a_payout_whose_reply_was_lost_is_not_called_a_repeat() {
    let shop = Shop::new();
    shop.sandbox.inject("wallets", Fault::lose_reply().on("payout/create")).unwrap();
    shop.run(&format!("{PAYOUT} W --yes")).exits(0).hides("nothing was sent");
}

#[test]
fn a_payout_that_was_refused_is_confirmed_again() {
    let shop = Shop::with_ledger();
    shop.sandbox.set_balance("wallets", "PHP", "1").unwrap();
    shop.run(&format!("{PAYOUT} W --yes")).exits(1);
    shop.sandbox.set_balance("wallets", "PHP", "100").unwrap();
    shop.run(&format!("{PAYOUT} W")).exits(2).says("--yes");
    shop.run(&format!("{PAYOUT} W --yes")).exits(0).hides("nothing was sent");
}

#[test]
fn an_unknown_outcome_is_told_from_its_start_with_one_thing_to_do() {
    for shop in [Shop::new(), Shop::with_ledger()] {
        shop.configure("country = \"PH\"", "country = \"PH\"\nmax_attempts = 1");
        shop.sandbox.inject("wallets", Fault::reply(502, "down").times(100)).unwrap();
        let ran = shop.run(&format!("{PAYOUT} W --yes")).exits(3).hides("Repeat");
        let [opening, cause, rest @ ..] = &ran.stderr.lines().collect::<Vec<_>>()[..] else {
            panic!("{ran:#?}")
        };
        assert_eq!(
            *opening,
            "error: the outcome of payout W (50.00 PHP through wallets) is unknown."
        );
        assert!(
            cause.starts_with("Cause: ") && cause.contains("create was not confirmed: "),
            "{cause}"
        );
        assert!(cause.ends_with(r#"(HTTP 502, "down")."#), "{cause}");
        assert_eq!(
            rest,
            [
                "Do not use a new order id, which could pay twice.",
                "Ask where it stands:",
                "  payloom status wallets --order W --payout"
            ]
        );
    }
}

#[test]
fn a_payout_that_met_a_damaged_ledger_is_led_back_to_its_own_order_id() {
    let shop = Shop::new();
    shop.write("payloom.db", &"not a database\n".repeat(100));
    let ran = shop.run(&format!("{PAYOUT} W --yes")).exits(3);
    let ran = ran.says("error: this call did not send payout W").says("restore it from a backup");
    std::fs::remove_file(shop.path("payloom.db")).unwrap();
    let status = ran.hint("status").strip_prefix("payloom").unwrap();
    shop.run(status).exits(1).says("repeat it under the same order id");
}

#[test]
fn a_report_whose_reply_was_lost_says_to_repeat_it() {
    let shop = Shop::new();
    shop.sandbox.inject("creators", Fault::lose_reply().times(100)).unwrap();
    shop.run("report creators paid --order A --amount 1 --currency USD --click-id C")
        .exits(3)
        .says("error: creators may or may not have taken the `paid` report of A.\nCause: ")
        .says("Run the same command again");
}

#[test]
fn an_error_names_the_flag_and_json_keeps_the_field() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{EXPECT} A"));
    let payout = "payout exchange --order X --amount 50 --currency CNY --method bank --yes";
    let refund = "orders record-refund --order A --amount 1 --currency USD";
    for (words, flag, field) in [
        (format!("{PAY}="), "--order is empty", "order_id"),
        (format!("{payout} --account="), "--account is empty", "payee.account"),
        (format!("{payout} --account 1"), "--name is needed", "payee.name"),
        (format!("{payout} --account 1 --bank-code B"), "--bank-code cannot", "payee.bank_code"),
        (format!("{PAY} B").replace("100.50", "1,5"), "--amount ", "amount"),
        (format!("{EXPECT} B --provider-ref="), "--provider-ref is empty", "provider_ref"),
        (format!("{refund} --refund-id="), "--refund-id is empty", "refund_id"),
        ("review accept 1 --reason=".to_owned(), "--reason is empty", "reason"),
        ("sign wallets --timestamp 1".to_owned(), "--timestamp is not signed", "timestamp"),
    ] {
        shop.pipe(&words, "{}").exits(2).says(&format!("error: {flag}"));
        assert_eq!(shop.pipe(&format!("{words} --json"), "{}").error()["field"], field);
    }
}

#[test]
fn a_filter_that_can_match_nothing_is_named() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A --click-id C"));
    for (words, note) in [
        (
            "orders --provider walets",
            "no provider is called `walets`; try `exchange`, `oc`, `wallets`",
        ),
        ("events --provider creators --json", "no provider is called `creators`"),
        ("events --order a", "--order: the ledger has no order `a`"),
        ("review --order a", "--order: the ledger has no order `a`"),
        ("outbox --order a", "--order: the ledger has no order `a`"),
        ("outbox --target creator", "`creator` is neither a configured sink"),
        ("orders --since 1h --until 2h", "is not before --until"),
    ] {
        shop.run(words).exits(0).says(note);
    }
    shop.configure("[providers.oc]", "[providers.kiosk]");
    shop.run("orders --provider co").says("`oc`");
    for words in ["orders --provider oc", "events --provider wallets", "outbox --target creators"] {
        shop.run(words).exits(0).hides("note:");
    }
}

#[test]
fn a_refunded_order_shows_what_is_left_and_calls_nothing_net() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAY} A"));
    shop.sandbox.payment("wallets", "A").settle().unwrap();
    shop.json("status --order A");
    let refund = "orders record-refund --order A --refund-id R --amount 20 --currency PHP";
    shop.run(refund).prints("After fee").prints("Not refunded  80.50 PHP").hides("Net");
}

#[test]
fn a_decision_gives_its_order_in_json() {
    let shop = Shop::with_ledger();
    shop.json(&format!("{PAY} A"));
    shop.sandbox.payment("wallets", "A").settle_for("60").unwrap();
    shop.run("status --order A").says("payloom review --order A");
    let accept = format!("review accept {} --reason x", shop.first("review")["id"]);
    let [review] = shop.json(&accept).try_into().unwrap();
    assert_eq!([&review["status"], &review["order"]["status"]], ["accepted", "succeeded"]);
    assert_eq!(review["order"]["paid_amount"], money("60.00", "PHP"));
}

#[test]
fn a_duration_is_read_alike_in_flags_and_in_the_configuration() {
    let shop = Shop::new();
    shop.configure("country = \"PH\"", "country = \"PH\"\ntimeout = '30500ms'");
    shop.set("tick = '500ms'");
    let hours =
        [("3600000ms", 1), ("7200s", 2), ("+180m", 3), ("04h", 4), ("1d", 24), ("1h60m", 2)];
    for (length, hours) in hours {
        let order = shop.json(&format!("{EXPECT} {length} --expires {length}")).remove(0);
        let at =
            |field: &str| order[field].as_str().unwrap().parse::<payloom::Timestamp>().unwrap();
        let minutes = at("expires_at").duration_since(at("created_at")).as_mins();
        assert_eq!((minutes + 30) / 60, hours, "{length}");
    }
    shop.json("orders --since 500ms");
    shop.json("balance wallets");
    shop.run("orders --since 500").exits(2).says("30m");
}
