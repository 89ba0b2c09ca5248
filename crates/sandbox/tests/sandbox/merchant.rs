//! A minimal merchant, which signs without the sandbox's signer.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use payloom_sandbox::credentials::*;
use payloom_sandbox::{Sandbox, SandboxBuilder};
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};

use crate::shop::Shop;

pub(crate) const LIMIT: Duration = Duration::from_secs(60);

pub(crate) fn hmac(secret: &str, text: &str) -> String {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    hex::encode(mac.chain_update(text).finalize().into_bytes())
}

/// For flat bodies only.
pub(crate) fn wallets_signature(body: &Value, secret: &str) -> String {
    let sorted: BTreeMap<_, _> = body.as_object().unwrap().iter().collect();
    let mut text = String::new();
    for (key, value) in sorted.into_iter().filter(|(k, v)| *k != "sign" && !v.is_null()) {
        text += &format!("{key}={}&", value.as_str().map_or(value.to_string(), str::to_owned));
    }
    hmac(secret, &format!("{text}secret={secret}"))
}

pub(crate) fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

pub(crate) fn with(mut body: Value, key: &str, value: impl Into<Value>) -> Value {
    body[key] = value.into();
    body
}

pub(crate) async fn reply(request: RequestBuilder) -> (u16, Value) {
    let response = request.send().await.unwrap();
    (response.status().as_u16(), serde_json::from_str(&response.text().await.unwrap()).unwrap())
}

pub(crate) struct Merchant {
    pub sandbox: Sandbox,
    pub shop: Shop,
    pub http: Client,
    nonce: AtomicU64,
}

impl Merchant {
    pub(crate) async fn start() -> Self {
        Self::start_with(Sandbox::builder()).await
    }

    pub(crate) async fn start_with(builder: SandboxBuilder) -> Self {
        Self::start_exactly(builder.speed_up(100_000)).await
    }

    pub(crate) async fn start_exactly(builder: SandboxBuilder) -> Self {
        let sandbox = builder.start().await.unwrap();
        let shop = Shop::start().await;
        sandbox.aim_callbacks(&shop.url).unwrap();
        let http = Client::builder().no_proxy().user_agent("tests").build().unwrap();
        Self { sandbox, shop, http, nonce: AtomicU64::new(0) }
    }

    /// The bodies that the shop has received, once none is pending.
    pub(crate) async fn callbacks(&self) -> Vec<Value> {
        self.sandbox.wait_for_callbacks(LIMIT).await.unwrap();
        self.shop.bodies()
    }

    fn post(&self, provider: &str, path: &str, body: String) -> RequestBuilder {
        let url = format!("{}/{path}", self.sandbox.base_url(provider).unwrap());
        self.http.post(url).header("content-type", "application/json").body(body)
    }

    /// Fills in whichever common fields the body lacks.
    pub(crate) fn wallets_request(&self, path: &str, mut body: Value) -> RequestBuilder {
        let fields = body.as_object_mut().unwrap();
        let nonce = self.nonce.fetch_add(1, Ordering::Relaxed);
        fields.entry("merchant_no").or_insert(WALLETS_MERCHANT_NO.into());
        fields.entry("api_key").or_insert(WALLETS_API_KEY.into());
        fields.entry("timestamp").or_insert(now().into());
        fields.entry("nonce").or_insert(format!("n-{nonce}").into());
        if body.get("sign").is_none() {
            let payout = path.starts_with("payout/");
            let secret = if payout { WALLETS_PAYOUT_SECRET } else { WALLETS_PAY_SECRET };
            body["sign"] = wallets_signature(&body, secret).into();
        }
        self.post("wallets", &format!("merchant/{path}"), body.to_string())
    }

    pub(crate) async fn wallets(&self, path: &str, body: Value) -> Value {
        reply(self.wallets_request(path, body)).await.1
    }

    /// 100 PHP.
    pub(crate) fn payment(&self, id: &str) -> Value {
        json!({
            "out_order_no": id, "amount": 1_000_000, "currency": "PHP", "pay_method": "gcash",
            "country": "PH", "notify_url": format!("{}/callbacks/wallets", self.shop.url),
        })
    }

    /// 100 PHP.
    pub(crate) fn payout(&self, id: &str) -> Value {
        let body = with(self.payment(id), "out_order_no", Value::Null);
        with(with(body, "out_payout_no", id), "account_no", "0012345")
    }

    fn exchange_headers(request: RequestBuilder, signed: &str) -> RequestBuilder {
        let time = now();
        request
            .header("X-Merchant-ID", "1001")
            .header("X-Timestamp", time)
            .header("X-Signature", hmac(EXCHANGE_SECRET, &format!("1001{time}{signed}")))
    }

    pub(crate) fn exchange_request(&self, path: &str, body: &Value) -> RequestBuilder {
        let request = self.post("exchange", &format!("v1/exchange/ad/{path}"), body.to_string());
        Self::exchange_headers(request, &body.to_string())
    }

    pub(crate) async fn exchange_query(&self, query: &str) -> (u16, Value) {
        let base = self.sandbox.base_url("exchange").unwrap();
        let request = self.http.get(format!("{base}/v1/exchange/order/detail?{query}"));
        reply(Self::exchange_headers(request, query)).await
    }

    pub(crate) fn aeris_request(&self, path: &str, body: &str) -> RequestBuilder {
        let time = now();
        self.post("creators", path, body.to_owned())
            .header("X-Merchant-Key", CREATORS_API_KEY)
            .header("X-Signature-Timestamp", time)
            .header("X-Signature", hmac(CREATORS_SECRET, &format!("{time}{body}")))
    }

    pub(crate) async fn control(&self, path: &str, body: Value) -> (u16, Value) {
        let url = format!("{}/_sandbox/{path}", self.sandbox.url());
        reply(self.http.post(url).body(body.to_string())).await
    }

    pub(crate) async fn read(&self, path: &str) -> Value {
        reply(self.http.get(format!("{}/_sandbox/{path}", self.sandbox.url()))).await.1
    }
}

/// Replaces the body of a request that is already signed.
pub(crate) fn tampered(request: RequestBuilder, from: &str, to: &str) -> RequestBuilder {
    let signed = request.try_clone().unwrap().build().unwrap();
    let body = str::from_utf8(signed.body().unwrap().as_bytes().unwrap()).unwrap();
    assert!(body.contains(from));
    request.body(body.replace(from, to))
}
