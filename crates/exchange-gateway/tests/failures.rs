//! What a failed create proves, and why no payout is sent twice.

use std::time::Duration;

use payloom_core::{
    Capability, Error, ErrorKind, Outcome, PaymentProvider, Status,
    diagnostics::{Topic, Verdict},
};
use payloom_transport::HttpOptions;
use serde_json::json;
use wiremock::{
    Mock, MockServer, ResponseTemplate,
    matchers::{method, query_param},
};

use crate::{account::*, server::*};

fn assert_not_to_be_repeated(error: &Error) {
    assert_eq!((error.outcome(), error.is_retryable()), (Outcome::Unknown, false), "{error}");
    assert!(error.to_string().contains("do not send it again, under this id or a new one"));
}

#[tokio::test]
async fn refusals_are_not_applied_and_keep_their_code() {
    for (status, code, kind) in [
        (200, 401_015, ErrorKind::InvalidRequest),
        (200, 409_001, ErrorKind::Refused),
        (200, 401, ErrorKind::Authentication),
        (401, 401, ErrorKind::Authentication),
        (403, 403, ErrorKind::Authentication),
    ] {
        let (server, client) = gateway([missing(), refusal(status, code)]).await;
        let error = client.create_payout(&payout()).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (kind, Outcome::NotApplied), "{error}");
        assert_eq!(error.provider_code(), Some(code.to_string().as_str()));
        assert_eq!((error.provider_message(), error.http_status()), (Some("不行"), Some(status)));
        assert_eq!(calls(&server).await, [QUERY, SELL]);
    }
}

#[tokio::test]
async fn create_that_may_have_arrived_is_never_sent_again() {
    let another = json!({ "orderno": "X", "out_orderno": "other", "status": 1 });
    for (status, doubtful) in [
        (502, reply(502, "<html>Bad Gateway</html>")),
        (200, refusal(200, 500_001)),
        (400, refusal(400, 500_001)),
        (429, refusal(429, 500)),
        (200, reply(200, "{\"code\":200,\"da")),
        (200, ok(json!(""))),
        (200, ok(with(another.clone(), json!({ "order": another })))),
    ] {
        let replies =
            [missing(), doubtful.clone(), missing(), doubtful.clone(), missing(), doubtful];
        let (server, client) = gateway(replies).await;
        let errors = [
            client.create_payout(&payout()).await.unwrap_err(),
            client.create_payment(&payment()).await.unwrap_err(),
            client.sell_up(&payout()).await.unwrap_err(),
            client.match_order(&payment()).await.unwrap_err(),
        ];
        errors.iter().for_each(assert_not_to_be_repeated);
        assert_eq!(errors[0].http_status().unwrap_or(200), status);
        assert_eq!(calls(&server).await, [QUERY, SELL, QUERY, MATCH, QUERY, SELL, MATCH]);
        assert!(!client.capabilities().has(Capability::RepeatableCreates));
    }
}

#[tokio::test]
async fn pooled_connection_that_closes_under_a_payout_does_not_pay_twice() {
    let found = Some((200, json!({ "code": 200, "data": detail(4, 1) })));
    let (url, seen) = hanging_up(vec![Some((404, json!({}))), None, found]).await;
    let order = settings(&url).build().unwrap().create_payout(&payout()).await.unwrap();
    assert_eq!((order.found, order.status), (true, Status::Pending));
    let query = format!("{QUERY}?out_orderno=W-1");
    assert_eq!(*seen.lock().unwrap(), [query.as_str(), SELL, query.as_str()]);
}

#[tokio::test]
async fn payout_repeated_after_an_unknown_outcome_is_found_and_not_sent() {
    let (server, client) = gateway([missing(), reply(504, ""), missing(), ok(detail(4, 3))]).await;
    assert_not_to_be_repeated(&client.create_payout(&payout()).await.unwrap_err());
    let order = client.create_payout(&payout()).await.unwrap();
    assert_eq!((order.found, order.status), (true, Status::Succeeded));
    assert_eq!(calls(&server).await, [QUERY, SELL, QUERY, QUERY]);
}

#[tokio::test]
async fn payout_is_not_sent_while_an_earlier_one_cannot_be_ruled_out() {
    let unreadable = [reply(200, "\0 \""), reply(404, "<html>"), reply(400, "<html>")];
    let failing = [reply(503, ""), refusal(401, 401), refusal(400, 500_001), refusal(404, 500)];
    for query in unreadable.into_iter().chain(failing) {
        let (server, client) = gateway([query]).await;
        let error = client.create_payout(&payout()).await.unwrap_err();
        assert_eq!(error.outcome(), Outcome::NotApplied);
        assert!(error.to_string().contains("says nothing of any earlier call"), "{error}");
        assert!(calls(&server).await.iter().all(|call| call == QUERY));
    }
}

#[tokio::test]
async fn query_that_hangs_stops_the_payout_as_not_applied() {
    let server = serve([missing().set_delay(Duration::from_secs(600))]).await;
    let http = HttpOptions::new().with_deadline(Duration::from_millis(600));
    let client = settings(&server.uri()).with_http(http).build().unwrap();
    let error = client.create_payout(&payout()).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Unavailable, Outcome::NotApplied));
    assert!(calls(&server).await.iter().all(|call| call == QUERY));
}

#[tokio::test]
async fn payout_under_the_id_of_a_payment_is_a_conflict() {
    let (server, client) = gateway([ok(detail(3, 3))]).await;
    let error = client.create_payout(&payout()).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::NotApplied));
    assert_eq!(calls(&server).await, [QUERY]);
}

/// Gives every query for `W-1` one answer and every other query another, and accepts a payout.
async fn answering(ours: ResponseTemplate, others: ResponseTemplate) -> MockServer {
    let server = MockServer::start().await;
    Mock::given(query_param("out_orderno", "W-1")).respond_with(ours).mount(&server).await;
    Mock::given(method("GET")).respond_with(others).mount(&server).await;
    Mock::given(method("POST")).respond_with(sold()).mount(&server).await;
    server
}

/// The error of a payout that must not be sent.
async fn stopped(server: &MockServer, not_found_codes: &[i64]) -> Error {
    let settings = settings(&server.uri()).with_not_found_codes(not_found_codes.to_vec());
    let error = settings.build().unwrap().create_payout(&payout()).await.unwrap_err();
    assert_eq!((error.outcome(), error.field()), (Outcome::NotApplied, Some("order_id")));
    assert!(calls(server).await.iter().all(|call| call == QUERY), "{error}");
    error
}

#[tokio::test]
async fn throttled_or_denied_query_stops_the_payout() {
    for (status, code, kind) in [
        (200, 429_001, ErrorKind::RateLimited),
        (200, 401_001, ErrorKind::Authentication),
        (200, 403_001, ErrorKind::Authentication),
        (200, 408_001, ErrorKind::Refused),
        (400, 429_001, ErrorKind::RateLimited),
        (404, 403_001, ErrorKind::Authentication),
        (403, 404, ErrorKind::Authentication),
        (429, 404_001, ErrorKind::RateLimited),
    ] {
        for codes in [&[][..], &[404_001]] {
            let server = answering(refusal(status, code), refusal(status, code)).await;
            let error = stopped(&server, codes).await;
            assert_eq!(error.kind(), kind, "{error}");
            assert!(!error.to_string().contains("not_found_codes"), "{error}");
        }
    }
}

#[tokio::test]
async fn code_of_unknown_meaning_stops_the_payout_until_it_is_listed() {
    for code in [400_001, 409_001, 10_001] {
        let server = answering(refusal(200, code), refusal(200, code)).await;
        let error = stopped(&server, &[]).await;
        assert_eq!(error.provider_code(), Some(code.to_string().as_str()));
        assert!(error.to_string().contains("not_found_codes"), "{error}");

        let client = settings(&server.uri()).with_not_found_codes([code.into()]).build().unwrap();
        assert!(!client.create_payout(&payout()).await.unwrap().found);
    }
}

#[tokio::test]
async fn likely_code_counts_as_not_found_only_if_an_unused_id_gets_it_too() {
    for code in [404_002, 401_015] {
        let ours = || refusal(200, code);
        for others in [missing(), refusal(200, 404_003), refusal(200, 403_001), ok(detail(4, 3))] {
            let error = stopped(&answering(ours(), others).await, &[]).await;
            assert_eq!(error.provider_code(), Some(code.to_string().as_str()));
        }
        let server = answering(ours(), ours()).await;
        settings(&server.uri()).build().unwrap().create_payout(&payout()).await.unwrap();
        assert_eq!(calls(&server).await, [QUERY, QUERY, SELL]);
    }
}

#[tokio::test]
async fn likely_code_stops_the_payout_once_another_is_listed() {
    let server = answering(refusal(200, 404_002), refusal(200, 404_002)).await;
    assert_eq!(stopped(&server, &[404_001]).await.provider_code(), Some("404002"));
}

#[tokio::test]
async fn create_that_was_turned_away_for_its_rate_is_sent_again() {
    let (server, client) = gateway([missing(), reply(429, ""), sold()]).await;
    assert!(!client.create_payout(&payout()).await.unwrap().found);
    assert_eq!(calls(&server).await, [QUERY, SELL, SELL]);
}

#[tokio::test]
async fn wrong_clock_is_named_whichever_code_comes() {
    for (refusal, date, words) in [
        (refusal(401, 401), "Wed, 31 Dec 2025 23:54:00 GMT", "clock is 360 s ahead"),
        (refusal(200, 401_002), "Thu, 01 Jan 2026 00:06:00 GMT", "clock is 360 s behind"),
    ] {
        let (_server, client) = gateway([refusal.insert_header("date", date)]).await;
        let error = client.create_payout(&payout()).await.unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn failed_call_shows_no_secret_or_personal_detail() {
    let private = [SECRET, "0012345", "测试", "ana@x.example"];
    let echo = reply(200, json!({ "code": 401_015, "msg": format!("bad {private:?}") }));
    let (_server, client) = gateway([missing(), echo]).await;
    let request = payout().with_extra("email", "ana@x.example");

    let (result, log) = traced(client.create_payout(&request)).await;
    assert!(log.contains("attempt failed"), "{log}");
    let shown = format!("{log} {result:?} {client:?} {request:?} {:?}", settings("x"));
    for value in private {
        assert!(!shown.contains(value), "{value} is in {shown}");
    }
}

#[tokio::test]
async fn check_shows_the_code_for_an_unknown_order() {
    for (answer, verdict, words) in [
        (missing(), Verdict::Passed, "secret"),
        (refusal(401, 401), Verdict::Failed, "secret"),
        (refusal(200, 404_002), Verdict::NotChecked, "404002"),
    ] {
        let (server, client) = gateway([answer]).await;
        let checks = client.diagnostics().unwrap().check().await;
        let check = checks.iter().find(|check| check.topic == Topic::Credentials).unwrap();
        assert!(check.verdict == verdict && check.detail.contains(words), "{check:?}");
        assert_eq!(calls(&server).await, ["GET /", QUERY]);
    }
}

#[tokio::test]
async fn check_suggests_a_code_unless_it_throttles_or_denies() {
    for (code, verdict, is_suggested) in [
        (404_002, Verdict::NotChecked, true),
        (401_015, Verdict::NotChecked, true),
        (10_001, Verdict::NotChecked, true),
        (429_001, Verdict::NotChecked, false),
        (401_001, Verdict::Failed, false),
        (403_001, Verdict::Failed, false),
        (423_001, Verdict::Failed, false),
    ] {
        let server = answering(missing(), refusal(200, code)).await;
        let checks = settings(&server.uri()).build().unwrap().diagnostics().unwrap().check().await;
        let check = checks.iter().find(|check| check.topic == Topic::Credentials).unwrap();
        let suggestion = format!("add {code} to `not_found_codes`");
        assert!(check.verdict == verdict && check.detail.contains(&code.to_string()), "{check:?}");
        assert_eq!(check.detail.contains(&suggestion), is_suggested, "{check:?}");
        assert_eq!(check.detail.contains("not_found_codes"), is_suggested, "{check:?}");
    }
}
