//! An order is recorded before it is sent, and made at most once.

use std::time::Duration;

use futures_util::future::join_all;
use payloom_core::{Direction, ErrorKind, Money, Outcome, Payee, PaymentRequest, PayoutRequest};
use payloom_ledger::{Expectation, OrderStatus};

use crate::harness::*;

pub(crate) async fn order_is_committed_before_its_create_is_sent(shop: Shop) {
    shop.wallets.creates.shut();
    let (created, ()) = tokio::join!(shop.pay("wallets", "A"), async {
        until(async || shop.wallets.creates.arrivals() == 1).await;
        assert_eq!(shop.db.texts("SELECT status FROM payloom_orders").await, ["unknown"]);
        shop.wallets.creates.open();
    });
    assert_eq!(created.unwrap().status, OrderStatus::Pending);
}

pub(crate) async fn repeat_returns_the_stored_order_and_link(shop: Shop) {
    let first = shop.pay("exchange", "A").await.unwrap();
    assert_eq!(first.next_steps.link.as_deref(), Some("https://pay.example/A"));
    assert_eq!(shop.open().await.pay("exchange", "A").await.unwrap(), first);
    assert_eq!(shop.exchange.creates.arrivals(), 1);
}

pub(crate) async fn same_id_with_other_content_is_a_conflict(shop: Shop) {
    shop.pay_out("wallets", "W").await.unwrap();
    let to = |amount, account| {
        let payee = Payee::new(account).with_name("Li Wei");
        PayoutRequest::new("W", php(amount), "bank", payee).unwrap()
    };
    for refused in [
        shop.ledger.create_payout("wallets", &to("101", "0012345")).await,
        shop.ledger.create_payout("wallets", &to("100", "12345")).await,
        shop.ledger.create_payout("exchange", &to("101", "0012345")).await,
        shop.pay("wallets", "W").await,
        shop.ledger.expect("oc", &Expectation::payout("W", php("100")).unwrap()).await,
    ] {
        let error = refused.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::NotApplied));
    }
    shop.ledger.create_payout("wallets", &to("100.00", "0012345")).await.unwrap();
    assert_eq!((shop.wallets.creates.arrivals(), shop.exchange.creates.arrivals()), (1, 0));
}

pub(crate) async fn conflict_with_what_may_be_the_same_payout_is_not_a_refusal(shop: Shop) {
    shop.wallets.inject(Fault::Refuse);
    shop.wallets.inject(Fault::LoseReply);
    for (id, outcome) in [
        ("refused", Outcome::NotApplied),
        ("unknown", Outcome::Unknown),
        ("pending", Outcome::Unknown),
    ] {
        let _ = shop.pay_out("wallets", id).await;
        let error = shop.pay_out("exchange", id).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, outcome), "{id}");
        assert!(!error.is_retryable());
    }
    let retouched = payout("pending").with_extra("tried_at", "noon");
    let error = shop.ledger.create_payout("wallets", &retouched).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::Unknown));
    shop.tell("wallets", shop.wallets.pay("pending")).await;
    shop.advance(1);
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 1);
    assert_eq!(shop.pay_out("wallets", "pending").await.unwrap_err().outcome(), Outcome::Unknown);
    assert_eq!(shop.exchange.creates.arrivals(), 0);
}

pub(crate) async fn racing_processes_make_one_payout(shop: Shop) {
    let shops = [shop.open().await, shop.open().await, shop.clone()];
    let ids = ["W1", "W2", "W3", "W4", "W5"];
    let calls = shops.iter().cycle().zip(ids.iter().cycle()).take(45);
    for created in join_all(calls.map(|(shop, id)| shop.pay_out("exchange", id))).await {
        assert_eq!(created.unwrap().status, OrderStatus::Pending);
    }
    assert_eq!(ids.map(|id| shop.exchange.made(id)), [1; 5]);
}

pub(crate) async fn lost_reply_does_not_pay_twice(shop: Shop) {
    shop.exchange.inject(Fault::LoseReply);
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap_err().outcome(), Outcome::Unknown);
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap().status, OrderStatus::Pending);
    assert_eq!(shop.exchange.made("W"), 1);
}

pub(crate) async fn lost_request_fails_only_once_it_is_stale(shop: Shop) {
    let _workers = shop.work();
    shop.exchange.inject(Fault::LoseRequest);
    shop.pay_out("exchange", "W").await.unwrap_err();
    shop.poll_after(10 * MINUTE - 1).await;
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap_err().outcome(), Outcome::Unknown);
    assert_eq!(shop.story("W").await, NOTHING);

    shop.poll_after(1).await;
    shop.poll_after(CONFIRM - 1).await;
    assert_eq!(shop.story("W").await, NOTHING, "one answer may be a slip");
    shop.poll_after(1).await;
    assert_eq!(shop.story("W").await, ["payout_failed"]);
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap().status, OrderStatus::Failed);
    assert_eq!(shop.exchange.creates.arrivals(), 1);
}

pub(crate) async fn request_that_arrives_late_is_found(shop: Shop) {
    let _workers = shop.work();
    shop.exchange.inject(Fault::LoseRequest);
    shop.pay_out("exchange", "W").await.unwrap_err();
    shop.poll_after(299).await;
    shop.exchange.make(Direction::Payout, "W", php("100"));
    shop.exchange.pay("W");
    shop.poll_after(10 * MINUTE).await;
    assert_eq!(shop.story("W").await, ["payout_succeeded"]);
}

pub(crate) async fn not_found_that_was_asked_too_early_proves_nothing(shop: Shop) {
    shop.exchange.inject(Fault::LoseRequest);
    shop.pay_out("exchange", "W").await.unwrap_err();
    shop.exchange.queries.shut();
    let (refreshed, ()) = tokio::join!(shop.ledger.refresh("W"), async {
        until(async || shop.exchange.queries.arrivals() == 1).await;
        shop.advance(DAY);
        shop.exchange.queries.open();
    });
    assert_eq!(refreshed.unwrap().status, OrderStatus::Unknown);
}

pub(crate) async fn refusal_after_an_unknown_outcome_stays_unknown(shop: Shop) {
    shop.wallets.inject(Fault::LoseReply);
    shop.wallets.inject(Fault::Refuse);
    for _ in 0..2 {
        assert_eq!(shop.pay_out("wallets", "W").await.unwrap_err().outcome(), Outcome::Unknown);
    }
    assert_eq!(shop.wallets.creates.arrivals(), 2);
    assert_eq!(shop.order("W").await.status, OrderStatus::Unknown);
}

pub(crate) async fn create_is_repeated_for_no_longer_than_an_hour(shop: Shop) {
    for _ in 0..3 {
        shop.wallets.inject(Fault::LoseReply);
    }
    shop.pay_out("wallets", "W").await.unwrap_err();
    shop.advance(59 * MINUTE);
    shop.pay_out("wallets", "W").await.unwrap_err();
    shop.advance(MINUTE);
    assert_eq!(shop.pay_out("wallets", "W").await.unwrap().status, OrderStatus::Pending);
    assert_eq!((shop.wallets.creates.arrivals(), shop.wallets.queries.arrivals()), (2, 1));
}

pub(crate) async fn refused_order_can_be_sent_again(shop: Shop) {
    shop.exchange.inject(Fault::Refuse);
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap_err().outcome(), Outcome::NotApplied);
    assert_eq!(shop.order("W").await.status, OrderStatus::Refused);
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap().status, OrderStatus::Pending);
    assert_eq!((shop.exchange.made("W"), shop.story("W").await.len()), (1, 0));
}

pub(crate) async fn refused_order_can_be_corrected_once_and_for_all(shop: Shop) {
    shop.exchange.inject(Fault::Refuse);
    shop.pay_out("exchange", "W").await.unwrap_err();
    let corrected = PayoutRequest::new("W", php("8.2"), "bank", Payee::new("777")).unwrap();
    let order = shop.ledger.create_payout("exchange", &corrected).await.unwrap();
    assert_eq!((order.amount, order.payee.unwrap().account()), (php("8.2"), "777"));
    assert_eq!(shop.db.texts("SELECT amount FROM payloom_orders").await, ["8.2"]);
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(shop.exchange.made("W"), 1);
}

pub(crate) async fn create_cut_off_by_a_crash_is_found_and_not_sent_again(shop: Shop) {
    let next = shop.open_with(|settings| settings.create_wait = Duration::from_millis(1)).await;
    shop.exchange.creates.shut();
    tokio::select! {
        _ = shop.pay_out("exchange", "W") => panic!("no reply was sent"),
        () = until(async || shop.exchange.creates.arrivals() == 1) => {}
    }
    assert_eq!(next.pay_out("exchange", "W").await.unwrap().status, OrderStatus::Pending);
    assert_eq!(shop.exchange.made("W"), 1);
}

pub(crate) async fn amounts_and_accounts_are_stored_exactly(shop: Shop) {
    let amounts =
        ["0.000000000000000001", "8.2", "9007199254740993.01", "79228162514264337593543950335"];
    for amount in amounts {
        let money = Money::parse(amount, "USDT").unwrap();
        let request = PaymentRequest::new(amount, money, "trc20").unwrap();
        shop.ledger.create_payment("wallets", &request).await.unwrap();
        shop.tell("wallets", shop.wallets.pay(amount)).await;
        assert_eq!(shop.order(amount).await.paid_amount, Some(money));
        assert_eq!(shop.events(amount).await[0].amount, money);
    }
    assert_eq!(shop.db.texts("SELECT amount FROM payloom_orders ORDER BY id").await, amounts);
    shop.pay_out("wallets", "W").await.unwrap();
    assert_eq!(shop.order("W").await.payee.unwrap().account(), "0012345");
}

pub(crate) async fn call_that_cannot_work_records_nothing(shop: Shop) {
    assert_eq!(shop.pay("oc", "A").await.unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(shop.pay("nobody", "A").await.unwrap_err().kind(), ErrorKind::NotFound);
    let sold_payout = Expectation::payout("A", php("1")).unwrap().with_sale(sale());
    let error = shop.ledger.expect("oc", &sold_payout).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidRequest);
    assert_eq!(shop.db.count("payloom_orders").await, 0);
}
