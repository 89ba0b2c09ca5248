//! Money that is not what was ordered: corrected, left uncredited, or paid twice for one sale.

use payloom_core::{Direction, ErrorKind};
use payloom_ledger::{OrderFilter, OrderStatus, ReviewKind};

use crate::harness::*;

async fn uncredited(shop: &Shop) -> Vec<String> {
    let orders = shop.ledger.orders(&OrderFilter::new().with_uncredited(true)).into_vec().await;
    let orders = orders.unwrap();
    assert_eq!(shop.health().await.uncredited_orders, orders.len() as u64);
    orders.iter().map(|it| format!("{} {}", it.order_id, it.uncredited_amount.unwrap())).collect()
}

pub(crate) async fn full_amount_after_an_accepted_underpayment_corrects_it(shop: Shop) {
    shop.expect(Direction::Payment, "told").await;
    shop.pay("wallets", "asked").await.unwrap();
    for (id, name, provider) in [("told", "oc", &shop.oc), ("asked", "wallets", &shop.wallets)] {
        shop.tell(name, provider.pay_only(id, php("90"))).await;
        let review = shop.only_review(ReviewKind::Underpaid).await;
        shop.ledger.accept_review(review.id, "close enough").await.unwrap();
        match provider.pay(id) {
            full if id == "told" => drop(shop.tell(name, full).await),
            _ => drop(shop.ledger.refresh(id).await.unwrap()),
        }
        assert_eq!(shop.order(id).await.paid_amount, Some(php("90")));

        let review = shop.only_review(ReviewKind::AmountChanged).await;
        shop.ledger.accept_review(review.id, "the rest came").await.unwrap();
        assert_eq!(shop.order(id).await.paid_amount, Some(php("100")));
        let event = shop.events(id).await.pop().unwrap();
        assert_eq!((event.kind.as_str(), event.amount), ("amount_corrected", php("10")));
        assert_eq!(shop.movements(id).await, ["payment 90.00 PHP", "correction 10.00 PHP"]);
    }
}

pub(crate) async fn rejected_underpayment_stays_on_the_order_until_it_is_returned(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    shop.tell("oc", shop.oc.pay_only("A", php("60"))).await;
    let review = shop.only_review(ReviewKind::Underpaid).await;
    shop.ledger.reject_review(review.id, "too little").await.unwrap();
    let order = shop.order("A").await;
    assert_eq!((order.status, order.paid_amount), (OrderStatus::Failed, None));
    assert_eq!(uncredited(&shop).await, ["A 60.00 PHP"]);
    shop.advance(DAY);
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 0);

    let too_much = shop.ledger.record_refund("A", "R0", php("61")).await;
    assert_eq!(too_much.unwrap_err().kind(), ErrorKind::InvalidRequest);
    shop.ledger.record_refund("A", "R1", php("20")).await.unwrap();
    assert_eq!(uncredited(&shop).await, ["A 40.00 PHP"]);
    shop.tell("oc", refund("A", "R2", "40")).await;
    assert_eq!(uncredited(&shop).await, NOTHING);
    let movements = ["payment 60.00 PHP", "refund -20.00 PHP", "refund -40.00 PHP"];
    assert_eq!(shop.movements("A").await, movements);
    assert_eq!(shop.story("A").await, ["review_opened", "payment_failed"]);
    shop.advance(1);
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 1);
}

pub(crate) async fn second_payment_of_a_credited_order_shows_as_uncredited(shop: Shop) {
    shop.sell("A").await;
    let mut second = shop.wallets.pay("A");
    second.provider_ref = Some("another".to_owned());
    shop.tell("wallets", second.clone()).await;
    let review = shop.only_review(ReviewKind::WrongReference).await;
    shop.ledger.accept_review(review.id, "she paid twice").await.unwrap();
    shop.tell("wallets", second).await;
    assert_eq!(uncredited(&shop).await, ["A 100.00 PHP"]);

    let order = shop.ledger.record_refund("A", "R1", php("100")).await.unwrap();
    assert_eq!((order.paid_amount, order.refunded_amount), (Some(php("100")), None));
    assert_eq!(uncredited(&shop).await, NOTHING);
    assert_eq!(shop.story("A").await, ["payment_succeeded", "review_opened"]);
    assert_eq!(shop.outbox().await.len(), 1, "the sale still stands");
}

pub(crate) async fn sink_holds_what_the_shop_kept_of_two_unequal_payments(shop: Shop) {
    let _workers = shop.work();
    shop.pay_towards_cart("A1", "100.50").await;
    shop.pay_towards_cart("A2", "60").await;
    shop.tell("wallets", refund("A1", "R1", "100.50")).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("CART"), ["paid 100.50 PHP CLK9", "refunded 40.50 PHP"]);
    shop.tell("wallets", refund("A2", "R1", "10")).await;
    shop.tell("wallets", refund("A2", "R2", "50")).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("CART")[2..], ["refunded 10.00 PHP", "cancelled"]);
}

pub(crate) async fn sink_that_holds_less_than_the_shop_kept_opens_a_review(shop: Shop) {
    let _workers = shop.work();
    shop.pay_towards_cart("A1", "60").await;
    shop.pay_towards_cart("A2", "100.50").await;
    assert_eq!(shop.reviews().await, []);
    shop.tell("wallets", refund("A1", "R1", "60")).await;
    let review = shop.only_review(ReviewKind::SaleShort).await;
    let (kept, held) = (review.reported.amount, review.reported.paid_amount);
    assert_eq!((kept, held), (Some(php("100.50")), Some(php("60"))));
    shop.ledger.accept_review(review.id, "raised by hand").await.unwrap();
    shop.tell("wallets", refund("A2", "R2", "0.50")).await;
    shop.drain().await;
    assert_eq!(shop.reviews().await, []);
    assert_eq!(shop.creators.history("CART"), ["paid 60.00 PHP CLK9"]);
}
