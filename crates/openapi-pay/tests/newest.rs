//! What the newest servers do differently.

use std::time::Duration;

use payloom_core::{
    Customer, Direction, ErrorKind, OrderKey, Outcome, Payee, PaymentProvider, PayoutRequest,
    diagnostics::Topic,
};
use payloom_openapi_pay::{ErrorCode, OrderStatus, ReceiptForm, TestResult};
use serde_json::{Value, json};

use crate::{account::*, server::*};

#[tokio::test]
async fn maintenance_passes() {
    let (server, client) = gateway([refusal(200, 100_107), ok(payout_data())]).await;
    client.create_payout(&payout()).await.unwrap();
    assert_eq!(calls(&server).await, ["payout/create"; 2]);

    let (server, client) =
        gateway([refusal(200, 100_107).insert_header("retry-after", "900")]).await;
    let error = client.create_payout(&payout()).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Unavailable, Outcome::NotApplied));
    assert_eq!((error.is_retryable(), error.retry_after()), (true, Some(Duration::from_secs(900))));
    assert_eq!(sent(&server).await.len(), 1);
}

#[tokio::test]
async fn channels_refusal_says_to_use_a_new_id() {
    let (server, client) = gateway([refusal(200, 300_415), refusal(200, 300_416)]).await;
    let error = client.create_payment(&payment()).await.unwrap_err();
    assert_eq!((error.kind(), error.is_retryable()), (ErrorKind::Refused, false));
    let text = error.to_string();
    assert!(text.contains("used up") && text.contains("new order id"), "{text}");

    let receipt = client.receipt(OrderKey::OrderId("W-1"), ReceiptForm::Link, None).await;
    assert_eq!(ErrorCode::of(&receipt.unwrap_err()), Some(ErrorCode::ReceiptUnsupported));
    assert_eq!(sent(&server).await.len(), 2);
}

#[tokio::test]
async fn blank_details_are_left_out_and_a_bank_needs_no_code() {
    let (server, client) = gateway([ok(payout_data())]).await;
    let request = PayoutRequest::new("W-1", money("8.20 PHP"), "bank", Payee::new("1")).unwrap();
    let blank = request.with_customer(Customer::new().with_name("").with_phone(" "));
    let mixed = (blank.clone().with_extra("customer", json!({ "city": null, "zip": "1" })))
        .with_extra("bank_city", "")
        .with_extra("email", Value::Null)
        .with_extra("note", "");
    let kept = json!({ "customer": { "zip": "1" }, "note": "" });
    for (request, extra) in [(blank, Value::Null), (mixed, kept)] {
        client.create_payout(&request).await.unwrap();
        let body: Value = sent(&server).await.pop().unwrap().body_json().unwrap();
        assert_eq!((&body["extra"], &body["bank_code"]), (&extra, &Value::Null));
        assert_eq!(body, signed(PAYOUT, body.clone()));
    }
}

#[tokio::test]
async fn short_reply_to_a_test_completion_is_filled_in() {
    let paid = with(payment_data(), json!({ "status": "success", "actual_amount": 0 }));
    let (server, client) = gateway([
        ok(json!({ "ok": true, "order_no": "P9", "status": "success" })),
        ok(paid),
        ok(json!({ "ok": true, "payout_no": "T9", "status": "failed" })),
        ok(payout_data()),
    ])
    .await;
    let (key, nothing) = (OrderKey::OrderId("A-1"), Some(money("0 PHP")));
    let done = client.complete_test_payment(key, TestResult::Success, nothing).await.unwrap();
    assert_eq!((done.order_id.as_str(), done.amount), ("A-1", money("8.2 PHP").value()));
    assert_eq!((done.status, done.actual_amount), (OrderStatus::Success, Some(0.into())));
    assert_eq!(sent(&server).await[0].body_json::<Value>().unwrap()["actual_amount"], 0);

    let done = client.complete_test_payout(OrderKey::ProviderRef("T9"), TestResult::Failed).await;
    assert_eq!(
        done.map(|it| (it.order_id, it.status)).unwrap(),
        ("W-1".into(), OrderStatus::Failed)
    );
}

#[tokio::test]
async fn methods_say_what_they_are_for_and_within_what_amounts() {
    let old = json!({ "pay_method": "maya", "name": "Maya" });
    let new = with(
        old.clone(),
        json!({
            "biz_types": ["pay", "later"],
            "amount_limits": { "pay": { "min_amount": 100_000, "max_amount": 500_000_000 }, "payout": null },
        }),
    );
    let (_server, client) = gateway([ok(json!({ "methods": [old, new] }))]).await;
    let [old, new] = &client.pay_methods(None).await.unwrap()[..] else { panic!() };
    assert_eq!((old.directions.len(), old.amount_limits(Direction::Payment)), (0, None));
    assert_eq!(
        (&new.directions[..], new.amount_limits(Direction::Payout)),
        (&[Direction::Payment][..], None)
    );
    let limits = new.amount_limits(Direction::Payment).unwrap();
    assert_eq!((limits.min_amount, limits.max_amount), (Some(10.into()), Some(50_000.into())));
}

#[tokio::test]
async fn receipts_link_keeps_a_proxys_prefix() {
    for path in ["payout/receipt/file?token=t0k", "/payout/receipt/file"] {
        let server = serve([ok(json!({
            "payout_no": "T9", "out_payout_no": "W-1", "lang": "en", "receipt_token": "t0k",
            "receipt_url": "/api/open/v1/payout/receipt/file?token=t0k", "receipt_path": path,
        }))])
        .await;
        let base_url = format!("{}/proxy/api/open/v1", server.uri());
        let client = settings(&base_url).build().unwrap();
        let receipt = client.receipt(OrderKey::OrderId("W-1"), ReceiptForm::Link, None).await;
        let link = format!("{base_url}/payout/receipt/file?token=t0k");
        assert_eq!(receipt.unwrap().receipt_url, Some(link));
    }
}

#[tokio::test]
async fn version_comes_from_any_reply_and_messages_are_asked_for_in_english() {
    let named = |version| refusal(200, 300_301).insert_header("X-Api-Version", version);
    let (server, client) = gateway([named("1.2.0"), named("1.9.3")]).await;
    assert_eq!(client.server_version(), None);
    client.pay_query(OrderKey::OrderId("A-1")).await.unwrap();
    assert_eq!(client.clone().server_version().as_deref(), Some("1.2.0"));
    assert_eq!(sent(&server).await[0].headers["x-lang"], "en-US");

    let checks = client.diagnostics().unwrap().check().await;
    let reached = checks.iter().find(|check| check.topic == Topic::Reachability).unwrap();
    assert!(reached.detail.ends_with("as version 1.9.3"), "{}", reached.detail);
}
