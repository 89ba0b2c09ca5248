//! Reading and mending the ledger.

use payloom::{
    Config, Money,
    ledger::{Expectation, Ledger},
    sandbox::Fault,
};

use crate::{
    program::eventually,
    shop::{EXPECT, PAY, Shop, money},
};

#[test]
fn listings_are_filtered() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A"));
    shop.json(&format!("{EXPECT} B --payout --provider-ref ref-b"));
    shop.json(&format!("{PAY} C"));
    shop.json("orders mark-succeeded --order A --reason seen");
    shop.json("orders mark-failed --order B --reason lost");
    shop.json("orders record-refund --order A --refund-id R --amount 4 --currency USD");
    for (words, ids) in [
        ("orders", "A B C"),
        ("orders --order B", "B"),
        ("orders --open", "C"),
        ("orders --status succeeded", "A"),
        ("orders --provider oc --newest-first", "B A"),
        ("orders --provider-ref ref-b", "B"),
        ("orders --direction payout", "B"),
        ("orders --since 1h --limit 2", "A B"),
        ("orders --since 2999-01-01", ""),
        ("orders --until 2020-01-01T08:00:00+08:00", ""),
        ("events", "A B A"),
        ("events --order B", "B"),
        ("events --after 1", "B A"),
        ("events --type payout_failed", "B"),
        ("events --provider wallets", ""),
    ] {
        assert_eq!(shop.column(words, "order_id"), ids, "{words}");
    }
    assert_eq!(shop.column("events --newest-first --limit 1", "type"), "refunded");
    assert_eq!(shop.column("orders mark-reversed --order A --reason back", "status"), "reversed");
    shop.run("orders --since 2026-01-01T08:00").exits(2).says("offset");
    shop.run("orders --status paid").exits(2).says("succeeded");
    shop.run("orders --provider oc prune --before 0s").exits(2).says("filters");
    shop.run("orders --order Z").exits(1);
    shop.run("orders prune --before 0s").exits(2).says("nothing was pruned");
    assert_eq!(shop.json("orders prune --yes --before 1d")[0]["orders"], 0);
}

#[test]
fn a_long_table_has_every_row_once_and_ends_quietly_at_a_closed_pipe() {
    let shop = Shop::new();
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let providers = Config::from_file(shop.path("payloom.toml")).unwrap().build().unwrap();
        let url = format!("sqlite:{}", shop.path("payloom.db").display());
        let ledger = Ledger::open(&url, providers).await.unwrap();
        let mut orders = tokio::task::JoinSet::new();
        for n in 0..1201 {
            let (ledger, amount) = (ledger.clone(), Money::parse("1", "USD").unwrap());
            let order = Expectation::payment(format!("A-{n}"), amount).unwrap();
            orders.spawn(async move { ledger.expect("oc", &order).await.unwrap() });
        }
        orders.join_all().await;
        ledger.close().await;
    });
    let table = shop.run("orders").exits(0).stdout;
    let ids: std::collections::BTreeSet<_> =
        table.lines().map(|line| line.split_whitespace().nth(1)).collect();
    assert_eq!((table.lines().count(), ids.len()), (1202, 1202));

    for words in ["orders", "orders --json", "events --follow", "completions bash", "--help"] {
        shop.json("orders mark-failed --order A-0 --reason gone");
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = crate::program::Ran::of(shop.command(words).stdout(writer));
        assert_eq!(ran.exits(0).stderr, "", "{words}");
    }
}

#[test]
fn follow_prints_old_events_and_then_new_ones() {
    let shop = Shop::new();
    for id in ["A", "B"] {
        shop.json(&format!("{EXPECT} {id}"));
    }
    shop.json("orders mark-failed --order A --reason x");
    let mut follow = shop.start("events --follow --limit 2");
    follow.line_with("payment_failed");
    shop.json("orders mark-succeeded --order B --reason x");
    follow.line_with("payment_succeeded");
    assert_eq!(follow.child.exit_status(), Some(0));
}

#[test]
fn a_review_is_accepted_or_rejected_with_a_reason() {
    let shop = Shop::new();
    let _listen = shop.listen("");
    for (id, action, status, event) in [
        ("A", "accept", "accepted", "payment_succeeded"),
        ("B", "reject", "rejected", "payment_failed"),
    ] {
        shop.json(&format!("{PAY} {id}"));
        shop.sandbox.payment("wallets", id).settle_for("90").unwrap();
        let review = shop.first("review");
        assert_eq!([&review["order_id"], &review["kind"]], [id, "underpaid"]);
        assert_eq!(review["reported"]["paid_amount"], money("90.00", "PHP"));
        shop.run("review").prints("90.00 PHP of 100.50 PHP");

        let decide = format!("review --database sqlite:payloom.db {action} {}", review["id"]);
        shop.run(&decide).exits(2).says("--reason");
        assert_eq!(shop.column(&format!("{decide} --reason agreed"), "status"), status);
        let events = shop.column(&format!("events --order {id}"), "type");
        assert_eq!(events, format!("review_opened {event}"));
    }
    assert_eq!(shop.column("review --all", "reason"), "agreed agreed");
    shop.run("review accept 99 --reason x").exits(1);
}

#[test]
fn a_parked_report_is_listed_and_retried_or_discarded() {
    let shop = Shop::new();
    let (listen, _) = shop.listen("");
    for (id, action) in [("A", "retry ID"), ("B", "discard ID"), ("C", "retry --all")] {
        shop.sandbox.inject("creators", Fault::reply(422, "unknown click")).unwrap();
        shop.json(&format!("{PAY} {id} --click-id click-{id}"));
        shop.sandbox.payment("wallets", id).settle().unwrap();
        listen.line_with("a delivery was parked");
        let item = shop.first("outbox --status parked --target creators");
        assert_eq!([&item["order_id"], &item["type"]], [id, "paid"]);
        shop.run("outbox").prints("unknown click");
        shop.json(&format!("outbox {}", action.replace("ID", &item["id"].to_string())));
        eventually(|| shop.json("outbox").is_empty().then_some(()));
    }
    let clicks: Vec<_> = shop.sandbox.sales().into_iter().flat_map(|sale| sale.click_id).collect();
    assert_eq!(clicks, ["click-A", "click-C"]);
    shop.run("outbox retry 99").exits(1);
    shop.run("orders --order B").prints("discard_parked");
    shop.run("orders --order A").hides("discard_parked");
}
