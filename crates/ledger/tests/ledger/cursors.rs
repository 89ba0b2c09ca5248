//! A reader of events is never given one twice, or deprived of one, without being told.

use std::sync::{Arc, Mutex};

use payloom_core::ErrorKind;
use payloom_ledger::{EventFilter, Workers};

use crate::harness::*;

type Log = Arc<Mutex<Vec<String>>>;

fn logging(workers: Workers, name: &str, log: &Log) -> Workers {
    let log = Arc::clone(log);
    workers.consumer(name, move |event| async move {
        log.lock().unwrap().push(event.order_id);
        Ok(())
    })
}

async fn paid(shop: &Shop, id: &str) {
    shop.pay("wallets", id).await.unwrap();
    shop.tell("wallets", shop.wallets.pay(id)).await;
}

pub(crate) async fn cursor_from_the_future_is_refused(shop: Shop) {
    paid(&shop, "A").await;
    let after = |id| shop.ledger.events(&EventFilter::new().with_after_id(id));
    assert_eq!(after(1).next().await.unwrap(), None);
    let mut ahead = after(2);
    for _ in 0..2 {
        let error = ahead.next().await.unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Conflict, Some("after_id")));
    }
}

pub(crate) async fn event_id_that_is_given_out_again_has_another_key(shop: Shop) {
    shop.pay("wallets", "A").await.unwrap();
    let pending = shop.db.texts("SELECT state FROM payloom_orders").await.remove(0);
    shop.tell("wallets", shop.wallets.pay("A")).await;
    let lost = shop.events("A").await.remove(0);
    assert_eq!(shop.events("A").await[0].key, lost.key);

    shop.db
        .run(&format!(
            "DELETE FROM payloom_events; UPDATE payloom_meta SET last_event = 0; \
             UPDATE payloom_orders SET state = '{pending}'"
        ))
        .await;
    shop.advance(MINUTE);
    shop.tell("wallets", shop.wallets.pay("A")).await;
    let again = shop.events("A").await.remove(0);
    assert_eq!(again.id, lost.id);
    assert_ne!(again.key, lost.key);
}

pub(crate) async fn consumer_that_is_removed_while_it_runs_repeats_nothing(shop: Shop) {
    let (mail, other) = (Log::default(), Log::default());
    let workers = logging(logging(shop.ledger.workers(), "mail", &mail), "other", &other);
    let workers = Running::start(workers);
    paid(&shop, "A").await;
    until(async || mail.lock().unwrap().len() == 1 && other.lock().unwrap().len() == 1).await;
    shop.drain().await;
    shop.ledger.remove_consumer("mail").await.unwrap();
    for (seen, id) in [(2, "B"), (3, "C")] {
        paid(&shop, id).await;
        until(async || other.lock().unwrap().len() == seen).await;
    }
    shop.drain().await;
    workers.stop().await;
    assert_eq!(*mail.lock().unwrap(), ["A"]);
    assert_eq!(shop.db.texts("SELECT name FROM payloom_consumers").await, ["other"]);
}

pub(crate) async fn reader_is_told_once_of_events_pruned_before_it_read_them(shop: Shop) {
    paid(&shop, "read").await;
    let mut reader = shop.ledger.events(&EventFilter::new());
    assert_eq!(reader.next().await.unwrap().unwrap().id, 1);
    paid(&shop, "unread").await;
    shop.advance(1);
    paid(&shop, "kept").await;
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().events, 2);

    let after = |id| shop.ledger.events(&EventFilter::new().with_after_id(id));
    for mut reader in [reader, after(1)] {
        let error = reader.next().await.unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Conflict, Some("after_id")));
        assert_eq!(reader.next().await.unwrap().unwrap().order_id, "kept");
    }
    assert_eq!(after(2).next().await.unwrap().unwrap().order_id, "kept");
}
