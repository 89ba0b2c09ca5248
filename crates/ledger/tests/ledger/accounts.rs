//! An order belongs to a merchant's account, whatever the configuration calls that.

use std::sync::Arc;

use payloom_core::{ErrorKind, Providers, Result, Status};
use payloom_ledger::{OrderStatus, ReviewKind};

use crate::harness::*;

const LIVE: &str = "https://live.example";

fn only(name: &str, gateway: &Arc<Gateway>) -> Result<Providers> {
    Providers::new().with_provider(name, gateway.clone())
}

/// Leaves the payout `W` unknown at `bank`, and then points that name at `other`.
async fn repointed(world: &World, first: &Arc<Gateway>, other: &Arc<Gateway>) -> Shop {
    first.inject(Fault::LoseReply);
    world.open_as(only("bank", first)).await.pay_out("bank", "W").await.unwrap_err();
    let shop = world.open_as(only("bank", other)).await;
    let workers = shop.work();
    shop.poll_for(2 * HOUR).await;
    workers.stop().await;
    assert_eq!(shop.order("W").await.status, OrderStatus::Unknown);
    shop.only_review(ReviewKind::Unanswered).await;
    shop
}

pub(crate) async fn not_found_from_another_account_fails_nothing(world: World) {
    let (first, other) = (Gateway::at("M1", LIVE), Gateway::at("M2", LIVE));
    let shop = repointed(&world, &first, &other).await;
    assert_eq!(shop.unconfigured().await, ["bank (scripted:M1)"]);
    assert_eq!(shop.ledger.refresh("W").await.unwrap_err().kind(), ErrorKind::Config);
    assert_eq!(shop.pay_out("bank", "W").await.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(other.made("W"), 0);

    first.pay("W");
    let both = only("bank", &other).and_then(|all| all.with_provider("old", first.clone()));
    let shop = world.open_as(both).await;
    let _workers = shop.work();
    shop.poll_after(HOUR).await;
    assert_eq!(shop.story("W").await, ["review_opened", "payout_succeeded"]);
    assert_eq!(shop.unconfigured().await, NOTHING);
}

pub(crate) async fn not_found_from_another_server_fails_nothing(world: World) {
    let (first, other) = (Gateway::at("M1", LIVE), Gateway::at("M1", "https://test.example"));
    let shop = repointed(&world, &first, &other).await;
    assert_eq!(shop.pay_out("bank", "W").await.unwrap_err().kind(), ErrorKind::Unavailable);
    assert_eq!(other.made("W"), 0);
}

pub(crate) async fn not_found_from_the_account_that_got_the_create_fails_it(world: World) {
    let bank = Gateway::at("M1", LIVE);
    bank.inject(Fault::LoseRequest);
    world.open_as(only("bank", &bank)).await.pay_out("bank", "W").await.unwrap_err();
    let shop = world.open_as(only("renamed", &bank)).await;
    let _workers = shop.work();
    shop.poll_for(2 * STALE).await;
    assert_eq!(shop.story("W").await, ["payout_failed"]);
}

pub(crate) async fn former_names_lead_to_a_renamed_provider_and_sink(shop: Shop) {
    shop.sell("A").await;
    let renamed = || only("gcash", &shop.wallets)?.with_sink("network", shop.creators.clone());
    let undeclared = shop.open_as(renamed()).await;
    assert_eq!(undeclared.unconfigured().await, ["creators", "wallets"]);

    let declared = renamed()
        .and_then(|all| all.with_former_name("gcash", "wallets"))
        .and_then(|all| all.with_former_name("network", "creators"));
    let shop = shop.open_as(declared).await;
    assert_eq!(shop.unconfigured().await, NOTHING);
    let _workers = shop.work();
    shop.tell("gcash", shop.wallets.set("A", Status::Failed)).await;
    shop.poll_for(MINUTE).await;
    shop.drain().await;
    assert_eq!(shop.story("A").await, ["payment_succeeded", "reversed"]);
    assert_eq!(shop.creators.history("A"), [SOLD, "cancelled"]);

    let sale = payloom_ledger::Sale::new(
        "network",
        payloom_core::Attribution::new().with_click_id("CLK9"),
    );
    let repeat = shop.ledger.create_attributed_payment("gcash", &payment("A"), &sale).await;
    assert_eq!(repeat.unwrap().status, OrderStatus::Reversed);
}

pub(crate) async fn reversal_under_an_undeclared_name_is_not_dropped(shop: Shop) {
    shop.sell("told").await;
    shop.sell("by-hand").await;
    let shop = shop.open_as(only("gcash", &shop.wallets)).await;
    shop.tell("gcash", shop.wallets.set("told", Status::Failed)).await;
    let review = shop.only_review(ReviewKind::WrongProvider).await;
    shop.ledger.accept_review(review.id, "it is the same provider").await.unwrap();
    shop.ledger.mark_reversed("by-hand", "on the statement").await.unwrap();
    for id in ["told", "by-hand"] {
        assert_eq!(shop.order(id).await.status, OrderStatus::Reversed);
    }
}

#[test]
fn former_name_must_be_free_and_belong_to_something() {
    let bank = Gateway::at("M1", LIVE);
    let declare = |name, former| {
        let all = only("bank", &bank)?.with_provider("other", bank.clone())?;
        all.with_former_name("other", "taken")?.with_former_name(name, former)
    };
    assert_eq!(declare("missing", "old").unwrap_err().kind(), ErrorKind::NotFound);
    for former in ["bank", "other", "taken", "", "no/slash"] {
        assert_eq!(declare("bank", former).unwrap_err().kind(), ErrorKind::Config, "{former:?}");
    }
    let all = declare("bank", "old").unwrap();
    assert_eq!(all.former_names("bank").collect::<Vec<_>>(), ["old"]);
    assert_eq!(all.with_provider("old", bank.clone()).unwrap_err().kind(), ErrorKind::Config);
}
