//! Mistakes in configuration, and the forms that are not mistakes.

use payloom::{Config, ErrorKind, Providers, Result};

use crate::{World, payment};

const CLEAN: &str = r#"[providers.wallets]
type = "openapi-pay"
base_url = "http://127.0.0.1:1/api/open/v1"
merchant_no = "M1"
api_key = "key"
pay_secret = "hunter2"
timeout = "10s"

[providers.exchange]
type = "exchange-gateway"
base_url = "http://127.0.0.1:1"
merchant_id = 1001
secret = "other"
channels = { alipay = "ch-1" }
"#;

fn build(text: &str) -> Result<Providers> {
    Config::from_toml(text)?.build()
}

#[test]
fn a_mistake_names_its_line_and_key_and_never_a_secret() {
    build(CLEAN).unwrap();
    for (right, wrong, line, words) in [
        (
            "pay_secret",
            "pay_secert",
            6,
            "`providers.wallets.pay_secert` is not a known key; the nearest is `pay_secret`",
        ),
        (
            "pay_secret",
            "max_attempts",
            6,
            "`providers.wallets.max_attempts` must be a whole number",
        ),
        ("\"hunter2\"", "\"hunter2", 6, "`pay_secret` is not valid TOML"),
        ("\"hunter2\"", "hunter2", 6, "put text in \"quotes\""),
        ("\"hunter2\"", "“hunter2”", 6, "straight quotes"),
        ("\"hunter2\"", "\"hunter2\"\n```", 7, "Markdown code fence"),
        ("\"hunter2\"", "\"x\"\nhunter2==", 7, "not valid TOML"),
        ("\"hunter2\"", "\"hunter2\\n\"", 6, "`providers.wallets.pay_secret` ends with a newline"),
        ("\"hunter2\"", "8675309", 6, "must be text in quotes"),
        ("\"hunter2\"", "{ env = \"hunter2\" }", 6, "an environment variable, which is not set"),
        ("\"hunter2\"", "{ env = \"PAYLOOM_UNSET\" }", 6, "PAYLOOM_UNSET, which is not set"),
        ("\"hunter2\"", "{ vault = \"hunter2\" }", 6, "`env` or `file`"),
        ("\"10s\"", "10", 7, "such as \"10s\""),
        ("\"10s\"", "\"0s\"", 7, "`providers.wallets.timeout` must be above zero"),
        ("timeout = \"10s\"", "http = { dedline = \"5s\" }", 7, "`providers.wallets.http.dedline`"),
        ("timeout = \"10s\"", "api_key = \"hunter2\"", 7, "duplicate key"),
        ("merchant_no = \"M1\"\n", "", 1, "`providers.wallets.merchant_no` is missing"),
        ("type = \"openapi", "tpye = \"openapi", 2, "the nearest is `type`"),
        ("openapi-pay", "openapi_pay", 2, "the nearest is `openapi-pay`"),
        ("openapi-pay", "aeris", 2, "belongs under `sinks`"),
        ("http://127.0.0.1:1/api", "http://api.example/api", 3, "must begin with https://"),
        ("1001", "10.01", 12, "`providers.exchange.merchant_id` must be a whole number"),
        ("[providers.exchange]", "[provider.exchange]", 9, "the nearest is `providers`"),
        ("[providers.exchange]", "[providers.\"a/b\"]", 9, "cannot be a name"),
    ] {
        let error = build(&CLEAN.replace(right, wrong)).expect_err(wrong);
        let shown = format!("{error:?}");
        assert_eq!(error.kind(), ErrorKind::Config);
        assert!(error.message().starts_with(&format!("line {line}: ")), "{shown}");
        assert!(error.message().contains(words), "{shown}");
        assert!(!shown.contains("hunter2") && !shown.contains("8675309"), "{shown}");
    }
}

#[test]
fn debug_shows_no_secret() {
    let config = Config::from_toml(CLEAN).unwrap();
    let shown = format!("{config:?} {:?}", config.build().unwrap());
    assert!(shown.contains("wallets") && !shown.contains("hunter2"), "{shown}");
}

#[test]
fn one_provider_can_be_built_without_the_secrets_of_the_rest() {
    let config = Config::from_toml(&CLEAN.replace("\"hunter2\"", "{ env = 'PAYLOOM_UNSET' }"));
    let config = config.unwrap();
    assert_eq!(config.select(&["exchange"]).unwrap().build().unwrap().providers().count(), 1);
    assert!(config.select(&["walets"]).unwrap_err().message().contains("nearest is `wallets`"));
}

#[test]
fn any_serde_format_works_inside_the_applications_own_settings() {
    #[derive(serde::Deserialize)]
    struct Application {
        payments: Config,
    }
    let json = r#"{"payments": {"providers": {"x": {"type": "exchange-gateway", "timeout": null,
        "base_url": "http://127.0.0.1:1", "merchant_id": 1001, "secret": ["new", "old"]}}}}"#;
    let application: Application = serde_json::from_str(json).unwrap();
    assert_eq!(
        application.payments.build().unwrap().provider("x").unwrap().kind(),
        "exchange-gateway"
    );
}

#[tokio::test]
async fn quotes_and_case_do_not_change_what_is_sent() {
    let world = World::start().await;
    let config = world.sandbox.config_toml(&world.url);
    let loose = config.replace("= 1001", "= \"1001\"").replace("\"PH\"", "\"ph\"");
    assert_eq!(loose.len(), config.len() + 2);
    for name in ["wallets", "exchange"] {
        let provider = build(&loose).unwrap().provider(name).unwrap();
        provider.create_payment(&payment(name)).await.unwrap();
        assert_eq!(world.orders_made(name), 1);
    }

    let numeric = build(&config.replace("\"M00000001\"", "10000001")).unwrap();
    assert!(format!("{numeric:?}").contains("\"10000001\""));
}
