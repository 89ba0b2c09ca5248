//! One shop's code, under each provider and each generation of it.

use payloom::{
    Attribution, AttributionEvent, AttributionStatus, ErrorKind, Event, OrderQuery, Status,
    sandbox::{Behaviour, Ruling},
};

use crate::{PATIENCE, World, drain, money, payment, payout};

#[tokio::test]
async fn the_same_code_takes_a_payment_and_sends_a_payout_through_either_provider() {
    for behaviour in [Behaviour::Older, Behaviour::Newer] {
        for name in ["wallets", "exchange"] {
            let mut world = World::start().await;
            let mut events = world.listen();
            world.sandbox.set_behaviour(name, behaviour).unwrap();
            let provider = world.providers.provider(name).unwrap();

            let query = OrderQuery::payment("A-1").unwrap();
            assert_eq!(provider.find_order(&query).await.unwrap(), None);
            let order = provider.create_payment(&payment("A-1")).await.unwrap();
            let paid = world.sandbox.payment(name, "A-1");
            let truth = paid.record().unwrap();
            assert_eq!((order.status, order.found), (Status::Pending, false));
            assert_eq!(order.provider_ref, Some(truth.provider_ref));
            assert_eq!((&*truth.amount, &*truth.currency), ("88.20", "CNY"));

            paid.settle().unwrap();
            paid.wait_until_acknowledged(PATIENCE).await.unwrap();
            let is_paid = |event: &Event| matches!(event, Event::Payment(order) if order.is_paid(money("88.20 CNY")));
            assert!(drain(&mut events).iter().any(is_paid), "{name} {behaviour:?}");

            provider.create_payout(&payout("W-1")).await.unwrap();
            let sent = world.sandbox.payout(name, "W-1");
            assert_eq!(sent.settle().unwrap().account.as_deref(), Some("0012345"));
            sent.wait_until_acknowledged(PATIENCE).await.unwrap();
            let is_sent = |event: &Event| matches!(event, Event::Payout(order) if order.status == Status::Succeeded);
            assert!(drain(&mut events).iter().any(is_sent), "{name} {behaviour:?}");
        }
    }
}

#[tokio::test]
async fn neither_an_underpayment_nor_a_refund_reads_as_paid() {
    let mut world = World::start().await;
    let mut events = world.listen();
    let wallets = world.providers.provider("wallets").unwrap();
    wallets.create_payment(&payment("A-1")).await.unwrap();
    world.sandbox.payment("oc", "A-1").create("88.20", "CNY").unwrap();
    for name in ["wallets", "oc"] {
        let order = world.sandbox.payment(name, "A-1");
        order.settle_for("80.00").unwrap();
        order.wait_until_acknowledged(PATIENCE).await.unwrap();
        let [Event::Payment(order)] = &drain(&mut events)[..] else { panic!("{name}") };
        assert_eq!(order.paid_amount, Some(money("80 CNY")));
        assert!(!order.is_paid(money("88.20 CNY")));
    }

    let order = world.sandbox.payment("wallets", "A-1");
    order.refund("2.00").unwrap();
    order.wait_until_acknowledged(PATIENCE).await.unwrap();
    let [Event::Refund(refund)] = &drain(&mut events)[..] else { panic!() };
    assert_eq!((refund.amount, refund.order_id.as_deref()), (money("2 CNY"), Some("A-1")));
}

#[tokio::test]
async fn only_a_completed_exchange_order_has_succeeded() {
    let world = World::start().await;
    let exchange = world.providers.provider("exchange").unwrap();
    exchange.create_payment(&payment("A-1")).await.unwrap();
    let order = world.sandbox.payment("exchange", "A-1");
    let status =
        async |_| exchange.find_order(&payment("A-1").query()).await.unwrap().unwrap().status;
    assert_eq!(status(order.claim_paid().unwrap()).await, Status::Processing);
    assert_eq!(status(order.await_release().unwrap()).await, Status::Processing);
    assert_eq!(status(order.cancel().unwrap()).await, Status::Cancelled);
    assert_eq!(status(order.dispute().unwrap()).await, Status::Disputed);
    assert_eq!(status(order.resolve(Ruling::Complete).unwrap()).await, Status::Succeeded);
}

#[tokio::test]
async fn a_provider_of_callbacks_alone_refuses_the_other_calls() {
    let oc = World::start().await.providers.provider("oc").unwrap();
    assert_eq!(oc.create_payout(&payout("W-1")).await.unwrap_err().kind(), ErrorKind::Unsupported);
}

#[tokio::test]
async fn two_equal_refunds_both_count_and_a_repeat_does_not() {
    let world = World::start().await;
    let sink = world.providers.sink("creators").unwrap();
    let refund = |id| AttributionEvent::refunded("A-1", id, money("2.10 USD")).unwrap();
    let sale = AttributionEvent::paid("A-1", money("8.20 USD"), Attribution::new()).unwrap();
    for event in [sale.clone(), refund("R-1"), refund("R-2"), refund("R-1"), sale] {
        sink.report(&event).await.unwrap();
    }
    assert_eq!(world.sandbox.sale("A-1").unwrap().net_amount, "4.00");
    let order = sink.report(&AttributionEvent::cancelled("A-1").unwrap()).await.unwrap();
    assert_eq!(order.status, AttributionStatus::Cancelled);
}
