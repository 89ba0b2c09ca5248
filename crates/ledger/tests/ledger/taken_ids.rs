//! The provider already has an order under the id that the shop sends.

use payloom_core::{Direction, ErrorKind, Outcome};
use payloom_ledger::{OrderStatus, ReviewKind};

use crate::harness::*;

pub(crate) async fn payout_that_existed_before_our_first_send_opens_a_review(shop: Shop) {
    let _workers = shop.work();
    shop.wallets.make(Direction::Payout, "W", php("100"));
    let paid = shop.wallets.pay("W");
    for _ in 0..2 {
        let error = shop.pay_out("wallets", "W").await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::Unknown));
    }
    shop.tell("wallets", paid.clone()).await;
    shop.poll_for(HOUR).await;
    assert_eq!(shop.story("W").await, ["review_opened"]);

    let review = shop.only_review(ReviewKind::AlreadyExisted).await;
    shop.ledger.reject_review(review.id, "another payee").await.unwrap();
    shop.tell("wallets", paid).await;
    shop.poll_after(DAY).await;
    assert_eq!(shop.story("W").await, ["review_opened", "payout_failed"]);
    assert_eq!(shop.movements("W").await, NOTHING);
}

pub(crate) async fn payment_that_existed_earns_no_commission_until_it_is_accepted(shop: Shop) {
    shop.wallets.make(Direction::Payment, "A", php("100"));
    shop.wallets.pay("A");
    let created = shop.ledger.create_attributed_payment("wallets", &payment("A"), &sale()).await;
    assert_eq!(created.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!((shop.story("A").await, shop.outbox().await), (vec!["review_opened"], vec![]));

    let review = shop.only_review(ReviewKind::AlreadyExisted).await;
    shop.ledger.accept_review(review.id, "the same payer").await.unwrap();
    let _workers = shop.work();
    shop.drain().await;
    assert_eq!(shop.story("A").await, ["review_opened", "payment_succeeded"]);
    assert_eq!(shop.creators.history("A"), [SOLD]);
}

pub(crate) async fn order_found_after_our_own_lost_reply_opens_no_review(shop: Shop) {
    for (name, provider) in [("wallets", &shop.wallets), ("exchange", &shop.exchange)] {
        provider.inject(Fault::LoseReply);
        assert_eq!(shop.pay_out(name, name).await.unwrap_err().outcome(), Outcome::Unknown);
        provider.pay(name);
        assert_eq!(shop.pay_out(name, name).await.unwrap().status, OrderStatus::Succeeded);
        assert_eq!((shop.story(name).await, provider.made(name)), (vec!["payout_succeeded"], 1));
    }
}
