//! The payloom configuration that points at a sandbox.

use crate::credentials::*;
use crate::providers::Provider;

/// Where payloom's router receives a provider's callbacks.
pub(crate) fn callback_url(base: &str, provider: Provider) -> String {
    let base = base.trim_end_matches('/');
    format!("{base}/callbacks/{}", provider.name())
}

pub(crate) fn toml(origin: &str, callback_base_url: &str) -> String {
    let notify_url = quoted(&callback_url(callback_base_url, Provider::Wallets));
    let [wallets, exchange, creators] = [Provider::Wallets, Provider::Exchange, Provider::Creators]
        .map(|provider| quoted(&format!("{origin}{}", provider.base_path())));
    format!(
        r#"[providers.wallets]
type = "openapi-pay"
base_url = {wallets}
merchant_no = "{WALLETS_MERCHANT_NO}"
api_key = "{WALLETS_API_KEY}"
pay_secret = "{WALLETS_PAY_SECRET}"
payout_secret = "{WALLETS_PAYOUT_SECRET}"
notify_url = {notify_url}
country = "PH"

[providers.exchange]
type = "exchange-gateway"
base_url = {exchange}
merchant_id = {EXCHANGE_MERCHANT_ID}
secret = "{EXCHANGE_SECRET}"
channels = {{ alipay = "{EXCHANGE_ALIPAY_CHANNEL}", bank = "{EXCHANGE_BANK_CHANNEL}" }}

[providers.oc]
type = "oc-callback"
merchant_uid = "{OC_MERCHANT_UID}"
secret = "{OC_SECRET}"

[sinks.creators]
type = "aeris"
base_url = {creators}
api_key = "{CREATORS_API_KEY}"
secret = "{CREATORS_SECRET}"
"#
    )
}

/// A JSON string is a TOML string, except that TOML also escapes DEL.
fn quoted(text: &str) -> String {
    let json = serde_json::Value::from(text).to_string();
    json.replace('\u{7f}', "\\u007f")
}
