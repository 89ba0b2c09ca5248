//! Providers and sinks that were once called something else.

use payloom::{
    Config, Providers, Result,
    axum::{callback_router, ledger_router},
};
use tokio::sync::mpsc;

use crate::{
    World,
    routes::{genuine, open_ledger},
};

fn renamed(world: &World, line: &str) -> Config {
    let config = world.sandbox.config_toml(&world.url);
    let config = config.replace("[providers.wallets]", &format!("[providers.ph]\n{line}"));
    Config::from_toml(
        &config.replace("[sinks.creators]", "[sinks.fans]\nformer_names = ['creators']"),
    )
    .unwrap()
}

fn select(config: &Config, name: &str) -> Result<Providers> {
    config.select(&[name])?.build()
}

#[tokio::test]
async fn a_former_name_selects_its_provider_or_sink() {
    let config = renamed(&World::start().await, "former_names = ['wallets', 'older']");
    let only = select(&config, "wallets").unwrap();
    assert_eq!(only.providers().map(|(name, _)| name).collect::<Vec<_>>(), ["ph"]);
    assert_eq!(only.provider("older").unwrap().kind(), "openapi-pay");
    assert_eq!(select(&config, "creators").unwrap().sink("fans").unwrap().kind(), "aeris");
}

#[tokio::test]
async fn a_wrong_former_name_names_its_line_and_key() {
    let world = World::start().await;
    for (line, words) in [
        ("former_names = 'wallets'", "former_names` must be a list"),
        ("former_names = ['oc']", "former_names` is wrong: `oc` is already the name"),
        ("former_names = ['a/b']", "former_names` is wrong: `a/b` cannot be a name"),
        ("former_name = ['a']", "former_name` is not a known key; the nearest is `former_names`"),
    ] {
        let error = renamed(&world, line).build().unwrap_err();
        assert!(error.message().starts_with(&format!("line 2: `providers.ph.{words}")), "{error}");
    }
    let error = select(&renamed(&world, "former_names = 'wallets'"), "wallets").unwrap_err();
    assert_eq!(error.field(), Some("providers.ph.former_names"));
}

#[tokio::test]
async fn a_callback_to_a_former_name_reaches_the_handler_under_the_present_one() {
    let mut world = World::start().await;
    let providers = renamed(&world, "former_names = ['wallets']").build().unwrap();
    let (sender, mut names) = mpsc::unbounded_channel();
    world.serve(callback_router(&providers, move |name, _| std::future::ready(sender.send(name))));
    for name in ["wallets", "ph"] {
        assert_eq!(world.post(name, genuine("A-1")).await.0, 200);
        assert_eq!(names.try_recv().unwrap(), "ph");
    }
    assert_eq!(world.post("creators", genuine("A-1")).await.0, 404);
}

#[tokio::test]
async fn a_callback_to_a_former_name_reaches_the_ledger() {
    let (mut world, folder) = (World::start().await, tempfile::tempdir().unwrap());
    world.providers = renamed(&world, "former_names = ['wallets']").build().unwrap();
    let ledger = open_ledger(&world, &folder).await;
    world.serve(ledger_router(&ledger));
    assert_eq!(world.post("wallets", genuine("A-1")).await.0, 200);
    assert_eq!(ledger.kept_callbacks().next().await.unwrap().unwrap().reported.provider, "ph");
}
