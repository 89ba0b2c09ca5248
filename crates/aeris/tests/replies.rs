//! Replies, refusals and retries.

use std::{
    sync::atomic::{AtomicI64, Ordering},
    time::Duration,
};

use payloom_core::{
    Attribution, AttributionSink, AttributionStatus, Clock, ErrorKind, Outcome, Timestamp,
    diagnostics::{Topic, Verdict},
};
use payloom_transport::HttpOptions;
use serde_json::json;

use crate::{account::*, server::*, unset::unset};

#[tokio::test]
async fn every_status_is_typed() {
    for (word, net, refunded, status) in [
        ("CONFIRMED", 49900, 0, AttributionStatus::Confirmed),
        ("PARTIALLY_CANCELLED", 39900, 10000, AttributionStatus::PartiallyRefunded),
        ("CANCELLED", 0, 49900, AttributionStatus::Cancelled),
        ("DECLINED", 0, 0, AttributionStatus::Declined),
        ("SETTLED", 49900, 0, AttributionStatus::Unknown),
    ] {
        let (_server, client) = aeris([reply(200, state(word, net, refunded))]).await;
        let order = client.report(&sale()).await.unwrap();
        assert_eq!((order.status, order.raw_status.as_str()), (status, word));
        assert_eq!(order.provider_ref.as_deref(), Some("net:7:A-1001"));
        assert_eq!(order.net_amount, Some(money(&format!("{net} KRW"))));
        assert_eq!(order.refunded_amount, Some(money(&format!("{refunded} KRW"))));
    }
}

#[tokio::test]
async fn numbers_in_a_reply_never_pass_through_a_float() {
    let body = r#"{"data":{"merchant_order_id":"A-1001","transaction_id":9007199254740993,
        "status":"PARTIALLY_CANCELLED","net_amount":90071992547409.93,"refunded_amount":1.0e-2,
        "currency":"USD","sub_id":"s-1"}}"#;
    let (_server, client) = aeris([reply(200, body)]).await;
    let order = client.refunded("A-1001", "R-1", money("0.01 USD")).await.unwrap();
    assert_eq!(order.net_amount, Some(money("90071992547409.93 USD")));
    assert_eq!(order.refunded_amount, Some(money("0.01 USD")));
    assert_eq!(order.provider_ref.as_deref(), Some("9007199254740993"));
    assert_eq!(order.sub_id.as_deref(), Some("s-1"));
}

#[tokio::test]
async fn reply_about_another_order_total_or_currency_is_an_error() {
    let (_server, client) = aeris([confirmed()]).await;
    for (id, amount, kind) in [
        ("A-2", "49900 KRW", ErrorKind::InvalidReply),
        ("A-1001", "49901 KRW", ErrorKind::Conflict),
        ("A-1001", "49900 JPY", ErrorKind::Conflict),
    ] {
        let error = client.paid(id, money(amount), Attribution::new()).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (kind, Outcome::Unknown));
    }
}

#[tokio::test]
async fn retry_keeps_the_body_and_is_signed_afresh() {
    for first in [reply(409, ""), reply(429, ""), reply(503, ""), reply(200, "{\"da")] {
        let server = serve([first, confirmed()]).await;
        let time = AtomicI64::new(NOW);
        let tick = move || Timestamp::from_second(time.fetch_add(1, Ordering::SeqCst)).unwrap();
        let http = HttpOptions::new().with_clock(Clock::from_fn(tick));
        settings(&server.uri()).with_http(http).build().unwrap().report(&sale()).await.unwrap();

        let [first, second] = &sent(&server).await[..] else { panic!("not two requests") };
        let timestamp = second.headers["x-signature-timestamp"].to_str().unwrap();
        assert_eq!(first.body, second.body);
        assert_ne!(first.headers["x-signature-timestamp"], timestamp);
        assert_eq!(second.headers["x-signature"], signature(timestamp, &second.body));
    }
}

#[tokio::test]
async fn pooled_connection_that_closes_under_a_report_is_retried() {
    let done = Some((200, state("CONFIRMED", 49900, 0)));
    let (url, seen) = hanging_up(vec![done.clone(), None, done]).await;
    let client = settings(&url).build().unwrap();
    client.report(&sale()).await.unwrap();
    client.report(&sale()).await.unwrap();
    assert_eq!(*seen.lock().unwrap(), ["POST /conversions"; 3]);
}

#[tokio::test]
async fn refusals_are_not_retried_and_keep_a_bounded_excerpt() {
    for (status, kind) in [(422, ErrorKind::Refused), (401, ErrorKind::Authentication)] {
        let (server, client) = aeris([reply(status, format!("why {}", "é".repeat(9000)))]).await;
        let error = client.report(&sale()).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (kind, Outcome::NotApplied));
        let words = error.provider_message().unwrap();
        assert!(words.starts_with("why é") && words.len() <= 512);
        assert_eq!((sent(&server).await.len(), error.is_retryable()), (1, false));
    }
}

#[tokio::test]
async fn retry_after_beyond_the_deadline_is_handed_to_the_caller() {
    let (server, client) = aeris([reply(429, "").insert_header("retry-after", "3600")]).await;
    let error = client.report(&sale()).await.unwrap_err();
    assert_eq!((error.kind(), error.is_retryable()), (ErrorKind::RateLimited, true));
    assert_eq!(error.retry_after(), Some(Duration::from_secs(3600)));
    assert_eq!(sent(&server).await.len(), 1);
}

#[tokio::test]
async fn outage_is_unknown_even_when_a_refusal_follows() {
    for (status, last) in [(502, reply(502, "<html>")), (422, reply(422, ""))] {
        let (_server, client) = aeris([reply(502, "<html>"), last]).await;
        let error = client.report(&sale()).await.unwrap_err();
        assert_eq!((error.outcome(), error.http_status()), (Outcome::Unknown, Some(status)));
    }
}

#[tokio::test]
async fn wrong_clock_is_named() {
    for (date, words) in [
        ("Wed, 31 Dec 2025 23:54:00 GMT", "clock is 360 s ahead"),
        ("Thu, 01 Jan 2026 00:06:00 GMT", "clock is 360 s behind"),
    ] {
        let (_server, client) = aeris([reply(401, "").insert_header("date", date)]).await;
        let error = client.report(&sale()).await.unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn failed_call_shows_no_secret_or_free_text() {
    let private = [SECRET, "key-77ab", "Ana asked"];
    let (_server, client) = aeris([reply(422, json!({ "echo": private }))]).await;
    let (result, log) = traced(client.declined("A-1001", Some("Ana asked"))).await;
    assert!(log.contains("conversions/decline"), "{log}");
    let shown = format!("{log} {result:?} {client:?} {:?}", settings("x"));
    for value in private {
        assert!(!shown.contains(value), "{value} is in {shown}");
    }
}

#[tokio::test]
async fn check_sends_nothing_signed() {
    let (server, client) = aeris([reply(404, "")]).await;
    let checks = client.diagnostics().unwrap().check().await;
    let verdict = |topic| checks.iter().find(|check| check.topic == topic).unwrap().verdict;
    assert_eq!(verdict(Topic::Reachability), Verdict::Passed);
    assert_eq!(verdict(Topic::Credentials), Verdict::NotChecked);
    let [request] = &sent(&server).await[..] else { panic!("not one request") };
    assert!(request.method == "GET" && !request.headers.contains_key("x-signature"));
}

#[tokio::test]
async fn unset_fields_are_absent_however_they_are_spelt() {
    for mut data in unset("transaction_id net_amount refunded_amount currency sub_id") {
        (data["merchant_order_id"], data["status"]) = ("A-1001".into(), "DECLINED".into());
        let (_server, client) = aeris([reply(200, json!({ "data": data }))]).await;
        let order = client.declined("A-1001", None).await.unwrap();
        assert_eq!((order.provider_ref, order.sub_id), (None, None));
        assert_eq!((order.net_amount, order.refunded_amount), (None, None));
    }
}

#[tokio::test]
async fn unreadable_field_is_named() {
    for (field, value) in
        [("status", json!(null)), ("net_amount", json!("lots")), ("currency", json!(4711))]
    {
        let mut body = state("CONFIRMED", 49900, 0);
        body["data"][field] = value;
        let (_server, client) = aeris([reply(200, body)]).await;
        let error = client.report(&sale()).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::InvalidReply, Outcome::Unknown));
        let text = error.to_string();
        assert!(text.contains(&format!("`data.{field}`")) && !text.contains("4711"), "{text}");
    }
}
