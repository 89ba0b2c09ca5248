//! Events reach each consumer at least once, and in order for each order.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use futures_util::future::join_all;
use payloom_core::ErrorKind;
use payloom_ledger::{
    EventFilter, HandlerError, OrderEvent, OutboxStatus, Transaction, Workers, sqlx,
};

use crate::harness::*;

const SHIPPED: &str = "CREATE TABLE shipped (what TEXT NOT NULL)";

async fn execute(tx: &mut Transaction, sql: String) -> Result<(), HandlerError> {
    let sql = sqlx::AssertSqlSafe(sql);
    match tx.sqlite() {
        Ok(db) => sqlx::query(sql).execute(db).await.map(drop)?,
        Err(_) => sqlx::query(sql).execute(tx.postgres()?).await.map(drop)?,
    }
    Ok(())
}

async fn ship(event: &OrderEvent, tx: &mut Transaction) -> Result<(), HandlerError> {
    execute(tx, format!("INSERT INTO shipped VALUES ('{} {}')", event.order_id, event.kind)).await
}

/// Ships, and then waits at `gate` with its transaction open.
fn shipping(shop: &Shop, gate: &Arc<Gate>) -> Workers {
    let gate = Arc::clone(gate);
    shop.ledger.workers().transactional_consumer("shipping", move |event, mut tx| {
        let gate = Arc::clone(&gate);
        async move {
            ship(&event, &mut tx).await?;
            gate.pass().await;
            Ok(())
        }
    })
}

type Seen = Arc<Mutex<Vec<OrderEvent>>>;

fn noting(shop: &Shop, name: &str, seen: &Seen) -> Workers {
    let seen = Arc::clone(seen);
    shop.ledger.workers().consumer(name, move |event| {
        seen.lock().unwrap().push(event);
        async { Ok(()) }
    })
}

pub(crate) async fn followers_miss_nothing_while_processes_commit_at_once(shop: Shop) {
    let (shops, seen) = ([shop.clone(), shop.open().await, shop.open().await], Seen::default());
    let _workers = shops.each_ref().map(|shop| Running::start(noting(shop, "mail", &seen)));
    let trade = join_all((0..40).map(|number| {
        let shops = &shops;
        async move {
            let id = number.to_string();
            shops[number % 3].sell(&id).await;
            shops[(number + 1) % 3].tell("wallets", refund(&id, "R1", "2")).await;
            shops[(number + 2) % 3].tell("wallets", refund(&id, "R2", "3")).await;
        }
    }));
    let (mut listing, mut listed) = (shop.ledger.events(&EventFilter::default()), Vec::new());
    let follow = until(async || {
        while let Some(event) = listing.next().await.unwrap() {
            listed.push(event.id);
        }
        listed.last() == Some(&120)
    });
    tokio::join!(trade, follow);
    assert_eq!(listed, (1..=120).collect::<Vec<_>>());

    until(async || seen.lock().unwrap().len() >= 120).await;
    for id in (0..40).map(|number| number.to_string()) {
        let seen = seen.lock().unwrap();
        let amounts = seen.iter().filter(|event| event.order_id == id).map(|event| event.amount);
        assert_eq!(amounts.collect::<Vec<_>>(), [php("100"), php("2"), php("3")]);
    }
}

pub(crate) async fn event_waits_for_the_one_before_it_in_its_order(shop: Shop) {
    shop.sell("A").await;
    shop.tell("wallets", refund("A", "R1", "2")).await;
    shop.sell("B").await;
    let gate = Arc::new(Gate::default());
    gate.shut();
    let _workers = Running::start(shop.ledger.workers().consumer("mail", {
        let gate = Arc::clone(&gate);
        move |_| {
            let gate = Arc::clone(&gate);
            async move {
                gate.pass().await;
                Ok(())
            }
        }
    }));
    until(async || gate.arrivals() >= 2).await;
    let claimed = "SELECT lane || ' ' || type FROM payloom_outbox \
                   WHERE kind = 'event' AND leases > 0 ORDER BY id";
    assert_eq!(shop.db.texts(claimed).await, ["A payment_succeeded", "B payment_succeeded"]);
    gate.open();
    shop.drain().await;
    assert_eq!(gate.arrivals(), 3);
}

pub(crate) async fn event_is_committed_with_its_order_or_not_at_all(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.db.run("ALTER TABLE payloom_events RENAME TO hidden").await;
    shop.post("wallets", shop.wallets.pay("A")).await.unwrap_err();
    assert_eq!(shop.order("A").await.paid_amount, None);
    shop.db.run("ALTER TABLE hidden RENAME TO payloom_events").await;
    shop.tell("wallets", shop.wallets.pay("A")).await;
    assert_eq!(shop.events("A").await.iter().map(|event| event.id).collect::<Vec<_>>(), [1]);
}

pub(crate) async fn each_name_resumes_where_it_stopped(shop: Shop) {
    let run = async |name, count| {
        let seen = Seen::default();
        let workers = Running::start(noting(&shop.open().await, name, &seen));
        until(async || seen.lock().unwrap().len() >= count).await;
        workers.stop().await;
        let mut ids: Vec<_> = seen.lock().unwrap().iter().map(|event| event.id).collect();
        ids.sort_unstable();
        ids
    };
    shop.sell("A").await;
    assert_eq!(run("mail", 1).await, [1]);
    shop.sell("B").await;
    assert_eq!(run("mail", 1).await, [2]);
    assert_eq!(run("audit", 2).await, [1, 2]);

    shop.sell("C").await;
    assert_eq!(shop.ledger.health().await.unwrap().queued_events, 2);
    shop.ledger.remove_consumer("audit").await.unwrap();
    assert_eq!(shop.ledger.health().await.unwrap().queued_events, 1);
}

pub(crate) async fn handlers_write_happens_once_however_it_fails_first(shop: Shop) {
    shop.db.run(SHIPPED).await;
    let tries = Arc::new(Gate::default());
    let workers = shop.ledger.workers().transactional_consumer("shipping", move |event, mut tx| {
        let tries = Arc::clone(&tries);
        async move {
            ship(&event, &mut tx).await?;
            tries.pass().await;
            match tries.arrivals() {
                1 => Err("out of boxes".into()),
                2 => panic!("the handler has a bug"),
                // PostgreSQL abandons a transaction after any error, even one that is ignored.
                3 => execute(&mut tx, "SELECT * FROM missing".to_owned()).await.or(Ok(())),
                _ => Ok(()),
            }
        }
    });
    shop.sell("A").await;
    let _workers = Running::start(workers);
    for failures in 1..=if shop.db.is_sqlite() { 2 } else { 3 } {
        let waiting = format!("payloom_outbox WHERE kind = 'event' AND failures = {failures}");
        until(async || shop.db.count(&waiting).await == 1).await;
        assert_eq!(shop.db.count("shipped").await, 0);
        shop.advance(MINUTE);
    }
    shop.drain().await;
    assert_eq!(shop.db.texts("SELECT what FROM shipped").await, ["A payment_succeeded"]);
}

pub(crate) async fn crash_inside_a_handler_leaves_no_effect_and_loses_no_event(shop: Shop) {
    shop.db.run(SHIPPED).await;
    shop.sell("A").await;
    let gate = Arc::new(Gate::default());
    gate.shut();
    let dying = Running::start(shipping(&shop, &gate));
    until(async || gate.arrivals() == 1).await;
    drop(dying);
    assert_eq!(shop.db.count("shipped").await, 0);

    shop.advance(MINUTE);
    let _workers = Running::start(shipping(&shop.open().await, &Arc::default()));
    shop.drain().await;
    assert_eq!(shop.db.count("shipped").await, 1);
}

pub(crate) async fn handlers_that_outlive_their_leases_still_act_once(shop: Shop) {
    shop.db.run(SHIPPED).await;
    let ids: Vec<_> = (0..30).map(|number| number.to_string()).collect();
    join_all(ids.iter().map(|id| shop.sell(id))).await;
    let gate = Arc::new(Gate::default());
    gate.shut();
    let _first = Running::start(shipping(&shop, &gate));
    until(async || gate.arrivals() > 0).await;
    shop.advance(MINUTE);
    let _second = Running::start(shipping(&shop.open().await, &Arc::default()));
    if !shop.db.is_sqlite() {
        // Everything but the rows that the first process has locked.
        until(async || shop.db.count("shipped").await + gate.arrivals() == 30).await;
    }
    gate.open();
    shop.drain().await;
    assert_eq!(shop.db.count("shipped").await, 30);
    assert_eq!(shop.db.count("shipped GROUP BY what").await, 30);
}

pub(crate) async fn slow_handlers_do_not_shut_callbacks_out(shop: Shop) {
    shop.db.run(SHIPPED).await;
    let ids: Vec<_> = (0..20).map(|number| number.to_string()).collect();
    join_all(ids.iter().map(|id| shop.sell(id))).await;
    shop.pay("wallets", "A").await.unwrap();
    let (first, rest) = (Arc::new(Gate::default()), Arc::new(Gate::default()));
    first.shut();
    rest.shut();
    let gates = [Arc::clone(&first), Arc::clone(&rest)];
    let _workers =
        Running::start(shop.ledger.workers().transactional_consumer("slow", move |_, tx| {
            let gates = gates.clone();
            async move {
                gates[gates[0].arrivals().min(1)].pass().await;
                drop(tx);
                Ok(())
            }
        }));
    until(async || first.arrivals() == 1).await;
    // SQLite has one writer, so there a callback waits for the handler that is running.
    let paid = shop.tell("wallets", shop.wallets.pay("A"));
    let finish = async {
        shop.order("A").await;
        first.open();
    };
    tokio::join!(paid, finish);
    assert!(rest.arrivals() <= 8);
}

pub(crate) async fn failing_event_is_parked_and_blocks_only_its_order(shop: Shop) {
    let shop = shop.open_with(|settings| settings.max_handler_failures = 3).await;
    let (seen, mended) = (Seen::default(), Arc::new(AtomicBool::new(false)));
    let _workers = Running::start(shop.ledger.workers().consumer("mail", {
        let (seen, mended) = (Arc::clone(&seen), Arc::clone(&mended));
        move |event| {
            let fails = event.order_id == "A" && !mended.load(SeqCst);
            seen.lock().unwrap().extend((!fails).then_some(event));
            async move { if fails { Err("no such address".into()) } else { Ok(()) } }
        }
    }));
    shop.sell("A").await;
    until(async || {
        shop.advance(1);
        shop.ledger.health().await.unwrap().parked == 1
    })
    .await;
    shop.tell("wallets", refund("A", "R1", "5")).await;
    shop.sell("B").await;
    shop.drain().await;

    let items = shop.outbox().await;
    let states: Vec<_> = items.iter().map(|item| (item.status, item.failures)).collect();
    assert_eq!(states, [(OutboxStatus::Parked, 3), (OutboxStatus::Blocked, 0)]);
    assert_eq!(items[0].last_error.as_deref(), Some("no such address"));
    assert_eq!(shop.ledger.health().await.unwrap().parked, 2);

    mended.store(true, SeqCst);
    shop.ledger.retry_parked(items[0].id).await.unwrap();
    shop.drain().await;
    assert_eq!(seen.lock().unwrap().iter().map(|event| event.id).collect::<Vec<_>>(), [3, 1, 2]);
}

pub(crate) async fn stopping_lets_a_running_handler_finish(shop: Shop) {
    shop.db.run(SHIPPED).await;
    shop.sell("A").await;
    let gate = Arc::new(Gate::default());
    gate.shut();
    let mut workers = Running::start(shipping(&shop, &gate));
    until(async || gate.arrivals() == 1).await;
    workers.signal();
    assert_eq!(shop.db.count("shipped").await, 0);
    gate.open();
    workers.stop().await;
    assert_eq!(shop.db.count("shipped").await, 1);
    assert_eq!(shop.db.count("payloom_outbox WHERE kind = 'event'").await, 0);
}

pub(crate) async fn consumer_names_are_checked(shop: Shop) {
    let seen = Seen::default();
    let twice = noting(&shop, "mail", &seen).consumer("mail", async |_| Ok(()));
    for workers in [twice, noting(&shop, "", &seen), noting(&shop, "a b", &seen)] {
        assert_eq!(workers.run(async {}).await.unwrap_err().kind(), ErrorKind::Config);
    }
}
