//! Payments that are held, captured and cancelled, and those that take days.

use payloom_core::{CaptureRequest, ErrorKind, PaymentRequest};
use payloom_ledger::OrderStatus;
use payloom_sandbox::Fault;

use crate::harness::*;

fn capture(id: &str, amount: &str) -> CaptureRequest {
    CaptureRequest::new(card(id).query()).unwrap().with_amount(php(amount)).unwrap()
}

pub(crate) async fn hold_is_credited_only_for_what_is_captured(shop: Cards) {
    let _workers = shop.work();
    shop.complete(card("A").with_manual_capture()).await;
    shop.poll_for(3 * DAY).await;
    assert_eq!(shop.order("A").await.status, OrderStatus::Authorized);
    assert_eq!(shop.creators.history("A"), NOTHING);
    let error = shop.ledger.capture_payment(&capture("A", "100.01")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidRequest);

    shop.sandbox.inject("cards", Fault::lose_reply().on("capture")).unwrap();
    for _ in 0..2 {
        let order = shop.ledger.capture_payment(&capture("A", "60")).await.unwrap();
        assert_eq!(order.paid_amount, Some(php("60")));
    }
    let error = shop.ledger.capture_payment(&capture("A", "40")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conflict);
    shop.drain().await;
    assert_eq!(shop.story("A").await, ["payment_authorized", "payment_succeeded"]);
    assert_eq!(shop.creators.history("A"), ["paid 60.00 PHP CLK9"]);
}

pub(crate) async fn capture_that_never_arrived_shows_and_then_is_told(shop: Cards) {
    shop.complete(card("A").with_manual_capture()).await;
    shop.sandbox.inject("cards", Fault::lose_request().on("capture").times(20)).unwrap();
    shop.ledger.capture_payment(&capture("A", "60")).await.unwrap_err();
    let order = shop.order("A").await;
    assert_eq!((order.capture_amount, shop.health().await.in_doubt), (Some(php("60")), 1));

    let _workers = shop.work();
    shop.poll_for(HOUR).await;
    assert_eq!(shop.story("A").await, ["payment_authorized", "payment_authorized"]);
    assert_eq!((shop.order("A").await.capture_amount, shop.health().await.in_doubt), (None, 0));
}

pub(crate) async fn hold_that_lapses_or_is_released_ends_as_cancelled(shop: Cards) {
    let _workers = shop.work();
    for id in ["lapses", "released"] {
        shop.complete(card(id).with_manual_capture()).await;
    }
    shop.ledger.cancel_payment("released").await.unwrap();
    shop.sandbox.set_clock_offset(8 * DAY).unwrap();
    shop.poll_for(8 * DAY).await;
    for id in ["lapses", "released"] {
        assert_eq!(shop.order(id).await.status, OrderStatus::Cancelled);
        assert_eq!(shop.story(id).await, ["payment_authorized", "payment_failed"]);
    }
}

pub(crate) async fn cancel_that_loses_the_race_with_the_payer_ends_as_a_success(shop: Cards) {
    shop.ledger.create_payment("cards", &card("A")).await.unwrap();
    shop.truth("A").settle().unwrap();
    assert_eq!(shop.ledger.cancel_payment("A").await.unwrap().status, OrderStatus::Succeeded);
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn bank_debit_does_not_expire_by_our_clock(shop: Cards) {
    let _workers = shop.work();
    shop.ledger.create_payment("cards", &card("A")).await.unwrap();
    shop.truth("A").claim_paid().unwrap();
    shop.poll_for(5 * DAY).await;
    assert_eq!(shop.order("A").await.status, OrderStatus::Processing);
    shop.truth("A").settle().unwrap();
    shop.poll_for(DAY).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn client_secret_is_given_again_and_never_stored(shop: Cards) {
    let request = PaymentRequest::new("A", php("100"), "intent").unwrap();
    let secret = async || {
        shop.ledger.create_payment("cards", &request).await.unwrap().next_steps.client_secret
    };
    let first = secret().await.unwrap();
    assert_eq!(secret().await.unwrap(), first);
    assert_eq!(shop.order("A").await.next_steps.client_secret, None);
    assert_eq!(
        shop.db
            .count("payloom_orders WHERE personal LIKE '%secret%' OR state LIKE '%secret%'")
            .await,
        0
    );
}
