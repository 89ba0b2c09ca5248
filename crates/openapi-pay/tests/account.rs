//! A merchant's account, its orders, and the signing rule written out again without the crate.

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{
    Callback, CallbackRequest, Clock, Event, Money, Payee, PaymentProvider, PaymentRequest,
    PayoutRequest, Result, Timestamp,
};
use payloom_openapi_pay::{OpenApiPay, Settings};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};
use wiremock::{MockServer, ResponseTemplate};

use crate::server::{NOW, reply, sent, serve};

pub(crate) const PAY: &str = "pay-secret-51c2";
pub(crate) const PAYOUT: &str = "payout-secret-9d0e";

pub(crate) fn bare(base_url: &str) -> Settings {
    let clock = Clock::from_fn(|| Timestamp::from_second(NOW).unwrap());
    Settings::new(base_url, "M1", "key-77ab").with_http(HttpOptions::new().with_clock(clock))
}

pub(crate) fn settings(base_url: &str) -> Settings {
    bare(base_url)
        .with_pay_secret(PAY)
        .with_payout_secret(PAYOUT)
        .with_notify_url("https://shop.example/cb")
        .with_country("PH")
}

pub(crate) async fn gateway(
    replies: impl IntoIterator<Item = ResponseTemplate>,
) -> (MockServer, OpenApiPay) {
    let server = serve(replies).await;
    let client = settings(&format!("{}/api/open/v1", server.uri())).build().unwrap();
    (server, client)
}

/// The path of each request, after `/api/open/v1/merchant/`.
pub(crate) async fn calls(server: &MockServer) -> Vec<String> {
    let sent = sent(server).await;
    sent.iter().map(|request| request.url.path().replace("/api/open/v1/merchant/", "")).collect()
}

pub(crate) fn ok(data: Value) -> ResponseTemplate {
    reply(200, json!({ "code": 0, "message": "ok", "data": data }))
}

pub(crate) fn refusal(status: u16, code: u32) -> ResponseTemplate {
    reply(status, json!({ "code": code, "message": "their words", "data": null }))
}

pub(crate) fn money(text: &str) -> Money {
    text.parse().unwrap()
}

pub(crate) fn payment() -> PaymentRequest {
    PaymentRequest::new("A-1", money("8.20 PHP"), "gcash").unwrap()
}

pub(crate) fn payout() -> PayoutRequest {
    PayoutRequest::new("W-1", money("8.20 PHP"), "gcash", Payee::new("0012345")).unwrap()
}

pub(crate) fn payment_data() -> Value {
    json!({
        "order_no": "P9", "out_order_no": "A-1", "amount": 82000, "currency": "PHP",
        "status": "pending",
    })
}

pub(crate) fn payout_data() -> Value {
    json!({
        "payout_no": "T9", "out_payout_no": "W-1", "amount": 82000, "currency": "PHP",
        "status": "pending",
    })
}

/// `object` with the members of `changes` set.
pub(crate) fn with(mut object: Value, changes: Value) -> Value {
    object.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    object
}

/// The signature over `pairs`, which are already sorted and joined.
pub(crate) fn signature(secret: &str, pairs: &str) -> String {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    hex::encode(mac.chain_update(format!("{pairs}&secret={secret}")).finalize().into_bytes())
}

/// `body` with its `sign`. Its keys must be ASCII.
pub(crate) fn signed(secret: &str, mut body: Value) -> Value {
    body.sort_all_objects();
    let fields = body.as_object().unwrap().iter();
    let pairs =
        fields.filter(|(key, value)| *key != "sign" && !value.is_null()).map(|(key, value)| {
            match value {
                Value::String(text) => format!("{key}={text}"),
                other => format!("{key}={other}"),
            }
        });
    let sign = signature(secret, &Vec::from_iter(pairs).join("&"));
    with(body, json!({ "sign": sign }))
}

pub(crate) fn offline() -> OpenApiPay {
    settings("http://127.0.0.1").build().unwrap()
}

pub(crate) fn read_with(client: &OpenApiPay, body: &[u8]) -> Result<Event> {
    match client.read_callback(&CallbackRequest::new(&Default::default(), body))? {
        Callback::Verified(event) => Ok(event),
        other => panic!("not verified: {other:?}"),
    }
}

pub(crate) fn paid_callback() -> Value {
    json!({
        "merchant_no": "M1", "order_no": "P9", "out_order_no": "A-1", "amount": 1_000_000,
        "actual_amount": 1_000_000, "fee_amount": 20_000, "net_amount": 980_000, "currency": "PHP",
        "status": "success", "channel_order_no": null, "paid_at": "2025-01-01T12:15:00Z",
    })
}

pub(crate) fn payout_callback() -> Value {
    json!({
        "merchant_no": "M1", "payout_no": "T9", "out_payout_no": "W-1", "amount": 5000,
        "currency": "PHP", "status": "failed", "fee_amount": 0, "channel_order_no": null,
        "finished_at": "2025-01-01T13:00:00Z", "failed_reason": "account 0012345 is closed",
    })
}

pub(crate) fn refund_callback() -> Value {
    json!({
        "merchant_no": "M1", "refund_no": "F9", "out_refund_no": "R-1", "order_no": "P9",
        "out_order_no": "A-1", "amount": 20_000, "currency": "PHP", "status": "success",
        "finished_at": "2025-01-02T00:00:00Z", "failed_reason": null,
    })
}

pub(crate) fn ticket_callback() -> Value {
    json!({
        "merchant_no": "M1", "ticket_no": "K9", "order_no": "T9", "order_type": "payout",
        "status": "success", "content": "see https://help.example/?a=1&status=2",
    })
}
