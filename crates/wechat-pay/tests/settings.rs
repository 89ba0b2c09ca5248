//! A wrong or swapped setting is named, when the provider is built or by `check`.

use payloom::{
    Config, ErrorKind,
    diagnostics::{Check, Verdict},
    sandbox::Sandbox,
};
use payloom_wechat_pay::Settings;

use crate::support::{
    API_V3_KEY, APPID, KEY_ID, MCHID, MERCHANT, NOTIFY_URL, SERIAL, WECHAT, config, config_with,
    provider, request, settings,
};

#[test]
fn each_wrong_setting_is_named_and_not_shown() {
    let bare = |url| {
        let settings = Settings::new(MCHID, APPID, url).with_api_v3_key(API_V3_KEY);
        settings.with_private_key(SERIAL, MERCHANT.private())
    };
    for (settings, field, words) in [
        (settings().with_api_v3_key(format!("{API_V3_KEY}\n")), "api_v3_key", "newline"),
        (settings().with_api_v3_key(&API_V3_KEY[1..]), "api_v3_key", "32 characters"),
        (settings().with_private_key(SERIAL, WECHAT.public()), "private_key", "a public key"),
        (settings().with_private_key(KEY_ID, MERCHANT.private()), "serial_no", "in hex"),
        (settings().with_public_key(KEY_ID, MERCHANT.private()), "public_key", "a private key"),
        (settings().with_public_key(KEY_ID, MERCHANT.public()), "public_key", "merchant's own"),
        (settings().with_public_key(SERIAL, WECHAT.public()), "public_key_id", "PUB_KEY_ID_"),
        (settings().with_platform_cert(WECHAT.public()), "platform_certs", "a certificate"),
        (settings().with_appid_for("native", APPID), "appids", "`qr`"),
        (settings().with_base_url("https://proxy.example/v3/"), "base_url", "/v3"),
        (Settings::new(APPID, MCHID, NOTIFY_URL), "mchid", "number"),
        (bare(NOTIFY_URL), "public_key", "`platform_certs`"),
        (bare("https://shop.example/"), "notify_url", "a path"),
        (bare("https://shop.example/hook?id=1"), "notify_url", "no query"),
        (bare("http://shop.example/hook"), "notify_url", "https://"),
    ] {
        let shown = format!("{settings:?}");
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(field)), "{error}");
        assert!(error.to_string().contains(words), "{error}");
        let shown = format!("{shown} {error:?}");
        assert!(!shown.contains(&API_V3_KEY[1..]) && !shown.contains(&MERCHANT.private()[99..140]));
    }
}

async fn failures(config: &str) -> String {
    let checks = provider(config).diagnostics().unwrap().check().await;
    let failed = checks.into_iter().filter(|check| check.verdict == Verdict::Failed);
    failed.map(|Check { detail, .. }| detail).collect()
}

#[tokio::test]
async fn check_names_the_key_that_is_wrong() {
    let sandbox = Sandbox::start().await.unwrap();
    assert_eq!(failures(&config(&sandbox)).await, "");
    sandbox.set("wechat", "signs_with", "both").unwrap();
    for (key, value) in [
        ("private_key", MERCHANT.private()),
        ("serial_no", SERIAL.to_owned()),
        ("public_key", WECHAT.public()),
        ("api_v3_key", API_V3_KEY.to_owned()),
    ] {
        let failures = failures(&config_with(&sandbox, &[(key, &value)])).await;
        assert!(failures.contains(&format!("`{key}`")), "{key}: {failures}");
    }
}

#[tokio::test]
async fn every_mode_verifies_replies_and_notifications() {
    for mode in ["public_key", "certificate", "both"] {
        let sandbox = Sandbox::builder().set("wechat", "signs_with", mode).start().await.unwrap();
        let wechat = provider(&config(&sandbox));
        assert_eq!(failures(&config(&sandbox)).await, "");
        wechat.create_payment(&request("A-1001", "1", "qr")).await.unwrap();
        sandbox.payment("wechat", "A-1001").settle().unwrap();
        let callback = sandbox.payment("wechat", "A-1001").signed_callback().unwrap();
        let request =
            payloom::CallbackRequest::from_pairs(callback.headers(), callback.body().as_bytes());
        assert_eq!(wechat.verify_callback(&request).await.unwrap().order_id(), Some("A-1001"));
    }
}

#[tokio::test]
async fn certificates_are_downloaded_before_any_is_configured() {
    let sandbox = Sandbox::start().await.unwrap();
    let table = || {
        let text = config(&sandbox);
        let pairs = text.lines().filter_map(|line| line.split_once(" = "));
        pairs.map(|(key, it)| (key.to_owned(), serde_json::from_str(it).unwrap())).collect()
    };
    let mut keyless: serde_json::Map<_, _> = table();
    keyless.retain(|key, _| key != "type" && !key.starts_with("public_key"));
    let settings: Settings = serde_json::from_value(keyless.into()).unwrap();
    let error = settings.clone().download_platform_certs().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);

    sandbox.set("wechat", "signs_with", "certificate").unwrap();
    let listed = settings.download_platform_certs().await.unwrap();
    assert_eq!(serde_json::json!(listed), table()["platform_certs"]);

    let swapped =
        config_with(&sandbox, &[("serial_no", "5c7e2a9b40d1f3658b0d2f4a6c8e0a1b3d5f7902")]);
    let error = Config::from_toml(&swapped).unwrap().build().unwrap_err();
    assert!(error.to_string().contains("is a platform certificate's"), "{error}");
}
