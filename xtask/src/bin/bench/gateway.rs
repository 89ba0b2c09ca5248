//! The openapi-pay client, request and callbacks that every part measures.

use hmac::{Hmac, KeyInit, Mac};
use payloom::{
    Customer, Money, PaymentRequest,
    openapi_pay::{OpenApiPay, Settings},
};
use sha2::Sha256;

pub(crate) const SECRET: &str = "sk_test_0123456789abcdef0123456789abcdef";
pub(crate) const MERCHANT_NO: &str = "M00000001";
pub(crate) const ORDER_ID: &str = "202601010001";

/// For a client that makes no call.
pub(crate) const NOWHERE: &str = "http://127.0.0.1:1";

pub(crate) fn client(base_url: &str) -> payloom::Result<OpenApiPay> {
    Settings::new(base_url, MERCHANT_NO, "ak_test_0123456789abcdef")
        .with_pay_secret(SECRET)
        .with_notify_url("https://shop.example/callbacks/wallets")
        .with_country("PH")
        .build()
}

pub(crate) fn price() -> payloom::Result<Money> {
    Money::parse("100.50", "PHP")
}

/// A request that goes out as 14 fields and a signature.
pub(crate) fn request() -> payloom::Result<PaymentRequest> {
    let customer = Customer::new()
        .with_name("Ana Cruz")
        .with_email("ana@shop.example")
        .with_phone("09170000000")
        .with_ip([192, 0, 2, 7].into());
    Ok(PaymentRequest::new(ORDER_ID, price()?, "gcash")?
        .with_subject("Linen shirt")
        .with_return_url("https://shop.example/thanks")
        .with_customer(customer)
        .with_extra("cart", "c-7731"))
}

pub(crate) fn keyed() -> Hmac<Sha256> {
    Hmac::new_from_slice(SECRET.as_bytes()).expect("HMAC takes a key of any length")
}

/// The 12-field callback that says that `order_id` is paid. It is signed here, not by payloom.
pub(crate) fn callback(order_id: &str) -> String {
    let text = format!(
        "actual_amount=1005000&amount=1005000&channel_order_no=CH20260101XXX&currency=PHP&\
         fee_amount=10050&merchant_no={MERCHANT_NO}&net_amount=994950&order_no=P{order_id}&\
         out_order_no={order_id}&paid_at=2026-01-01T12:15:00Z&status=success&secret={SECRET}"
    );
    let sign = hex::encode(keyed().chain_update(text).finalize().into_bytes());
    format!(
        r#"{{"merchant_no":"{MERCHANT_NO}","order_no":"P{order_id}","out_order_no":"{order_id}","amount":1005000,"actual_amount":1005000,"fee_amount":10050,"net_amount":994950,"currency":"PHP","status":"success","channel_order_no":"CH20260101XXX","paid_at":"2026-01-01T12:15:00Z","sign":"{sign}"}}"#
    )
}
