//! A merchant's account, its orders, and the gateway's replies.

use payloom_core::{Clock, Money, Payee, PaymentRequest, PayoutRequest, Timestamp};
use payloom_exchange_gateway::{ExchangeGateway, Settings};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};
use wiremock::{MockServer, ResponseTemplate};

use crate::server::{NOW, reply, sent, serve};

pub(crate) const SECRET: &str = "test-secret-7f3a";
pub(crate) const MATCH: &str = "POST /v1/exchange/ad/order/match";
pub(crate) const SELL: &str = "POST /v1/exchange/ad/merchant/sell/up";
pub(crate) const QUERY: &str = "GET /v1/exchange/order/detail";

pub(crate) fn settings(base_url: &str) -> Settings {
    let clock = Clock::from_fn(|| Timestamp::from_second(NOW).unwrap());
    Settings::new(base_url, 1001, SECRET)
        .with_channel("alipay", "ch0")
        .with_channel("bank", "ch1")
        .with_http(HttpOptions::new().with_clock(clock))
}

pub(crate) async fn gateway(
    replies: impl IntoIterator<Item = ResponseTemplate>,
) -> (MockServer, ExchangeGateway) {
    let server = serve(replies).await;
    let client = settings(&server.uri()).build().unwrap();
    (server, client)
}

pub(crate) async fn calls(server: &MockServer) -> Vec<String> {
    let sent = sent(server).await;
    sent.iter().map(|request| format!("{} {}", request.method, request.url.path())).collect()
}

pub(crate) fn ok(data: Value) -> ResponseTemplate {
    reply(200, json!({ "code": 200, "data": data, "msg": "success" }))
}

pub(crate) fn refusal(status: u16, code: u32) -> ResponseTemplate {
    reply(status, json!({ "code": code, "data": "", "msg": "不行" }))
}

pub(crate) fn missing() -> ResponseTemplate {
    refusal(404, 404)
}

pub(crate) fn money(text: &str) -> Money {
    text.parse().unwrap()
}

pub(crate) fn payment() -> PaymentRequest {
    PaymentRequest::new("A-1001", money("8.2 CNY"), "alipay").unwrap()
}

pub(crate) fn payout() -> PayoutRequest {
    let payee = Payee::new("0012345").with_name("测试");
    PayoutRequest::new("W-1", money("500 CNY"), "bank", payee).unwrap()
}

/// An order as a query gives it: `business` is 3 for a payment and 4 for a payout.
pub(crate) fn detail(business: u8, status: u8) -> Value {
    json!({
        "orderno": "TE1", "out_orderno": null, "business": business, "cancel_reason": "",
        "status": status,
        "settlement": { "m_fee": "53.55", "m_rate": "7.1", "m_amount_fee": "53.55", "m_service_fee": "0" },
        "expire_at": "2025-08-12T16:35:31+08:00", "release_at": null, "completed_at": null,
        "paid_at": null,
    })
}

pub(crate) fn sold() -> ResponseTemplate {
    let order = json!({ "orderno": "BE1", "status": 1, "out_orderno": "W-1" });
    ok(json!({ "ad": { "id": 2_147_483_648_u32 }, "order": order }))
}

pub(crate) fn callback() -> Value {
    json!({
        "type": "ORDER_CALLBACK_COMPLETED", "business": "3", "ad_id": 2_147_483_648_u32,
        "orderno": "TE1", "out_orderno": "A-1001", "attach_params": "",
    })
}

/// `object` with the members of `changes` set.
pub(crate) fn with(mut object: Value, changes: Value) -> Value {
    object.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    object
}
