//! What schema 2 makes of the ledgers that the first release wrote. See `fixtures/README.md`.

use std::collections::BTreeSet;

use payloom_core::{Direction, ErrorKind, Providers, Status};
use payloom_ledger::{DoubtKind, EventFilter, Fact, OrderStatus, ReviewKind};

use crate::harness::*;

async fn upgraded(world: &World) -> Shop {
    world.db.load("schema-1.db").await;
    world.advance(MINUTE);
    world.open().await
}

/// The ledger of sales, once the sink has had every report that the release queued.
async fn upgraded_sales(world: &World) -> (Shop, Running) {
    world.db.load("schema-1-sales.db").await;
    open_sales(world).await
}

async fn open_sales(world: &World) -> (Shop, Running) {
    world.advance(8 * DAY + MINUTE);
    let shop = world.open().await;
    let workers = shop.work();
    shop.drain().await;
    (shop, workers)
}

/// A success or failure of an order of the fixture, in the provider's callback and queries.
async fn end(shop: &Shop, id: &str, status: Status) {
    let order = shop.order(id).await;
    shop.wallets.make(order.direction, id, order.amount);
    let news =
        shop.wallets.change(id, |it| (it.status, it.provider_ref) = (status, order.provider_ref));
    shop.tell("wallets", news).await;
}

pub(crate) async fn movements_are_filled_in_and_marked_as_migrated(world: World) {
    let shop = upgraded(&world).await;
    let expected: [(_, &[&str]); 7] = [
        ("pruned", &["payment 100.00 PHP"]),
        ("refunded", &["payment 100.00 PHP", "refund -8.20 PHP"]),
        ("pending", &[]),
        ("unknown", &[]),
        ("contested", &["payout -100.00 PHP"]),
        ("accepted", &["payment 110.00 PHP"]),
        ("underpaid", &["payment 90.00 PHP"]),
    ];
    for (id, movements) in expected {
        assert_eq!(shop.movements(id).await, movements, "{id}");
        for entry in shop.history(id).await {
            assert!(matches!(entry.fact, Fact::Movement { migrated: true, .. }), "{entry:?}");
        }
    }
    assert_eq!(
        shop.history("refunded").await[1].created_at,
        shop.events("refunded").await[1].created_at
    );
    shop.ledger.accept_review(6, "close enough").await.unwrap();
    assert_eq!(shop.open().await.movements("underpaid").await, ["payment 90.00 PHP"]);
}

pub(crate) async fn what_was_unsettled_shows_in_health(world: World) {
    let shop = upgraded(&world).await;
    let doubt = shop.order("contested").await.doubt.unwrap();
    assert_eq!(
        (doubt.kind, doubt.reported.unwrap().status),
        (DoubtKind::Contradicted, Status::Failed)
    );
    assert_eq!(shop.order("unknown").await.doubt.unwrap().kind, DoubtKind::UnknownOutcome);
    let health = shop.health().await;
    assert_eq!((health.in_doubt, health.uncredited_orders), (2, 1));
    assert_eq!(health.oldest_doubt_at, Some(shop.order("contested").await.created_at));
    let bare = world.open_as(Ok(Providers::new())).await;
    assert_eq!(bare.unconfigured().await, ["creators", "exchange", "oc", "wallets"]);
}

pub(crate) async fn old_events_have_keys_and_old_pruning_is_known(world: World) {
    let shop = upgraded(&world).await;
    let events = shop.ledger.events(&EventFilter::new()).into_vec().await.unwrap();
    let keys: BTreeSet<_> = events.iter().map(|event| &event.key).collect();
    assert_eq!((keys.len(), keys.iter().all(|key| key.len() == 32)), (6, true));

    let (sender, mut delivered) = tokio::sync::mpsc::unbounded_channel();
    let consumer = move |event| async move { Ok(sender.send(event)?) };
    let _workers = Running::start(shop.ledger.workers().consumer("mail", consumer));
    let event = delivered.recv().await.unwrap();
    assert!(events.contains(&event), "{event:?} has another key in a listing");
    assert_eq!(shop.health().await.last_pruned_event_id, 1);
}

pub(crate) async fn old_requests_are_still_repeats(world: World) {
    let shop = upgraded(&world).await;
    for id in ["refunded", "pending"] {
        let repeat = shop.ledger.create_attributed_payment("wallets", &payment(id), &sale()).await;
        assert_eq!(repeat.unwrap().order_id, id);
        assert_eq!(shop.pay("wallets", id).await.unwrap_err().kind(), ErrorKind::Conflict);
    }
    assert_eq!(shop.pay_out("wallets", "contested").await.unwrap().status, OrderStatus::Succeeded);
    assert_eq!(shop.expect(Direction::Payment, "accepted").await.status, OrderStatus::Succeeded);
    assert_eq!(shop.wallets.creates.arrivals(), 0);
}

pub(crate) async fn reversals_and_rejections_get_their_movements(world: World) {
    let (shop, _workers) = upgraded_sales(&world).await;
    let (paid, back) = ("payment 100.00 PHP", "reversal -100.00 PHP");
    let expected: [(_, &[&str]); 8] = [
        ("old-refunded", &[paid, "refund -30.00 PHP"]),
        ("old-reversed", &[paid, "refund -30.00 PHP", "reversal -70.00 PHP"]),
        ("reversed", &[paid, back]),
        ("repaid", &[paid, back, paid]),
        ("returned", &[paid, "refund -100.00 PHP"]),
        ("bounced", &["payout -100.00 PHP", "reversal 100.00 PHP"]),
        ("underpaid", &["payment 60.00 PHP"]),
        ("late", &[]),
    ];
    for (id, movements) in expected {
        assert_eq!(shop.movements(id).await, movements, "{id}");
    }
    let fees = shop.history("repaid").await.into_iter().map(|entry| match entry.fact {
        Fact::Movement { fee, .. } => fee,
        _ => None,
    });
    assert_eq!(fees.collect::<Vec<_>>(), [None, None, Some(php("1.5"))]);
}

pub(crate) async fn what_a_person_rejected_can_be_taken_up_again(world: World) {
    let (shop, workers) = upgraded_sales(&world).await;
    workers.stop().await;
    assert_eq!(shop.order("underpaid").await.uncredited_amount, Some(php("60")));
    assert_eq!(shop.health().await.uncredited_orders, 1);
    let order = shop.ledger.record_refund("underpaid", "R1", php("60")).await.unwrap();
    assert_eq!((order.status, order.uncredited_amount), (OrderStatus::Failed, None));

    end(&shop, "late", Status::Succeeded).await;
    assert_eq!(shop.reviews().await, []);
    shop.ask_twice("late", STALE).await;
    assert_eq!(shop.only_review(ReviewKind::PaidAfterFailure).await.order_id, "late");
}

pub(crate) async fn later_refund_brings_the_sink_to_what_the_shop_kept(world: World) {
    let (shop, _workers) = upgraded_sales(&world).await;
    // The sale, the payment and its refund, and what the sink must then be told.
    let cases: [(_, _, _, &[&str]); 8] = [
        ("old-refunded", "old-refunded", "5", &["refunded 5.00 PHP"]),
        ("repaid", "repaid", "100", &["cancelled"]),
        // It holds 100, and never heard of the 30 that the first payment gave back.
        ("twice", "twice-2", "100", &["refunded 30.00 PHP"]),
        // It holds 100, of the payment that has gone back whole.
        ("uneven", "uneven-2", "10", &["refunded 50.00 PHP"]),
        ("after", "after-2", "10", &["refunded 10.00 PHP"]),
        // It holds 100, of the payment that was made last and paid first.
        ("swapped", "swapped-2", "100", &["refunded 40.00 PHP"]),
        ("declined", "declined", "10", &[]),
        ("cancelled", "cancelled", "10", &[]),
    ];
    for (sale, id, amount, reports) in cases {
        let earlier = shop.creators.history(sale).len();
        for _ in 0..2 {
            shop.tell("wallets", refund(id, "R2", amount)).await;
        }
        shop.drain().await;
        assert_eq!(shop.creators.history(sale)[earlier..], *reports, "{sale}");
    }
}

pub(crate) async fn payments_of_one_sale_are_brought_together_from_far_apart(world: World) {
    world.db.load("schema-1-sales.db").await;
    world
        .db
        .run(
            "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 600) \
             INSERT INTO payloom_orders (id, order_id, provider, direction, amount, currency, \
             status, created_at, updated_at, closed_at, state) \
             SELECT 100 + i, 'between-' || i, 'oc', 'payment', '1', 'PHP', 'failed', 0, 0, 0, '{}' \
             FROM n; \
             UPDATE payloom_orders SET id = 1000 WHERE order_id = 'twice-2'; \
             UPDATE payloom_events SET order_key = 1000 WHERE order_id = 'twice-2'",
        )
        .await;
    let (shop, _workers) = open_sales(&world).await;
    shop.tell("wallets", refund("twice-1", "R2", "70")).await;
    shop.tell("wallets", refund("twice-2", "R2", "25")).await;
    shop.drain().await;
    assert_eq!(shop.creators.history("twice"), [SOLD, "refunded 25.00 PHP"]);
}

pub(crate) async fn later_payment_is_reported_as_its_sale_stood(world: World) {
    let (shop, _workers) = upgraded_sales(&world).await;
    for id in ["to-decline", "called-off"] {
        end(&shop, id, Status::Succeeded).await;
    }
    for sale_id in ["reversed", "returned", "declined", "cancelled"] {
        let (id, sale) = (format!("{sale_id}-again"), sale().with_order_id(sale_id));
        shop.ledger.create_attributed_payment("wallets", &payment(&id), &sale).await.unwrap();
        let paid = shop.wallets.pay(&id);
        shop.tell("wallets", paid).await;
        shop.tell("wallets", refund(&id, "R1", "10")).await;
        shop.tell("wallets", refund(&id, "R2", "90")).await;
    }
    shop.drain().await;
    let anew = [SOLD, "cancelled", SOLD, "refunded 10.00 PHP", "cancelled"];
    let expected: [(_, &[&str]); 6] = [
        ("to-decline", &[SOLD, "declined"]),
        ("called-off", &[]),
        ("reversed", &anew),
        ("returned", &anew),
        ("declined", &[SOLD, "declined"]),
        ("cancelled", &[SOLD, "cancelled"]),
    ];
    for (sale, reports) in expected {
        assert_eq!(shop.creators.history(sale), reports, "{sale}");
    }
}

pub(crate) async fn damaged_order_does_not_stop_the_upgrade(world: World) {
    world.db.load("schema-1.db").await;
    world.db.run("UPDATE payloom_orders SET state = '{' WHERE order_id = 'pruned'").await;
    let shop = world.open().await;
    assert_eq!(shop.ledger.order("pruned").await.unwrap_err().kind(), ErrorKind::Unavailable);
    assert_eq!(shop.movements("accepted").await, ["payment 110.00 PHP"]);
}

pub(crate) async fn processes_that_start_together_upgrade_once(world: World) {
    world.db.load_many(600).await;
    futures_util::future::join_all((0..3).map(|_| world.open())).await;
    assert_eq!(world.db.count("payloom_history").await, 600 / 20 * 19);
}

pub(crate) async fn old_orders_get_only_the_rechecks_that_are_still_ahead(world: World) {
    world.db.load("schema-1.db").await;
    let paid_at = world.now().as_millisecond();
    world.advance(2 * DAY);
    world.open().await;
    let paid = "payloom_orders WHERE status = 'succeeded' AND provider = 'wallets'";
    let [from, to] = [7 * DAY, 7 * DAY + MINUTE].map(|wait| paid_at + wait * 1000);
    let on_time = format!("{paid} AND paid_at IS NOT NULL AND recheck_at BETWEEN {from} AND {to}");
    assert_eq!([world.db.count(paid).await, world.db.count(&on_time).await], [3, 3]);
}
