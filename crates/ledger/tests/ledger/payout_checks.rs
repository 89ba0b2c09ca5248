//! A provider asks whether a payout is ours before it pays.

use payloom_core::{CallbackRequest, ErrorKind, Money, Outcome, Payee, PayoutRequest};
use payloom_ledger::Disposition;

use crate::harness::*;

/// The answer to a check. The scripted provider signs its attempts `sig-1`, `sig-2` and so on.
pub(crate) async fn answer(shop: &Shop, provider: &str, claims: [&str; 3]) -> String {
    let body = claims.join(" ");
    let request = CallbackRequest::from_pairs([("check", "1")], body.as_bytes());
    let received = shop.ledger.receive(provider, &request).await.unwrap();
    let approved = received.disposition == Disposition::PayoutApproved;
    assert_eq!(received.acknowledgement.body() == "yes", approved);
    received.acknowledgement.body().to_owned()
}

pub(crate) async fn only_what_was_sent_is_approved(shop: Shop) {
    shop.pay_out("wallets", "W").await.unwrap();
    shop.pay_out("wallets", "X").await.unwrap();
    shop.pay("wallets", "A").await.unwrap();
    let before = shop.history("W").await;

    let other_process = shop.open().await;
    assert_eq!(answer(&other_process, "wallets", ["W", "0012345", "sig-1"]).await, "yes");
    for (provider, claims) in [
        ("wallets", ["W", "12345", "sig-1"]),
        ("wallets", ["W", "0012345", "sig-2"]),
        ("wallets", ["W", "0012345s", "ig-1"]),
        ("wallets", ["A", "0012345", "sig-1"]),
        ("wallets", ["nobody's", "0012345", "sig-1"]),
        ("wallets", ["W\0", "0012345", "sig-1"]),
        ("oc", ["W", "0012345", "sig-1"]),
    ] {
        assert_eq!(answer(&shop, provider, claims).await, "no", "{provider} {claims:?}");
    }
    assert_eq!(shop.history("W").await, before);
    assert_eq!(shop.ledger.kept_callbacks().into_vec().await.unwrap(), []);
}

pub(crate) async fn check_is_approved_before_the_reply_and_after_a_lost_one(shop: Shop) {
    shop.wallets.inject(Fault::LoseReply);
    shop.pay_out("wallets", "W").await.unwrap_err();
    assert_eq!(answer(&shop, "wallets", ["W", "0012345", "sig-1"]).await, "yes");

    shop.wallets.creates.shut();
    let repeat = shop.clone();
    let repeat = tokio::spawn(async move { repeat.pay_out("wallets", "W").await });
    until(async || shop.wallets.creates.arrivals() == 2).await;
    for signature in ["sig-1", "sig-2"] {
        assert_eq!(answer(&shop, "wallets", ["W", "0012345", signature]).await, "yes");
    }
    shop.wallets.creates.open();
    repeat.await.unwrap().unwrap();
}

pub(crate) async fn payout_that_was_given_up_or_corrected_is_rejected(shop: Shop) {
    shop.wallets.inject(Fault::LoseRequest);
    shop.pay_out("wallets", "W").await.unwrap_err();
    shop.ledger.force_failed("W", "paid in cash").await.unwrap();
    assert_eq!(answer(&shop, "wallets", ["W", "0012345", "sig-1"]).await, "no");

    shop.wallets.inject(Fault::Refuse);
    shop.pay_out("wallets", "X").await.unwrap_err();
    assert_eq!(answer(&shop, "wallets", ["X", "0012345", "sig-2"]).await, "no");
    let less = Money::parse("10", "PHP").unwrap();
    let corrected = PayoutRequest::new("X", less, "bank", Payee::new("0012345")).unwrap();
    shop.ledger.create_payout("wallets", &corrected).await.unwrap();
    assert_eq!(answer(&shop, "wallets", ["X", "0012345", "sig-2"]).await, "no");
    assert_eq!(answer(&shop, "wallets", ["X", "0012345", "sig-3"]).await, "yes");
}

pub(crate) async fn attempts_at_an_unknown_payout_are_bounded(shop: Shop) {
    for _ in 0..260 {
        shop.wallets.inject(Fault::LoseRequest);
        let error = shop.pay_out("wallets", "W").await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Unavailable, Outcome::Unknown));
    }
    assert_eq!(shop.wallets.creates.arrivals(), 256);
    assert_eq!(answer(&shop, "wallets", ["W", "0012345", "sig-1"]).await, "yes");
}
