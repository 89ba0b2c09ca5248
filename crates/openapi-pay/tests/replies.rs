//! A reply of each documented shape.

use payloom_core::{
    Currency, Decimal, ErrorKind, OrderKey, OrderQuery, PaymentProvider, Status, Timestamp,
};
use payloom_openapi_pay::{
    ErrorCode, NotifyStatus, OrderStatus, ReceiptForm, ReviewStatus, SubState, TestResult,
};
use serde_json::{Value, json};

use crate::{account::*, server::*};

const A1: OrderKey<'_> = OrderKey::OrderId("A-1");
const W1: OrderKey<'_> = OrderKey::OrderId("W-1");

fn time(text: &str) -> Option<Timestamp> {
    Some(text.parse().unwrap())
}

fn of_payout(fields: Value) -> Value {
    with(json!({ "payout_no": "T9", "out_payout_no": "W-1" }), fields)
}

#[tokio::test]
async fn new_payment_has_its_next_steps() {
    let steps = json!({
        "pay_url": "https://pay.example/P9", "qrcode_content": "qr", "pay_params": null,
        "expire_at": "2025-01-01T12:30:00Z",
    });
    let app = json!({ "pay_url": "", "pay_params": "app=1" });
    let replies = [ok(with(payment_data(), steps)), ok(with(payment_data(), app))];
    let (_server, client) = gateway(replies).await;

    let order = client.create_payment(&payment()).await.unwrap();
    assert_eq!((order.order_id.as_str(), order.provider_ref.as_deref()), ("A-1", Some("P9")));
    assert_eq!((order.status, order.found), (Status::Pending, false));
    assert_eq!((order.amount, order.paid_amount), (Some(money("8.20 PHP")), None));
    assert_eq!(order.expires_at, time("2025-01-01T12:30:00Z"));
    assert_eq!(order.next_steps.link.as_deref(), Some("https://pay.example/P9"));
    assert_eq!(order.next_steps.qr_content.as_deref(), Some("qr"));

    let steps = client.create_payment(&payment()).await.unwrap().next_steps;
    assert_eq!((steps.link, steps.app_params.as_deref()), (None, Some("app=1")));
}

#[tokio::test]
async fn queried_payment_shows_what_was_really_paid() {
    let older = json!({
        "status": "success", "channel_order_no": "CH1", "paid_at": "2025-01-01T12:15:00Z",
        "notify_status": "failed",
    });
    let older = with(payment_data(), older);
    let newer = json!({ "actual_amount": 70000, "fee_amount": 0, "net_amount": 70000 });
    let (_server, client) = gateway([ok(older.clone()), ok(with(older, newer))]).await;

    let typed = client.pay_query(A1).await.unwrap().unwrap();
    assert_eq!(typed.status, OrderStatus::Success);
    assert_eq!(typed.notify_status, Some(NotifyStatus::Failed));
    assert_eq!((typed.channel_order_no.as_deref(), typed.actual_amount), (Some("CH1"), None));

    let order = client.find_order(&payment().query()).await.unwrap().unwrap();
    assert_eq!(
        (order.status, order.finished_at),
        (Status::Succeeded, time("2025-01-01T12:15:00Z"))
    );
    let amounts = [order.paid_amount, order.fee, order.net_amount];
    assert_eq!(amounts, ["7 PHP", "0 PHP", "7 PHP"].map(|text| Some(money(text))));
    assert!(!order.is_paid(money("8.20 PHP")));
}

#[tokio::test]
async fn new_payout_has_its_review_and_frozen_amount() {
    for (word, review) in [
        (json!("pending"), Some(ReviewStatus::Pending)),
        (json!("approved"), Some(ReviewStatus::Approved)),
        (json!("rejected"), Some(ReviewStatus::Rejected)),
        (json!("held"), Some(ReviewStatus::Unknown("held".into()))),
        (Value::Null, None),
    ] {
        let more = json!({ "review_status": word, "fee_amount": 20, "freeze_amount": 82020 });
        let (_server, client) = gateway([ok(with(payout_data(), more))]).await;
        let typed = client.payout_create(&payout()).await.unwrap();
        assert_eq!(typed.review_status, review);
        assert_eq!(typed.fee_amount, Some(Decimal::new(2, 3)));
        assert_eq!(typed.freeze_amount, Some(Decimal::new(8202, 3)));
    }
}

#[tokio::test]
async fn payout_statuses_and_sub_states_are_typed() {
    for (word, sub_word, sub_state, status) in [
        ("pending", json!("accepted"), Some(SubState::Accepted), Status::Pending),
        ("pending", json!("reviewing"), Some(SubState::Reviewing), Status::Pending),
        ("pending", json!("processing"), Some(SubState::Processing), Status::Processing),
        ("pending", json!("verifying"), Some(SubState::Verifying), Status::Processing),
        ("pending", json!("new"), Some(SubState::Unknown("new".into())), Status::Pending),
        ("success", Value::Null, None, Status::Succeeded),
        ("failed", Value::Null, None, Status::Failed),
        ("SUCCESS", Value::Null, None, Status::Unknown),
    ] {
        let more = json!({
            "status": word, "sub_state": sub_word, "channel_order_no": null,
            "finished_at": "2025-01-01T13:00:00Z", "failed_reason": "0012345 is closed",
            "notify_status": "success",
        });
        let (_server, client) = gateway([ok(with(payout_data(), more))]).await;
        let typed = client.payout_query(W1).await.unwrap().unwrap();
        assert_eq!(typed.sub_state, sub_state);
        let order = client.find_order(&payout().query()).await.unwrap().unwrap();
        assert_eq!((order.status, order.raw_status.as_str()), (status, word));
        assert_eq!(order.finished_at, time("2025-01-01T13:00:00Z"));
        assert_eq!(order.failure_reason.as_deref(), Some("0012345 is closed"));
        assert!(!format!("{typed:?} {order:?}").contains("0012345"));
    }
}

#[tokio::test]
async fn numeric_id_is_kept_exactly() {
    let id = json!({ "order_no": 9_007_199_254_740_993_u64 });
    let (_server, client) = gateway([ok(with(payment_data(), id))]).await;
    assert_eq!(client.pay_query(A1).await.unwrap().unwrap().order_no, "9007199254740993");
}

#[tokio::test]
async fn only_code_300301_means_no_such_order() {
    let replies = [refusal(200, 300_301), refusal(404, 300_301), reply(404, "<html>")];
    let (_server, client) = gateway(replies).await;
    assert_eq!(client.find_order(&payment().query()).await.unwrap(), None);
    assert_eq!(client.find_order(&payout().query()).await.unwrap(), None);
    assert_eq!(client.find_order(&payout().query()).await.unwrap_err().http_status(), Some(404));
}

#[tokio::test]
async fn reply_about_another_order_or_with_an_odd_amount_is_an_error() {
    let query = OrderQuery::payment("A-1").unwrap();
    for change in
        [json!({ "out_order_no": "A-2" }), json!({ "amount": 8.2 }), json!({ "amount": -1 })]
    {
        let (_server, client) = gateway([ok(with(payment_data(), change))]).await;
        assert_eq!(client.find_order(&query).await.unwrap_err().kind(), ErrorKind::InvalidReply);
    }
}

#[tokio::test]
async fn catalogues_balances_and_version_are_typed() {
    let (server, client) = gateway([
        ok(json!({ "banks": [{ "code": "BDO", "name": "BDO Unibank" }] })),
        ok(json!({ "methods": [
            { "pay_method": "gcash", "name": "GCash", "country": "PH", "currency": "PHP" },
            { "pay_method": "trc20", "name": "Tron", "country": null, "currency": null,
              "name_i18n": { "zh-CN": "波场" }, "logo_svg": "<svg/>" },
        ] })),
        ok(json!({ "countries": [
            { "country": "PH", "name": "Philippines", "name_i18n": null, "currencies": ["PHP"] },
        ] })),
        ok(json!({ "balances": [{ "currency": "PHP", "available": 12345600, "frozen": 50000 }] })),
        ok(json!({ "major": "v1", "version": "1.2.0", "base_path": "/api/open/v1" })),
    ])
    .await;
    let php = Currency::new("PHP").unwrap();

    let banks = client.banks("bank", None, None).await.unwrap();
    assert_eq!((banks[0].code.as_str(), banks[0].name.as_str()), ("BDO", "BDO Unibank"));
    let methods = client.pay_methods(None).await.unwrap();
    assert_eq!((methods[0].country.as_deref(), methods[0].currency), (Some("PH"), Some(php)));
    assert_eq!((methods[1].currency, methods[1].logo_svg.as_deref()), (None, Some("<svg/>")));
    assert_eq!(methods[1].name_i18n["zh-CN"], "波场");
    assert_eq!(client.countries().await.unwrap()[0].currencies, [php]);
    let balance = &client.balances().await.unwrap()[0];
    assert_eq!((balance.available, balance.frozen), (money("1234.56 PHP"), Some(money("5 PHP"))));
    let version = client.version().await.unwrap();
    assert_eq!(
        [version.major, version.version, version.base_path],
        ["v1", "1.2.0", "/api/open/v1"]
    );

    let asked = &sent(&server).await[4];
    assert_eq!((asked.method.as_str(), asked.url.path()), ("GET", "/api/open/v1/version"));
    assert!(asked.body.is_empty());
}

#[tokio::test]
async fn proof_keeps_its_time_as_text_and_hides_its_link() {
    let proof = json!({
        "proof_url": "https://proof.example/x.pdf", "expires_in": 1800,
        "queried_at": "2025-01-01 13:00:00",
    });
    let (_server, client) = gateway([ok(of_payout(proof))]).await;
    let proof = client.proof(W1).await.unwrap();
    assert_eq!(proof.proof_url, "https://proof.example/x.pdf");
    assert_eq!(proof.queried_at.as_deref(), Some("2025-01-01 13:00:00"));
    assert_eq!(proof.expires_in, Some(1800));
    assert!(!format!("{proof:?}").contains("x.pdf"));
}

#[tokio::test]
async fn receipt_link_starts_at_the_origin_and_its_token_stays_out_of_errors() {
    let link = "/api/open/v1/payout/receipt/file?token=eyJ.abc";
    let receipt = of_payout(json!({ "lang": "zh-CN", "receipt_url": link, "expires_in": 3600 }));
    let lapsed = [refusal(200, 300_410), reply(404, format!("<p>no {link}</p>"))];
    let (server, client) =
        gateway([ok(receipt), reply(200, "PNG")].into_iter().chain(lapsed)).await;

    let receipt = client.receipt(W1, ReceiptForm::Link, None).await.unwrap();
    assert_eq!(receipt.receipt_url, Some(format!("{}{link}", server.uri())));
    assert_eq!(client.download_receipt(&receipt).await.unwrap(), b"PNG");
    let url = &sent(&server).await[1].url;
    assert_eq!(format!("{}?{}", url.path(), url.query().unwrap()), link);

    let error = client.download_receipt(&receipt).await.unwrap_err();
    assert_eq!(ErrorCode::of(&error), Some(ErrorCode::ReceiptUnavailable));
    let error = client.download_receipt(&receipt).await.unwrap_err();
    assert!(!format!("{error:?} {receipt:?}").contains("eyJ.abc"), "{error}");
}

#[tokio::test]
async fn receipt_link_to_another_origin_is_not_fetched() {
    let other = serve([reply(200, "PNG")]).await;
    let receipt = of_payout(json!({ "lang": "en", "receipt_url": other.uri() }));
    let (_server, client) = gateway([ok(receipt)]).await;
    let receipt = client.receipt(W1, ReceiptForm::Link, None).await.unwrap();
    let error = client.download_receipt(&receipt).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidRequest);
    assert!(sent(&other).await.is_empty());
}

#[tokio::test]
async fn inline_receipt_is_decoded() {
    let inline = json!({ "lang": "en", "mime": "image/png", "image_base64": "iVBORw==" });
    let (server, client) = gateway([ok(of_payout(inline))]).await;
    let receipt = client.receipt(W1, ReceiptForm::Inline, None).await.unwrap();
    assert_eq!(receipt.mime.as_deref(), Some("image/png"));
    assert_eq!(client.download_receipt(&receipt).await.unwrap(), b"\x89PNG");
    assert_eq!(sent(&server).await.len(), 1);
}

#[tokio::test]
async fn test_completions_are_typed() {
    let paid = json!({
        "order_no": "P9", "out_order_no": "A-1", "amount": 82000, "actual_amount": 70000,
        "status": "success",
    });
    let failed = of_payout(json!({ "amount": 82000, "status": "failed" }));
    let (_server, client) = gateway([ok(paid), ok(failed)]).await;
    let done = client.complete_test_payment(A1, TestResult::Success, None).await.unwrap();
    assert_eq!((done.status, done.actual_amount), (OrderStatus::Success, Some(7.into())));
    let done = client.complete_test_payout(W1, TestResult::Failed).await.unwrap();
    assert_eq!((done.status, done.provider_ref.as_str()), (OrderStatus::Failed, "T9"));
}
