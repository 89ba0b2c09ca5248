//! What is stored, and what pruning leaves.

use payloom_core::{Customer, Direction, ErrorKind, Status};
use payloom_ledger::{Disposition, OrderStatus};

use crate::harness::*;

pub(crate) async fn no_secret_or_customer_is_stored(shop: Shop) {
    let customer = Customer::new().with_email("ana@example.com").with_phone("09170000000");
    let request = payment("A").with_customer(customer).with_extra("note", "ring twice");
    shop.ledger.create_payment("wallets", &request).await.unwrap();
    shop.tell("wallets", shop.wallets.pay("A")).await;
    shop.oc.make(Direction::Payment, "kept", php("1"));
    shop.tell("oc", shop.oc.pay("kept")).await;
    shop.ledger.close().await;

    let stored = shop.db.contents().await;
    assert!(stored.contains("payment_succeeded") && stored.contains("kept"));
    for private in [SECRET, "ana@example.com", "09170000000", "ring twice"] {
        assert!(!stored.contains(private), "{private} is stored");
    }
}

pub(crate) async fn pruning_removes_personal_details(shop: Shop) {
    let workers = shop.work();
    shop.sell("A").await;
    shop.ledger.decline_sale("A", Some("her own link")).await.unwrap();
    shop.pay_out("wallets", "W").await.unwrap();
    let failed = shop.wallets.change("W", |order| {
        (order.status, order.failure_reason) = (Status::Failed, Some("account closed".into()));
    });
    shop.tell("wallets", failed).await;
    shop.expect(Direction::Payment, "B").await;
    shop.tell("oc", shop.oc.pay_only("B", php("90"))).await;
    shop.ledger.reject_review(shop.reviews().await[0].id, "Ana rang").await.unwrap();
    shop.ledger.record_refund("B", "R1", php("90")).await.unwrap();
    shop.poll_after(8 * DAY).await;
    shop.drain().await;
    workers.stop().await;

    let personal =
        ["0012345", "Li Wei", "account closed", "pay.example", "CLK9", "her own link", "Ana rang"];
    shop.ledger.close().await;
    let stored = shop.db.contents().await;
    assert_eq!(personal.map(|text| stored.contains(text)), [true; 7]);

    let shop = shop.open().await;
    let pruned = shop.ledger.prune(shop.now()).await.unwrap();
    assert_eq!((pruned.orders, pruned.events), (3, 4));
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 0);
    shop.ledger.close().await;
    let stored = shop.db.contents().await;
    assert_eq!(personal.map(|text| stored.contains(text)), [false; 7]);
}

pub(crate) async fn pruned_id_and_callbacks_never_count_again(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    shop.pay_out("exchange", "W").await.unwrap();
    shop.expect(Direction::Payment, "B").await;
    shop.exchange.pay("W");
    shop.ledger.refresh("W").await.unwrap();
    let callbacks = [
        ("wallets", shop.wallets.pay("A").into()),
        ("wallets", refund("A", "R1", "2")),
        ("oc", shop.oc.pay_only("B", php("90")).into()),
    ];
    for (provider, callback) in callbacks.clone() {
        shop.tell(provider, callback).await;
    }
    shop.ledger.accept_review(shop.reviews().await[0].id, "ok").await.unwrap();
    shop.advance(1);
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 3);

    for (provider, callback) in callbacks {
        assert_eq!(shop.tell(provider, callback).await.disposition, Disposition::Unchanged);
    }
    assert_eq!(shop.pay_out("exchange", "W").await.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!((shop.exchange.made("W"), shop.db.count("payloom_events").await), (1, 0));
    let order = shop.order("A").await;
    assert_eq!((order.pruned, order.status), (true, OrderStatus::Succeeded));

    shop.tell("wallets", refund("A", "R2", "3")).await;
    assert_eq!(shop.events("A").await[0].id, 6, "event ids are not used again");
    assert_eq!(shop.order("A").await.refunded_amount, Some(php("5")));
}

pub(crate) async fn pruning_spares_what_is_unfinished(shop: Shop) {
    shop.expect(Direction::Payment, "open").await;
    shop.sell("unreported").await;
    shop.pay("wallets", "still polled").await.unwrap();
    shop.tell("wallets", shop.wallets.set("still polled", Status::Failed)).await;
    shop.expect(Direction::Payment, "in review").await;
    shop.tell("oc", shop.oc.pay("in review")).await;
    shop.tell("oc", shop.oc.set("in review", Status::Failed)).await;
    shop.db.run("INSERT INTO payloom_consumers SELECT 'mail', last_event FROM payloom_meta").await;
    shop.expect(Direction::Payment, "unconsumed").await;
    shop.tell("oc", shop.oc.pay("unconsumed")).await;
    let paid_at = shop.now();
    shop.advance(1);
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 0);

    shop.ledger.remove_consumer("mail").await.unwrap();
    assert_eq!(shop.ledger.prune(paid_at).await.unwrap().orders, 0);
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 1);
    assert!(shop.order("unconsumed").await.pruned);
}
