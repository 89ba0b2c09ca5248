//! The payloom configuration that points at a sandbox.

use crate::credentials::*;
use crate::providers::Provider;

/// Where payloom's router receives the callbacks of the provider that it calls `name`.
pub(crate) fn callback_url(base: &str, name: &str) -> String {
    format!("{}/callbacks/{name}", base.trim_end_matches('/'))
}

/// Every provider, under the sandbox's own name for it.
pub(crate) fn toml(origin: &str, callback_base_url: &str) -> String {
    let entry = |provider: Provider| entry(origin, callback_base_url, provider.name(), provider);
    Provider::ALL.map(entry).join("\n")
}

/// One provider's table. `name` needs no quotes.
pub(crate) fn entry(origin: &str, callback_base: &str, name: &str, provider: Provider) -> String {
    let base_url = quoted(&format!("{origin}{}", provider.base_path()));
    let notify_url = quoted(&callback_url(callback_base, name));
    match provider {
        Provider::Wallets => format!(
            r#"[providers.{name}]
type = "openapi-pay"
base_url = {base_url}
merchant_no = "{WALLETS_MERCHANT_NO}"
api_key = "{WALLETS_API_KEY}"
pay_secret = "{WALLETS_PAY_SECRET}"
payout_secret = "{WALLETS_PAYOUT_SECRET}"
notify_url = {notify_url}
country = "PH"
"#
        ),
        Provider::Exchange => format!(
            r#"[providers.{name}]
type = "exchange-gateway"
base_url = {base_url}
merchant_id = {EXCHANGE_MERCHANT_ID}
secret = "{EXCHANGE_SECRET}"
channels = {{ alipay = "{EXCHANGE_ALIPAY_CHANNEL}", bank = "{EXCHANGE_BANK_CHANNEL}" }}
"#
        ),
        Provider::Oc => format!(
            r#"[providers.{name}]
type = "oc-callback"
merchant_uid = "{OC_MERCHANT_UID}"
secret = "{OC_SECRET}"
"#
        ),
        Provider::Creators => format!(
            r#"[sinks.{name}]
type = "aeris"
base_url = {base_url}
api_key = "{CREATORS_API_KEY}"
secret = "{CREATORS_SECRET}"
"#
        ),
    }
}

/// A JSON string is a TOML string, except that TOML also escapes DEL.
fn quoted(text: &str) -> String {
    let json = serde_json::Value::from(text).to_string();
    json.replace('\u{7f}', "\\u007f")
}
