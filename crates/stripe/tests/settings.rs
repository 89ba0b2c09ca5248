//! Settings as people paste them.

use payloom_core::{Capability, ErrorKind, PaymentProvider};
use payloom_stripe::Settings;

fn settings(key: &str) -> Settings {
    Settings::new(key).with_base_url("http://127.0.0.1:9")
}

#[test]
fn a_wrong_or_swapped_setting_is_named_and_not_quoted() {
    for (settings, field, says) in [
        (settings("pk_test_hunter2"), "api_key", "publishable"),
        (settings("whsec_hunter2"), "api_key", "webhook_secret"),
        (settings("hunter2"), "api_key", "sk_test_"),
        (settings("sk_test_1").with_shop("a b"), "shop", "letters"),
        (settings("sk_test_1").with_return_url("/thanks"), "return_url", "whole URL"),
        (settings("sk_test_1").with_base_url("http://127.0.0.1:9/v1/"), "base_url", "/v1"),
    ] {
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(field)));
        assert!(
            error.to_string().contains(says) && !format!("{error:?}").contains("hunter2"),
            "{error}"
        );
    }
}

#[test]
fn webhooks_need_their_secret() {
    let hears = |it: Settings| it.build().unwrap().capabilities().has(Capability::SignedCallbacks);
    assert!(!hears(settings("rk_live_1")));
    assert!(hears(settings("rk_live_1").with_webhook_secret("whsec_1")));
}
