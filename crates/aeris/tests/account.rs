//! A seller's account, its reports, and Aeris's replies.

use payloom_aeris::{Aeris, Settings};
use payloom_core::{Attribution, AttributionEvent, Clock, Money, Timestamp};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};
use wiremock::{MockServer, ResponseTemplate};

use crate::server::{NOW, reply, serve};

pub(crate) const SECRET: &str = "test-secret-7f3a";

pub(crate) fn settings(base_url: &str) -> Settings {
    let clock = Clock::from_fn(|| Timestamp::from_second(NOW).unwrap());
    Settings::new(base_url, "key-77ab", SECRET).with_http(HttpOptions::new().with_clock(clock))
}

pub(crate) async fn aeris(
    replies: impl IntoIterator<Item = ResponseTemplate>,
) -> (MockServer, Aeris) {
    let server = serve(replies).await;
    let client = settings(&format!("{}/api/v1/direct", server.uri())).build().unwrap();
    (server, client)
}

pub(crate) fn money(text: &str) -> Money {
    text.parse().unwrap()
}

pub(crate) fn sale() -> AttributionEvent {
    AttributionEvent::paid("A-1001", money("49900 KRW"), Attribution::new()).unwrap()
}

pub(crate) fn state(status: &str, net: u32, refunded: u32) -> Value {
    json!({ "data": {
        "merchant_order_id": "A-1001", "transaction_id": "net:7:A-1001", "status": status,
        "net_amount": net, "refunded_amount": refunded, "currency": "KRW",
    } })
}

pub(crate) fn confirmed() -> ResponseTemplate {
    reply(200, state("CONFIRMED", 49900, 0))
}

/// The signature, worked out without the crate.
pub(crate) fn signature(timestamp: &str, body: &[u8]) -> String {
    use hmac::{Hmac, KeyInit, Mac};
    let mac = Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
    hex::encode(mac.chain_update(timestamp).chain_update(body).finalize().into_bytes())
}
