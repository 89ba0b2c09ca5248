//! A database that schema version 1 wrote still opens, whole. See `fixtures/README.md`.

use payloom_core::{Direction, ErrorKind, Status};
use payloom_ledger::{
    Disposition, EventFilter, Expectation, OrderFilter, OutboxStatus, ReviewFilter, ReviewKind,
    ReviewStatus,
};

use crate::harness::*;

/// Leaves a row of every sort in every table.
async fn write(shop: &Shop) {
    let workers = Running::start(shop.ledger.workers().consumer("mail", async |_| Ok(())));
    shop.sell("pruned").await;
    until(async || shop.db.count("payloom_consumers WHERE copied_event = 1").await == 1).await;
    shop.drain().await;
    shop.advance(1);
    shop.ledger.prune(shop.now()).await.unwrap();

    shop.creators.refuse("refunded", ErrorKind::Refused);
    shop.sell("refunded").await;
    shop.tell("wallets", refund("refunded", "R1", "8.2")).await;
    shop.drain().await;
    workers.stop().await;
    shop.creators.recover();

    shop.ledger.create_attributed_payment("wallets", &payment("pending"), &sale()).await.unwrap();
    shop.exchange.inject(Fault::LoseRequest);
    shop.pay_out("exchange", "unknown").await.unwrap_err();
    shop.pay_out("wallets", "contested").await.unwrap();
    shop.tell("wallets", shop.wallets.pay("contested")).await;
    shop.tell("wallets", shop.wallets.set("contested", Status::Failed)).await;
    for (id, paid) in [("accepted", "110"), ("underpaid", "90")] {
        shop.expect(Direction::Payment, id).await;
        shop.tell("oc", shop.oc.pay_only(id, php(paid))).await;
    }
    shop.ledger.accept_review(shop.reviews().await[0].id, "a tip").await.unwrap();
    shop.oc.make(Direction::Payment, "kept", php("100"));
    shop.tell("oc", shop.oc.pay("kept")).await;
}

async fn assert_readable(shop: &Shop) {
    let orders = shop.ledger.orders(&OrderFilter::default()).into_vec().await.unwrap();
    let lines = orders.iter().map(|order| {
        let [paid, refunded] = [order.paid_amount, order.refunded_amount]
            .map(|money| money.map_or("-".to_owned(), |money| money.to_string()));
        format!("{} {} {} {paid} {refunded}", order.order_id, order.provider, order.status)
    });
    let expected = [
        "pruned wallets succeeded 100.00 PHP -",
        "refunded wallets succeeded 100.00 PHP 8.20 PHP",
        "pending wallets pending - -",
        "unknown exchange unknown - -",
        "contested wallets succeeded 100.00 PHP -",
        "accepted oc succeeded 110.00 PHP -",
        "underpaid oc pending - -",
    ];
    assert_eq!(lines.collect::<Vec<_>>(), expected);
    assert_eq!(orders[3].payee.as_ref(), Some(payout("unknown").payee()));

    let events = shop.ledger.events(&EventFilter::default()).into_vec().await.unwrap();
    let lines = events.iter().map(|e| format!("{} {} {} {}", e.id, e.order_id, e.kind, e.amount));
    let expected = [
        "2 refunded payment_succeeded 100.00 PHP",
        "3 refunded refunded 8.20 PHP",
        "4 contested payout_succeeded 100.00 PHP",
        "5 accepted review_opened 110.00 PHP",
        "6 underpaid review_opened 90.00 PHP",
        "7 accepted payment_succeeded 110.00 PHP",
    ];
    assert_eq!(lines.collect::<Vec<_>>(), expected);

    let mut all = ReviewFilter::default();
    all.include_decided = true;
    let reviews = shop.ledger.reviews(&all).into_vec().await.unwrap();
    assert_eq!(
        reviews.iter().map(|review| (review.kind, review.status)).collect::<Vec<_>>(),
        [
            (ReviewKind::Overpaid, ReviewStatus::Accepted),
            (ReviewKind::Underpaid, ReviewStatus::Open)
        ]
    );
    let outbox: Vec<_> = shop.outbox().await.iter().map(|item| item.status).collect();
    assert_eq!(outbox, [OutboxStatus::Parked, OutboxStatus::Blocked]);
    let health = shop.ledger.health().await.unwrap();
    assert_eq!((health.queued_events, health.kept_callbacks, health.last_event_id), (4, 1, 7));
}

/// All that was unfinished is taken up, and nothing that was finished happens again.
async fn assert_usable(shop: &Shop) {
    let again =
        shop.ledger.create_attributed_payment("wallets", &payment("pending"), &sale()).await;
    assert_eq!(again.unwrap().next_steps.link.as_deref(), Some("https://pay.example/pending"));
    assert_eq!(shop.pay_out("wallets", "contested").await.unwrap().order_id, "contested");
    assert_eq!(shop.pay("wallets", "pruned").await.unwrap_err().kind(), ErrorKind::Conflict);
    let repeat = shop.tell("wallets", refund("refunded", "R1", "8.2")).await;
    assert_eq!(repeat.disposition, Disposition::Unchanged);
    for id in ["accepted", "kept"] {
        shop.ledger.expect("oc", &Expectation::payment(id, php("100")).unwrap()).await.unwrap();
    }
    shop.ledger.accept_review(6, "close enough").await.unwrap();
    shop.ledger.retry_parked(shop.outbox().await[0].id).await.unwrap();
    shop.wallets.pay("pending");

    let _workers = Running::start(shop.ledger.workers().consumer("mail", async |_| Ok(())));
    shop.poll_after(11 * MINUTE).await;
    shop.poll_after(CONFIRM).await;
    shop.drain().await;
    assert_eq!(shop.story("kept").await, ["payment_succeeded"]);
    assert_eq!(shop.story("unknown").await, ["payout_failed"]);
    assert_eq!(shop.story("contested").await, ["payout_succeeded", "reversed"]);
    assert_eq!(shop.story("underpaid").await, ["review_opened", "payment_succeeded"]);
    assert_eq!(shop.creators.history("pending"), ["paid 100.00 PHP CLK9"]);
    assert_eq!(shop.creators.history("refunded"), ["paid 100.00 PHP CLK9", "refunded 8.20 PHP"]);
}

pub(crate) async fn what_this_version_writes_opens_whole(shop: Shop) {
    write(&shop).await;
    if let Some(path) = std::env::var("PAYLOOM_WRITE_FIXTURE").ok().filter(|_| shop.db.is_sqlite())
    {
        let path = path.replace('\'', "''");
        shop.db.run(&format!("PRAGMA page_size = 1024; VACUUM INTO '{path}'")).await;
    }
    let shop = shop.open().await;
    assert_readable(&shop).await;
    assert_usable(&shop).await;
}

pub(crate) async fn what_schema_version_1_wrote_opens_whole(world: World) {
    world.db.load("schema-1.db").await;
    assert_eq!(world.db.count("payloom_meta WHERE schema_version = 1").await, 1);

    // The provider and the clock, as they stood.
    for id in ["pruned", "refunded", "pending"] {
        world.wallets.make(Direction::Payment, id, php("100"));
    }
    world.wallets.make(Direction::Payout, "contested", php("100"));
    world.wallets.set("contested", Status::Failed);
    world.advance(1);

    let shop = world.open().await;
    assert_readable(&shop).await;
    assert_usable(&shop).await;
    assert_eq!(shop.wallets.creates.arrivals() + shop.exchange.creates.arrivals(), 0);
}
