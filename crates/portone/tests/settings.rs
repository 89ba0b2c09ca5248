use payloom::{Config, ErrorKind, PaymentProvider};
use payloom_portone::{Mode, Settings};

fn settings(store: &str, channel: &str, secret: &str) -> Settings {
    Settings::new(Mode::Live, store, channel, secret).with_base_url("http://127.0.0.1")
}

fn usual() -> Settings {
    settings("store-1", "channel-key-1", "s3cr3t")
}

#[test]
fn a_wrong_or_swapped_value_is_named_and_not_shown() {
    for (settings, setting, words) in [
        (settings("channel-key-1", "store-1", "s3cr3t"), "store_id", "belongs in `channel_key`"),
        (settings("store-1", "s3cr3t", "s3cr3t"), "channel_key", "must begin with channel-key-"),
        (settings("store-1\n", "channel-key-1", "s3cr3t"), "store_id", "white space"),
        (settings("store-1", "channel-key-1", "whsec_s3cr3t"), "api_secret", "`webhook_secret`"),
        (settings("store-1", "channel-key-1", "s3cr3t\n"), "api_secret", "newline"),
        (usual().with_webhook_secret("s3cr3t!"), "webhook_secret", "base64"),
        (usual().with_channel("cards", "channel-key-2"), "channels.cards", "must be card,"),
        (usual().with_virtual_account("국민", 24), "virtual_account.bank", "KOOKMIN"),
        (usual().with_virtual_account("WOORI", 0), "virtual_account.valid_hours", "at least 1"),
        (usual().with_return_url("/thanks"), "return_url", "whole URL"),
    ] {
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(setting)));
        assert!(
            error.message().contains(words) && !error.to_string().contains("s3cr3t"),
            "{error}"
        );
    }
}

#[test]
fn the_mode_has_no_default() {
    let text = "[providers.korea]\ntype = 'portone'\nstore_id = 'store-1'\n\
                channel_key = 'channel-key-1'\napi_secret = 's3cr3t'";
    let error = Config::from_toml(text).unwrap().build().unwrap_err();
    assert!(error.message().contains("mode"), "{error}");
}

#[test]
fn the_two_modes_are_two_accounts() {
    let test = Settings::new(Mode::Test, "store-1", "channel-key-1", "s3cr3t");
    let id = |settings: Settings| {
        let provider = settings.with_base_url("http://127.0.0.1").build().unwrap();
        provider.merchant_account().unwrap().id().to_owned()
    };
    assert_eq!([id(usual()), id(test)], ["store-1", "store-1-test"]);
}
