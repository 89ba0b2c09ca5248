//! One provider hangs while forgeries pour in. The benchmarks time this; here it only has to work.

use std::{sync::Arc, time::Duration};

use payloom::{Config, axum::ledger_router, sandbox::Fault};
use tokio::task::JoinSet;

use crate::{
    PATIENCE, World, payment,
    routes::{genuine, open_ledger},
};

/// Makes every query of the exchange hang for longer than the test, and gives a hint for A-1.
fn hang_the_exchange(world: &World) -> String {
    let hang = Fault::delay_reply(Duration::from_secs(3000)).on("order/detail").times(10_000);
    world.sandbox.inject("exchange", hang).unwrap();
    world.sandbox.payment("exchange", "A-1").signed_callback().unwrap().body().into()
}

fn flood(world: &Arc<World>, hint: &str, count: usize) -> JoinSet<u16> {
    let post = |_| {
        let (world, hint) = (Arc::clone(world), hint.to_owned());
        async move { world.post("exchange", hint).await.0 }
    };
    (0..count).map(post).collect()
}

async fn patient_world() -> World {
    let mut world = World::start().await;
    world.sandbox.inject("exchange", Fault::drop_callback()).unwrap();
    let config = world.sandbox.config_toml(&world.url);
    let config = config.replace("merchant_id =", "timeout = '50m'\nmerchant_id =");
    world.providers = Config::from_toml(&config).unwrap().build().unwrap();
    world
}

#[tokio::test]
async fn hints_at_a_hung_provider_hold_64_queries_and_nothing_else() {
    let mut world = patient_world().await;
    let _events = world.listen();
    world.providers.provider("exchange").unwrap().create_payment(&payment("A-1")).await.unwrap();
    let hint = hang_the_exchange(&world);

    let world = Arc::new(world);
    let mut forged = flood(&world, &hint, 100);
    for _ in 64..100 {
        let answer = tokio::time::timeout(PATIENCE, forged.join_next()).await.unwrap();
        assert_eq!(answer.unwrap().unwrap(), 503);
    }
    assert_eq!(world.post("wallets", genuine("A-2")).await.0, 200);
    assert!(forged.try_join_next().is_none());
}

#[tokio::test]
async fn the_ledger_answers_hints_without_waiting_for_the_provider() {
    let (mut world, folder) = (patient_world().await, tempfile::tempdir().unwrap());
    let ledger = open_ledger(&world, &folder).await;
    world.serve(ledger_router(&ledger));
    ledger.create_payment("exchange", &payment("A-1")).await.unwrap();
    let queries = |world: &World| world.sandbox.request_count("exchange", "order/detail").unwrap();
    let (hint, before) = (hang_the_exchange(&world), queries(&world));
    tokio::spawn(ledger.workers().run(std::future::pending::<()>()));

    let world = Arc::new(world);
    let forged = flood(&world, &hint, 100);
    assert_eq!(world.post("wallets", genuine("A-2")).await.0, 200);
    tokio::time::timeout(PATIENCE, forged.join_all()).await.unwrap();
    assert!(queries(&world) - before <= 2);
    assert_eq!(ledger.order("A-1").await.unwrap().unwrap().status.as_str(), "pending");
}
