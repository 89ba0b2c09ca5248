//! Someone who has read no docs runs each command that the last one printed, in a shell.
#![cfg(unix)]

use std::{fs, ops::Deref};

use payloom::sandbox::Fault;

use crate::{
    program::{Ran, Running, eventually},
    shop::{PAY, PAYOUT, Shop, money},
};

/// An order id with all that a shell gives a meaning to, and a character that cannot be seen.
const ID: &str = "-A'1\";$(exit)&*\u{200b}\\#";
const OPTIONS: &str = "--config it's.toml --database sqlite:$books.db";

/// A shop with no default configuration or ledger, so that a hint works only if it names them.
struct Desk(Shop);

impl Desk {
    fn new(settings: &str) -> Self {
        let shop = Shop::new();
        shop.set(settings);
        shop.configure("country = \"PH\"", "country = \"PH\"\nmax_attempts = 1");
        fs::rename(shop.path("payloom.toml"), shop.path("it's.toml")).unwrap();
        Self(shop)
    }

    fn listen(&self) -> Running {
        self.0.listen(OPTIONS).0
    }

    fn types(&self, words: &str) -> Ran {
        self.run(&format!("{} {OPTIONS}", words.replace(" ID", &format!("={ID}"))))
    }

    /// Runs the command in `ran`'s hints that holds `words`.
    #[track_caller]
    fn follows(&self, ran: &Ran, words: &str) -> Ran {
        Ran::of(&mut self.shell(ran.hint(words)))
    }

    fn events(&self) -> String {
        self.column(&format!("events {OPTIONS}"), "type")
    }
}

impl Deref for Desk {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.0
    }
}

/// The reviews of a shop whose payment of 100.50 was paid with 60.
fn underpaid() -> (Desk, Ran) {
    let desk = Desk::new("");
    let listen = desk.listen();
    desk.types(&format!("{PAY} ID")).exits(0);
    desk.sandbox.payment("wallets", ID).settle_for("60").unwrap();
    let logged = listen.line_with("review_opened");
    Ran::of(&mut desk.shell(logged.split_once("to decide: ").unwrap().1)).prints("underpaid");
    let reviews = desk.follows(&desk.types("orders").exits(0), "review").exits(0);
    (desk, reviews.says("60.00 PHP was paid, and 100.50 PHP was ordered"))
}

#[test]
fn hints_lead_through_an_underpayment_that_is_accepted() {
    let (desk, reviews) = underpaid();
    let story = desk.follows(&reviews, "orders --order").exits(0).prints("underpaid");
    let decided = desk.follows(&story, "accept").exits(0).prints("accepted");
    decided.prints("Status        succeeded").prints("Paid          60.00 PHP").hides("payloom");
    assert_eq!(desk.events(), "review_opened payment_succeeded");
    desk.follows(&desk.follows(&reviews, "reject").exits(1), "review").exits(0).prints("accepted");
}

#[test]
fn hints_lead_through_an_underpayment_that_is_sent_back() {
    let (desk, reviews) = underpaid();
    let decided = desk.follows(&reviews, "reject").exits(0).prints("Status        failed");
    let listed = desk.follows(&desk.types("check").exits(0), "--uncredited").exits(0);
    assert_eq!(listed.hint("record-refund"), decided.hint("record-refund"));
    desk.follows(&decided, "record-refund").exits(0).hides("Uncredited");
    desk.types("check").exits(0).hides("warning").hides("  payloom");
    assert_eq!(desk.events(), "review_opened payment_failed");
}

#[test]
fn hints_lead_through_an_unknown_payout() {
    let desk = Desk::new("");
    desk.sandbox.inject("wallets", Fault::lose_reply().times(1000)).unwrap();
    let lost = desk.types(&format!("{PAYOUT} ID --yes")).exits(3);
    let unanswered = desk.follows(&lost, "status").exits(3);
    desk.sandbox.clear_faults();
    let under_way = desk.follows(&unanswered, "status").exits(0).says("under way");
    desk.sandbox.payout("wallets", ID).settle().unwrap();
    desk.follows(&under_way, "status").exits(0).prints("succeeded").hides("  payloom");
    assert_eq!((desk.events().as_str(), desk.sandbox.orders().len()), ("payout_succeeded", 1));
}

#[test]
fn hints_lead_through_a_payout_that_its_provider_never_answers_for() {
    let desk = Desk::new("review_after = '1ms'\npoll_min = '50ms'\npoll_max = '50ms'");
    let listen = desk.listen();
    desk.sandbox.inject("wallets", Fault::bad_gateway().times(100_000)).unwrap();
    desk.types(&format!("{PAYOUT} ID --yes")).exits(3);
    listen.line_with("review_opened");
    let reviews = desk.follows(&desk.types("events").exits(0), "review").exits(0);
    let refused = desk.follows(&reviews, "mark-failed").exits(1).says("--force");
    desk.follows(&refused, "status").exits(3);
    desk.follows(&reviews, "mark-succeeded").exits(0).prints("succeeded");
    assert_eq!(desk.events(), "review_opened payout_succeeded");
}

#[test]
fn hints_lead_through_a_refund() {
    let desk = Desk::new("");
    let listen = desk.listen();
    desk.types(&format!("{PAY} ID")).exits(0);
    let payment = desk.sandbox.payment("wallets", ID);
    payment.settle().unwrap();
    listen.line_with("payment_succeeded");
    payment.refund("20").unwrap();
    listen.line_with("refunded 20.00 PHP");

    let story = desk.types("orders --order ID").exits(0);
    desk.follows(&story, "record-refund").exits(0).prints("Refunded      100.50 PHP");
    let pasted_twice = desk.follows(&story, "record-refund").exits(0);
    let undone = desk.follows(&pasted_twice, "undo-refund").exits(0);
    undone.prints("Refunded      20.00 PHP");
    desk.follows(&desk.types("orders --order ID"), "record-refund").exits(0);

    // The provider calls back about the refund that was recorded, under an id of its own.
    payment.refund("80.50").unwrap();
    listen.line_with("review_opened");
    let story = desk.types("orders --order ID").says("one and the same");
    desk.follows(&story, "reject").exits(0).prints("Refunded      100.50 PHP");
    let order = desk.types("orders --order ID --json").objects().remove(0);
    assert_eq!(order["refunded_amount"], money("100.50", "PHP"));
}

#[test]
fn hints_lead_through_a_parked_report() {
    let desk = Desk::new("");
    let listen = desk.listen();
    desk.sandbox.inject("creators", Fault::reply(422, "unknown click")).unwrap();
    desk.types(&format!("{PAY} ID --click-id C")).exits(0);
    desk.sandbox.payment("wallets", ID).settle().unwrap();
    listen.line_with("a delivery was parked");
    eventually(|| desk.types("outbox").stdout.contains("parked").then_some(()));

    let checked = desk.types("check").exits(0).says("work waits for you");
    let ledger = checked.stdout.lines().find(|line| line.contains("parked 1")).unwrap();
    assert!(ledger.contains("warning") && !ledger.contains("passed"), "{ledger}");
    let parked = desk.follows(&checked, "outbox").exits(0).prints("unknown click");
    let story = desk.types("orders --order ID").prints("unknown click");
    assert_eq!(story.hint("discard"), parked.hint("discard"));
    let retried = desk.follows(&parked, "retry").exits(0);
    eventually(|| desk.follows(&retried, "outbox").stderr.contains("No undelivered").then_some(()));
    assert_eq!(desk.sandbox.sale(ID).unwrap().click_id.as_deref(), Some("C"));
}

#[test]
fn hints_lead_from_a_kept_callback_to_its_order() {
    let desk = Desk::new("");
    let listen = desk.listen();
    desk.types(&format!("{PAY} ID --no-ledger")).exits(0);
    desk.sandbox.payment("wallets", ID).settle().unwrap();
    listen.line_with("kept");
    let kept = desk.follows(&desk.types("events"), "orders kept").exits(0);
    desk.follows(&kept, "expect").exits(0).prints("succeeded");
}

#[test]
fn a_hint_names_the_same_postgres_ledger_and_never_its_password() {
    let shop = Shop::new();
    let hint = |url: &str, variable: &str| {
        let mut command = shop.command(&format!("status wallets --order A --database {url}"));
        Ran::of(command.env("PAYLOOM_DATABASE", variable)).hides("hunter")
    };
    // It answers, but not as PostgreSQL does.
    let at = shop.sandbox.addr();
    let plain = format!("postgres://shop@{at}/shop");
    let secret = plain.replace('@', ":hunter2@");
    assert!(hint(&plain, "").hint("status").ends_with(&format!(" --database {plain}")));
    let ran = hint(&secret, "").says("PGPASSWORD");
    assert!(ran.hint("status").ends_with(&format!(" --database {plain}")));
    for ran in [hint(&secret, &secret), hint(&format!("{plain}?password=hunter2"), "")] {
        assert!(ran.hint("status").ends_with(r#" --database "$PAYLOOM_DATABASE""#));
    }
}

#[test]
fn a_hint_keeps_a_configuration_that_overrode_the_variable() {
    let shop = Shop::new();
    let mut pay = shop.command(&format!("{PAY} A --config payloom.toml"));
    let paid = Ran::of(pay.env("PAYLOOM_CONFIG", "live.toml")).exits(0);
    Ran::of(shop.shell(paid.hint("status")).env("PAYLOOM_CONFIG", "live.toml")).exits(0);
}
