//! `refund`, `capture` and `cancel`, with the ledger and without.

use payloom::sandbox::Fault;

use crate::{
    program::Ran,
    shop::{PAY, Shop, money},
};

const CHARGE: &str = "pay cards --amount 100 --currency USD --order";

/// Each with the words that name a payment's provider there.
fn shops() -> [(Shop, &'static str); 2] {
    [(Shop::with_ledger().and_cards(), ""), (Shop::new().and_cards(), "cards")]
}

fn complete(shop: &Shop, id: &str, options: &str) {
    shop.json(&format!("{CHARGE} {id} {options}"));
    shop.sandbox.payment("cards", id).settle().unwrap();
    shop.json(&format!("status cards --order {id}"));
}

#[test]
fn a_refund_is_sent_once_and_never_for_more_than_remains() {
    for (shop, name) in shops() {
        let refund = |words: &str| shop.run(&format!("refund {name} --order A {words}"));
        complete(&shop, "A", "");
        let part = "--refund-id R1 --amount 30 --currency USD";
        refund(part).exits(2).says("--yes");
        assert_eq!(shop.sandbox.refunds().len(), 0);

        let [made] = refund(&format!("{part} --yes --json")).exits(0).objects().try_into().unwrap();
        let fields = ["order_id", "refund_id", "status"].map(|field| &made[field]);
        assert_eq!(
            (fields, &made["amount"]),
            (["A", "R1", "succeeded"].map(Into::into).each_ref(), &money("30.00", "USD"))
        );
        refund(part).exits(0).says("nothing was sent");
        refund("--refund-id R1 --amount 31 --currency USD --yes").exits(1).says("30.00 USD");
        refund("--refund-id R2 --amount 71 --currency USD").exits(2).says("only 70.00 USD");
        refund("--refund-id R2 --amount 1 --currency EUR").exits(2).says("70.00 USD");
        for _ in 0..2 {
            refund("--refund-id R2 --yes").exits(0).prints("70.00 USD");
        }
        refund("--refund-id R3 --yes").exits(1).says("0.00 USD remains");
        assert_eq!(shop.sandbox.refunds().len(), 2);
        shop.run("status cards --order A").exits(0).prints("R2").prints("100.00 USD");
    }
}

#[test]
fn an_unknown_refund_exits_3_and_its_repeat_is_safe() {
    for (shop, name) in shops() {
        complete(&shop, "A", "");
        let refund = format!("refund {name} --order A --refund-id R1 --yes");
        shop.sandbox.inject("cards", Fault::lose_request().on("refunds").times(20)).unwrap();
        let ran = shop.run(&refund).exits(3).says("the outcome of refund R1 of A is unknown");
        ran.says("Do not use a new refund id").hint("status");
        shop.sandbox.clear_faults();
        shop.run(&refund).exits(0).prints("succeeded");

        shop.sandbox.payment("cards", "A").fail_refund("R1").unwrap();
        shop.json("status cards --order A");
        shop.run(&refund).exits(1).says("use a new refund id");
        assert_eq!(shop.sandbox.refunds().len(), 1);
    }
}

#[test]
fn a_hold_is_captured_or_cancelled_and_a_payment_is_not_cancelled() {
    for (shop, name) in shops() {
        for id in ["A", "B"] {
            complete(&shop, id, "--capture manual");
        }
        shop.run("status cards --order A").prints("authorized").prints("Held until");
        shop.run(&format!("refund {name} --order A --refund-id R --yes"))
            .exits(1)
            .says("authorized");
        let paid = shop.json(&format!("capture {name} --order A --amount 60 --currency USD"));
        assert_eq!(paid[0]["paid_amount"], money("60.00", "USD"));
        shop.run(&format!("cancel {name} --order A")).exits(1).says("A was not cancelled");
        shop.run(&format!("cancel {name} --order B")).exits(0).prints("cancelled");
        shop.run(&format!("capture {name} --order B")).exits(1).says("only an authorized");
    }
}

#[cfg(unix)]
#[test]
fn the_hints_lead_from_a_hold_to_its_refund() {
    let shop = Shop::with_ledger().and_cards();
    complete(&shop, "A", "--capture manual");
    shop.run("orders --order A").hint("capture --order A --amount 100.00");
    shop.sandbox.inject("cards", Fault::lose_request().on("capture").times(20)).unwrap();
    let unknown = shop.run("capture --order A --amount 60 --currency USD").exits(3);
    shop.sandbox.clear_faults();
    let status = Ran::of(&mut shop.shell(unknown.hint("status"))).exits(3);
    Ran::of(&mut shop.shell(status.hint("capture"))).exits(0);
    let refund = format!("{} --yes --by ana", shop.run("orders --order A").hint("refund"));
    Ran::of(&mut shop.shell(&refund)).exits(0);
    assert_eq!(shop.sandbox.payment("cards", "A").record().unwrap().refunded_amount, "60.00");
    shop.run("orders --order A").prints("Refunds").prints("ana");
}

#[test]
fn a_payment_at_the_wrong_place_is_left_alone() {
    let shop = Shop::with_ledger().and_cards();
    shop.json(&format!("{PAY} W"));
    shop.json(&format!("{CHARGE} outside --no-ledger"));
    shop.run("cancel cards --order W").exits(2).says("W is at wallets");
    shop.run("cancel --order W").exits(2).says("cancelling payments");
    shop.run("refund --order W --refund-id R").exits(2).says("record it");
    shop.run("cancel cards --order outside").exits(1).says("--no-ledger");
    shop.run("cancel cards --order outside --no-ledger").exits(0);
    shop.run(&format!("{PAY} X --capture manual")).exits(2).says("manual capture");
    shop.run("pay wallets --order X --amount 100 --currency PHP").exits(2).says("--method");
}

#[test]
fn a_checkout_payment_can_be_registered_by_its_intent() {
    let shop = Shop::new().and_cards();
    complete(&shop, "A", "");
    let event: serde_json::Value =
        serde_json::from_str(shop.sandbox.payment("cards", "A").signed_callback().unwrap().body())
            .unwrap();
    let intent = event["data"]["object"]["payment_intent"].as_str().unwrap();
    shop.json(&format!(
        "expect cards --order A --amount 100 --currency USD --provider-ref {intent}"
    ));
    assert_eq!(shop.json("status --order A")[0]["status"], "succeeded");
}

#[test]
fn only_pay_shows_a_client_secret() {
    let shop = Shop::with_ledger().and_cards();
    let made = shop.json(&format!("{CHARGE} A --method intent"));
    let secret = made[0]["client_secret"].as_str().unwrap();
    let again = shop.run(&format!("{CHARGE} A --method intent --verbose")).prints(secret);
    assert!(!again.stderr.contains(secret));
    for words in ["orders --order A", "status --order A -v", "status cards --order A --no-ledger"] {
        shop.run(&format!("{words} --json")).exits(0).hides(secret);
    }
}

#[test]
fn check_sign_and_verify_work_for_stripe() {
    let shop = Shop::new().and_cards();
    shop.run("check cards").exits(0).prints("test mode");
    complete(&shop, "A", "--method intent");
    let body = shop.sandbox.payment("cards", "A").signed_callback().unwrap().body().to_owned();
    let header = shop.pipe("sign cards", &body).exits(0).stdout;
    let verify =
        format!("verify cards --explain -H Stripe-Signature:{}", header.lines().next().unwrap());
    shop.pipe(&verify, &body).exits(0).prints("succeeded").hides("whsec_sandbox");
    shop.pipe(&verify, format!("{body}\n")).exits(1).prints("a newline was added");
}
