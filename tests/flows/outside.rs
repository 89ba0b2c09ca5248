//! A provider from outside payloom's crates, written against the facade alone.

use payloom::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Config, Direction, Error,
    Money, Order, PaymentProvider, Registry, Result, Secrets, Status,
    axum::ledger_router,
    ledger::Expectation,
    sign::{Empty, Fields, Signer},
};
use serde::Deserialize;

use crate::{World, money, routes::open_ledger};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    secret: Secrets,
}

#[derive(Debug)]
struct Kiosk(Signer);

impl PaymentProvider for Kiosk {
    fn kind(&self) -> &'static str {
        "kiosk"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::new().with(Capability::SignedCallbacks)
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        let mut fields = Fields::parse(request.body()?)?;
        let signature = fields.remove("mac").ok_or(Error::invalid_callback("mac", "is missing"))?;
        self.0.verify(&fields.join(Empty::KeepAll), &signature)?;
        let mut order =
            Order::new(Direction::Payment, fields.word("id")?, Status::Succeeded, "paid");
        order.amount = Some(Money::parse(fields.word("euros")?, "EUR")?);
        Ok(Callback::Verified(order.into()))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::json(r#"{"thanks":true}"#)
    }
}

fn registry() -> Registry {
    Registry::new()
        .register("kiosk", |settings: Settings| Signer::new("secret", &settings.secret).map(Kiosk))
}

#[tokio::test]
async fn an_outside_provider_is_chosen_by_configuration_and_gets_the_ledger() {
    let (mut world, folder) = (World::start().await, tempfile::tempdir().unwrap());
    let ours = world.sandbox.config_toml(&world.url);
    let config = format!(
        "{ours}[providers.corner]\ntype = 'kiosk'\nsecret = 'k3y'\nformer_names = ['stall']"
    );
    let config = Config::from_toml(&config).unwrap();
    assert_eq!(config.build().unwrap_err().field(), Some("providers.corner.type"));

    world.providers = registry().build(&config).unwrap();
    assert_eq!(world.providers.provider("wallets").unwrap().kind(), "openapi-pay");
    assert_eq!(world.providers.provider("stall").unwrap().kind(), "kiosk");
    let ledger = open_ledger(&world, &folder).await;
    world.serve(ledger_router(&ledger));
    ledger
        .expect("corner", &Expectation::payment("K-1", money("4.50 EUR")).unwrap())
        .await
        .unwrap();

    // From Python's hmac, over `euros=4.50&id=K-1`.
    let body = r#"{"id":"K-1","euros":4.50,"mac":"cdd5981552f4972ae4979c688dbc70bed1b86f9e568502068bb78ed06cd90e63"}"#;
    assert_eq!(world.post("corner", body.replace("4.50", "4.5")).await.0, 401);
    assert_eq!(world.post("corner", body).await, (200, r#"{"thanks":true}"#.into()));
    assert_eq!(ledger.order("K-1").await.unwrap().unwrap().status.as_str(), "succeeded");
}

#[test]
fn its_settings_get_the_same_errors_as_ours() {
    let fault = |settings| {
        let config = Config::from_toml(&format!("[providers.corner]\ntype = 'kiosk'\n{settings}"));
        registry().build(&config.unwrap()).unwrap_err().message().to_owned()
    };
    assert_eq!(
        fault("secert = 'k3y'"),
        "line 3: `providers.corner.secert` is not a known key; the nearest is `secret`"
    );
    assert_eq!(fault("secret = ''"), "line 3: `providers.corner.secret` is blank");
}
