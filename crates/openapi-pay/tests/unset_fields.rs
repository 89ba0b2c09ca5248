//! An optional field with nothing in it is absent, however the server's language spells that.

use payloom_core::{ErrorKind, Event, OrderKey, PaymentProvider};
use serde_json::json;

use crate::{account::*, server::reply, unset::unset};

#[tokio::test]
async fn payment_keeps_its_link() {
    let fields = "qrcode_content pay_params expire_at actual_amount fee_amount net_amount \
                  channel_order_no paid_at notify_status";
    for nothing in unset(fields) {
        let data = with(payment_data(), json!({ "pay_url": "https://pay.example/P9" }));
        let (_server, client) = gateway([ok(data.clone()), ok(with(data, nothing))]).await;
        let bare = client.pay_query(OrderKey::OrderId("A-1")).await.unwrap();
        assert_eq!(client.pay_query(OrderKey::OrderId("A-1")).await.unwrap(), bare);
        let steps = client.create_payment(&payment()).await.unwrap().next_steps;
        assert_eq!(steps.link.as_deref(), Some("https://pay.example/P9"));
    }
}

#[tokio::test]
async fn app_parameters_may_be_an_object() {
    let data = with(payment_data(), json!({ "pay_params": { "appId": "7" } }));
    let (_server, client) = gateway([ok(data)]).await;
    let steps = client.create_payment(&payment()).await.unwrap().next_steps;
    assert_eq!(steps.app_params.as_deref(), Some(r#"{"appId":"7"}"#));
}

#[tokio::test]
async fn payout_is_the_same_as_without_them() {
    let fields = "review_status fee_amount freeze_amount sub_state channel_order_no finished_at \
                  failed_reason notify_status";
    for nothing in unset(fields) {
        let (_server, client) =
            gateway([ok(payout_data()), ok(with(payout_data(), nothing))]).await;
        let bare = client.payout_query(OrderKey::OrderId("W-1")).await.unwrap();
        assert_eq!(client.payout_query(OrderKey::OrderId("W-1")).await.unwrap(), bare);
    }
}

#[tokio::test]
async fn list_is_empty_and_a_refusal_has_no_words() {
    for nothing in unset("balances message data") {
        let refused = reply(200, with(nothing.clone(), json!({ "code": 200_002 })));
        let (_server, client) = gateway([ok(nothing), refused]).await;
        assert!(client.balances().await.unwrap().is_empty());
        let error = client.balances().await.unwrap_err();
        assert_eq!((error.kind(), error.provider_message()), (ErrorKind::Authentication, None));
    }
}

#[test]
fn callback_is_still_about_its_payment() {
    let fields = "refund_no out_refund_no payout_no ticket_no actual_amount fee_amount paid_at";
    for nothing in unset(fields) {
        let body = signed(PAY, with(paid_callback(), nothing)).to_string();
        let event = read_with(&offline(), body.as_bytes()).unwrap();
        let Event::Payment(order) = event else { panic!("not a payment: {event:?}") };
        assert_eq!((order.paid_amount, order.fee, order.finished_at), (None, None, None));
    }
}

#[tokio::test]
async fn unreadable_field_is_named() {
    let (_server, client) = gateway([ok(with(payment_data(), json!({ "fee_amount": [1] })))]).await;
    let error = client.pay_query(OrderKey::OrderId("A-1")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidReply);
    assert!(error.to_string().contains("`fee_amount`"), "{error}");
}
