//! What an order's history holds, and that repeats add nothing to it.

use payloom_core::{Direction, ErrorKind, Providers, Status};
use payloom_ledger::{Fact, HistoryEntry, ReviewKind};

use crate::harness::*;

fn line(entry: &HistoryEntry) -> String {
    let text = |text: &Option<String>| text.clone().unwrap_or("-".to_owned());
    match &entry.fact {
        Fact::Observation { source, account, reported, .. } => {
            let said = reported.as_ref().map_or("not found".to_owned(), |it| it.status.to_string());
            format!("{} from {}: {said}", source.as_str(), text(account))
        }
        Fact::Movement { kind, amount, fee, refund_id, migrated, .. } => {
            assert!(!migrated);
            let fee = text(&fee.map(|fee| fee.to_string()));
            format!("{} {amount}, fee {fee}, id {}", kind.as_str(), text(refund_id))
        }
        Fact::Decision { action, by, .. } => format!("{} by {}", action.as_str(), text(by)),
        other => panic!("{other:?} is new"),
    }
}

pub(crate) async fn history_tells_who_said_what_and_when(world: World) {
    let bank = Gateway::at("M1", "https://live.example");
    let shop = world.open_as(Providers::new().with_provider("bank", bank.clone())).await;
    let began = shop.now();
    shop.pay("bank", "A").await.unwrap();
    shop.advance(10);
    let paid_at = shop.now();
    bank.change("A", |order| (order.fee, order.finished_at) = (Some(php("1.5")), Some(paid_at)));
    shop.advance(10);
    shop.tell("bank", bank.pay("A")).await;
    shop.advance(10);
    shop.ledger.refresh("A").await.unwrap();
    shop.ledger.acting_as("ana").unwrap().record_refund("A", "R1", php("20")).await.unwrap();
    bank.deny_orders(true);
    shop.ledger.refresh("A").await.unwrap();

    let history = shop.history("A").await;
    let timed = |it: &HistoryEntry| {
        format!("{} {}", it.created_at.as_second() - began.as_second(), line(it))
    };
    let expected = [
        "0 reply from scripted:M1: pending",
        "20 callback from scripted:M1: succeeded",
        "20 payment 100.00 PHP, fee 1.50 PHP, id -",
        "30 query from scripted:M1: succeeded",
        "30 record_refund by ana",
        "30 refund -20.00 PHP, fee -, id R1",
        "30 query from scripted:M1: not found",
    ];
    assert_eq!(history.iter().map(timed).collect::<Vec<_>>(), expected);
    let Fact::Observation { reported: Some(reported), .. } = &history[1].fact else {
        panic!("{:?} is no observation", history[1]);
    };
    assert_eq!(reported.finished_at, Some(paid_at));
    assert_eq!(shop.order("A").await.account.as_deref(), Some("scripted:M1"));
}

pub(crate) async fn payout_moves_money_out_and_its_return_moves_it_back(shop: Shop) {
    shop.pay_out("wallets", "W").await.unwrap();
    shop.tell("wallets", shop.wallets.pay("W")).await;
    shop.tell("wallets", shop.wallets.change("W", |order| order.fee = Some(php("2")))).await;
    shop.wallets.set("W", Status::Failed);
    shop.ask_twice("W", CONFIRM).await;
    let movements = ["payout -100.00 PHP", "fee 0.00 PHP", "reversal 100.00 PHP"];
    assert_eq!(shop.movements("W").await, movements);
    let lines: Vec<_> = shop.history("W").await.iter().map(line).collect();
    assert!(lines.contains(&"fee 0.00 PHP, fee 2.00 PHP, id -".to_owned()), "{lines:?}");
}

pub(crate) async fn pruning_removes_reasons_and_keeps_movements_and_names(shop: Shop) {
    shop.expect(Direction::Payment, "A").await;
    shop.tell("oc", shop.oc.pay_only("A", php("90"))).await;
    let id = shop.only_review(ReviewKind::Underpaid).await.id;
    for name in [" ", &"a".repeat(129)] {
        assert_eq!(shop.ledger.acting_as(name).unwrap_err().kind(), ErrorKind::InvalidRequest);
    }
    let review = shop.ledger.acting_as("ana").unwrap().accept_review(id, "Li rang").await.unwrap();
    assert_eq!(review.decided_by.as_deref(), Some("ana"));
    shop.ledger.mark_reversed("A", "Li's bank took it back").await.unwrap();

    let mut history = shop.history("A").await;
    let expected = [
        "callback from -: succeeded",
        "payment 90.00 PHP, fee -, id -",
        "accept_review by ana",
        "mark_reversed by -",
        "reversal -90.00 PHP, fee -, id -",
    ];
    assert_eq!(history.iter().map(line).collect::<Vec<_>>(), expected);
    let reasons: Vec<_> = history.iter_mut().filter_map(|entry| entry.reason.take()).collect();
    assert_eq!(reasons, ["Li rang", "Li's bank took it back"]);
    shop.advance(1);
    assert_eq!(shop.ledger.prune(shop.now()).await.unwrap().orders, 1);
    assert_eq!(shop.history("A").await, history);
}

pub(crate) async fn repeated_callbacks_and_polls_do_not_grow_an_order(shop: Shop) {
    shop.sell("paid").await;
    shop.pay_out("wallets", "open").await.unwrap();
    shop.sell("doubted").await;
    let stale = shop.wallets.set("doubted", Status::Failed);
    shop.wallets.pay("doubted");
    let news = [
        ("paid", refund("paid", "R1", "2")),
        ("paid", shop.wallets.pay("paid").into()),
        ("open", shop.wallets.set("open", Status::Processing).into()),
        ("doubted", stale.into()),
    ];
    let repeat = async |rounds| {
        for _ in 0..rounds {
            shop.advance(1);
            let each = news.iter().map(async |(id, callback)| {
                shop.tell("wallets", callback.clone()).await;
                shop.ledger.refresh(id).await.unwrap();
            });
            futures_util::future::join_all(each).await;
        }
        let mut rows = Vec::new();
        for table in ["history", "events", "reviews", "outbox", "inbox", "sales", "names"] {
            rows.push(shop.db.count(&format!("payloom_{table}")).await);
        }
        // Counters gain digits, so each number counts as one character.
        let states = shop.db.texts("SELECT state FROM payloom_orders ORDER BY id").await;
        let length = |state: &String| {
            state
                .split(|it: char| it.is_ascii_digit())
                .filter(|it| !it.is_empty())
                .map(|it| it.len() + 1)
                .sum()
        };
        (rows, states.iter().map(length).collect::<Vec<usize>>())
    };
    let early = repeat(2).await;
    assert_eq!(repeat(200).await, early);
}
