//! Error codes, retries, and what a failed create proves.

use std::collections::BTreeSet;

use payloom_core::{
    Customer, Direction, ErrorKind, Outcome, PaymentProvider, Status,
    diagnostics::{Topic, Verdict},
};
use payloom_openapi_pay::ErrorCode;
use serde_json::{Value, json};

use crate::{account::*, server::*};

const CREATE: &str = "payout/create";
const QUERY: &str = "payout/query";

#[tokio::test]
async fn each_refusal_is_typed_not_applied_and_sent_once() {
    use {ErrorCode as Code, ErrorKind as Kind};
    for (status, number, code, kind) in [
        (400, 400, Code::BadRequest, Kind::InvalidRequest),
        (200, 100_000, Code::NotAccepted, Kind::Refused),
        (401, 100_000, Code::NotAccepted, Kind::Authentication),
        (200, 100_001, Code::InvalidParameter, Kind::InvalidRequest),
        (200, 100_101, Code::RequestExpired, Kind::Authentication),
        (200, 100_102, Code::AddressNotAllowed, Kind::Authentication),
        (200, 100_104, Code::InvalidSignature, Kind::Authentication),
        (200, 100_105, Code::AddressBlocked, Kind::Authentication),
        (429, 100_106, Code::LockedOut, Kind::Authentication),
        (200, 200_002, Code::AccountDisabled, Kind::Authentication),
        (200, 210_002, Code::MerchantDisabled, Kind::Authentication),
        (200, 300_101, Code::DuplicatePayment, Kind::Conflict),
        (200, 300_201, Code::DuplicatePayout, Kind::Conflict),
        (200, 300_301, Code::OrderNotFound, Kind::NotFound),
        (200, 300_401, Code::ChannelUnavailable, Kind::Refused),
        (200, 300_402, Code::UpstreamUnconfigured, Kind::Refused),
        (200, 300_403, Code::FeeUnconfigured, Kind::Refused),
        (200, 300_404, Code::NoChannel, Kind::Refused),
        (200, 300_405, Code::MissingCustomer, Kind::InvalidRequest),
        (200, 300_406, Code::MissingParameter, Kind::InvalidRequest),
        (200, 300_407, Code::InvalidBankCode, Kind::InvalidRequest),
        (200, 300_408, Code::ProofUnsupported, Kind::Refused),
        (200, 300_409, Code::ProofUnavailable, Kind::Refused),
        (200, 300_410, Code::ReceiptUnavailable, Kind::Refused),
        (200, 300_411, Code::ReceiptFailed, Kind::Refused),
        (200, 300_501, Code::InsufficientBalance, Kind::InsufficientBalance),
    ] {
        let (server, client) = gateway([refusal(status, number)]).await;
        let error = client.payout_create(&payout()).await.unwrap_err();
        assert_eq!((ErrorCode::of(&error), code.number()), (Some(code), number));
        assert_eq!((error.kind(), error.outcome()), (kind, Outcome::NotApplied), "{error}");
        assert_eq!(error.provider_message(), Some("their words"));
        assert_eq!(error.http_status(), Some(status));
        assert_eq!(calls(&server).await, [CREATE]);
    }
}

#[tokio::test]
async fn refusals_say_what_the_gateway_meant() {
    let missing = json!({ "code": 300_406, "data": { "missing_fields": ["bank_code", "phone"] } });
    let replies = [refusal(200, 100_000), reply(200, missing), refusal(200, 399_999)];
    let (_server, client) = gateway(replies).await;

    let both = client.create_payment(&payment()).await.unwrap_err().to_string();
    assert!(both.contains("used up") && both.contains("credentials"), "{both}");
    let missing = client.create_payout(&payout()).await.unwrap_err();
    assert_eq!(missing.field(), Some("bank_code"));
    assert!(missing.message().ends_with("bank_code, phone"), "{missing}");
    let new = client.create_payout(&payout()).await.unwrap_err();
    assert_eq!((new.provider_code(), ErrorCode::of(&new)), (Some("399999"), None));
    assert_eq!((new.kind(), new.provider_message()), (ErrorKind::Refused, Some("their words")));
}

#[tokio::test]
async fn busy_gateway_is_retried_with_the_same_id_and_a_new_nonce() {
    for (status, code) in [(503, ErrorCode::Busy), (429, ErrorCode::RateLimited)] {
        let (server, client) = gateway([refusal(status, code.number())]).await;
        let error = client.create_payout(&payout()).await.unwrap_err();
        assert_eq!((ErrorCode::of(&error), error.outcome()), (Some(code), Outcome::NotApplied));
        assert!(error.is_retryable());

        assert_eq!(calls(&server).await, [CREATE; 3]);
        let mut nonces = BTreeSet::new();
        for request in sent(&server).await {
            let body: Value = request.body_json().unwrap();
            assert_eq!(body["out_payout_no"], "W-1");
            assert_eq!(body, signed(PAYOUT, body.clone()));
            assert!(nonces.insert(body["nonce"].to_string()));
        }
    }
}

#[tokio::test]
async fn create_that_may_have_been_applied_is_unknown_when_no_query_finds_it() {
    let success = json!({ "code": 0, "data": payout_data() });
    for (status, doubtful) in [
        (502, reply(502, "<html>Bad Gateway</html>")),
        (500, refusal(500, 300_302)),
        (500, refusal(500, 300_501)),
        (200, refusal(200, 500)),
        (400, reply(400, success)),
        (200, reply(200, "{\"code\":0,\"da")),
        (200, ok(Value::Null)),
    ] {
        let replies = [doubtful.clone(), doubtful.clone(), doubtful, refusal(200, 300_301)];
        let (server, client) = gateway(replies).await;
        let error = client.create_payout(&payout()).await.unwrap_err();
        assert_eq!((error.outcome(), error.http_status()), (Outcome::Unknown, Some(status)));
        assert_eq!(calls(&server).await, [CREATE, CREATE, CREATE, QUERY], "{error}");
    }
}

#[tokio::test]
async fn replay_is_unknown_and_settled_by_a_query() {
    let replies = [refusal(200, 100_103), refusal(200, 100_103), ok(payout_data())];
    let (server, client) = gateway(replies).await;
    let error = client.payout_create(&payout()).await.unwrap_err();
    assert_eq!(
        (ErrorCode::of(&error), error.outcome()),
        (Some(ErrorCode::Replay), Outcome::Unknown)
    );
    assert!(client.create_payout(&payout()).await.unwrap().found);
    assert_eq!(calls(&server).await, [CREATE, CREATE, QUERY]);
}

#[tokio::test]
async fn refusal_after_a_lost_reply_stays_unknown() {
    let replies = [reply(504, ""), refusal(200, 300_501), refusal(200, 300_301)];
    let (_server, client) = gateway(replies).await;
    let error = client.create_payout(&payout()).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::InsufficientBalance, Outcome::Unknown));
    assert!(!error.to_string().contains("Nothing was applied"), "{error}");
}

#[tokio::test]
async fn pooled_connection_that_closes_under_a_payout_gives_the_one_payout() {
    let found = Some((200, json!({ "code": 0, "data": payout_data() })));
    let refusal = |code: u32| Some((200, json!({ "code": code })));
    let (url, seen) = hanging_up(vec![refusal(300_301), None, refusal(300_201), found]).await;
    let client = settings(&url).build().unwrap();
    assert_eq!(client.find_order(&payout().query()).await.unwrap(), None);

    let order = client.create_payout(&payout()).await.unwrap();
    assert_eq!((order.found, order.status), (true, Status::Pending));
    let expected = [QUERY, CREATE, CREATE, QUERY].map(|call| format!("POST /merchant/{call}"));
    assert_eq!(*seen.lock().unwrap(), expected);
}

#[tokio::test]
async fn raw_call_is_not_sent_again_once_it_may_have_arrived() {
    let (url, seen) = hanging_up(vec![None]).await;
    let client = settings(&url).build().unwrap();
    let error = client.raw_call("x", Direction::Payment, &Default::default()).await.unwrap_err();
    assert_eq!((error.outcome(), error.is_retryable()), (Outcome::Unknown, false));
    assert_eq!(*seen.lock().unwrap(), ["POST /x"]);
}

#[tokio::test]
async fn repeated_id_is_our_order_only_with_our_amount_and_currency() {
    let (server, client) = gateway([refusal(200, 300_101), ok(payment_data())]).await;
    let order = client.create_payment(&payment()).await.unwrap();
    assert_eq!((order.found, order.next_steps.link), (true, None));
    assert_eq!(calls(&server).await, ["pay/create", "pay/query"]);

    for other in [json!({ "amount": 82001 }), json!({ "currency": "USDT" })] {
        let other = ok(with(payout_data(), other));
        let (_server, client) = gateway([refusal(200, 300_201), other.clone()]).await;
        let error = client.create_payout(&payout()).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::NotApplied));

        let (_server, client) = gateway([reply(502, ""), refusal(200, 300_201), other]).await;
        let error = client.create_payout(&payout()).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::Unknown));
    }
}

#[tokio::test]
async fn create_answered_with_another_amount_is_never_a_success() {
    let (_server, client) = gateway([ok(with(payment_data(), json!({ "amount": 1 })))]).await;
    assert_eq!(client.create_payment(&payment()).await.unwrap_err().outcome(), Outcome::Unknown);
    assert_eq!(client.pay_create(&payment()).await.unwrap_err().kind(), ErrorKind::InvalidReply);
}

#[tokio::test]
async fn wrong_clock_is_named() {
    for (date, words) in [
        ("Wed, 31 Dec 2025 23:54:00 GMT", "clock is 360 s ahead"),
        ("Thu, 01 Jan 2026 00:06:00 GMT", "clock is 360 s behind"),
    ] {
        let (_server, client) = gateway([refusal(200, 100_101).insert_header("date", date)]).await;
        let error = client.create_payment(&payment()).await.unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn failed_call_shows_no_secret_or_personal_detail() {
    let private = [PAY, PAYOUT, "key-77ab", "0012345", "Ana Cruz", "ana@x.example", "VIP note"];
    let echo = reply(200, json!({ "code": 100_001, "message": format!("bad {private:?}") }));
    let (_server, client) = gateway([echo]).await;
    let request = payout()
        .with_customer(Customer::new().with_name("Ana Cruz").with_email("ana@x.example"))
        .with_overrides(payloom_openapi_pay::Overrides::new().with_remark("VIP note"));

    let (result, log) = traced(client.create_payout(&request)).await;
    assert!(log.contains("payout/create"), "{log}");
    let shown = format!("{log} {result:?} {client:?} {request:?} {:?}", settings("x"));
    for value in private {
        assert!(!shown.contains(value), "{value} is in {shown}");
    }
}

#[tokio::test]
async fn check_tries_each_secret_and_moves_no_money() {
    let replies = [ok(json!({})), ok(json!({ "balances": [] })), refusal(200, 100_104)];
    let (server, client) = gateway(replies).await;
    let checks = client.diagnostics().unwrap().check().await;
    let credentials = checks.iter().filter(|check| check.topic == Topic::Credentials);
    let verdicts = Vec::from_iter(credentials.map(|check| check.verdict));
    assert_eq!(verdicts, [Verdict::Passed, Verdict::Failed]);
    let expected = ["/api/open/v1/version", "balance/query", "payout/banks/query"];
    assert_eq!(calls(&server).await, expected);
}
