use std::{
    sync::atomic::{AtomicI64, Ordering},
    time::{Duration, Instant},
};

use payloom_core::{
    Clock, ErrorKind, Money,
    Outcome::{NotApplied, Unknown},
    Timestamp,
    json::Value,
};
use payloom_transport::{HttpOptions, Repeat, Reply, Request, reqwest};

use crate::{
    post,
    server::{Server, Step, closed_port, lose, ok, reply},
    transport,
};

#[tokio::test]
async fn a_failure_to_connect_applied_nothing() {
    let (closed, _held) = closed_port();
    let url = format!("http://{closed}");
    let error = post(&transport(&url, HttpOptions::new()), Repeat::Never).await.unwrap_err();
    assert_eq!((error.outcome(), error.is_retryable()), (NotApplied, true));
    assert!(error.message().contains("cannot connect to 127.0.0.1"), "{error}");
}

#[tokio::test]
async fn a_request_that_may_have_arrived_is_unknown_and_not_sent_again() {
    let cut = "HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{\"a\"";
    for (step, status, words) in [
        (lose(), None, "before a reply came"),
        (Step::Close("220 mail ready\r\n".into()), None, "before a reply came"),
        (Step::Close(cut.into()), Some(200), "cut short"),
        (reply(200, "", ""), Some(200), "is empty"),
        (reply(200, "", "<html>Sign in</html>"), Some(200), "Sign in"),
        (reply(200, "", &"[".repeat(33)), Some(200), "limit of 32"),
        (reply(502, "", "<html>Bad Gateway</html>"), Some(502), "Bad Gateway"),
        (reply(408, "", ""), Some(408), "failing"),
        (reply(307, "location: /elsewhere\r\n", ""), Some(307), "redirect"),
        (Step::Send(cut.replace("99", "16777217")), Some(200), "limit of 16 MiB"),
        (Step::Flood, Some(200), "limit of 16 MiB"),
    ] {
        let server = Server::start([step]).await;
        let transport = transport(&server.url, HttpOptions::new());
        let error = post(&transport, Repeat::Never).await.unwrap_err();
        assert_eq!((error.outcome(), error.http_status()), (Unknown, status), "{error}");
        assert!(error.to_string().contains(words) && !error.is_retryable(), "{error}");
        assert_eq!(server.requests().len(), 1, "{error}");
    }
}

#[tokio::test]
async fn a_bad_value_in_a_successful_reply_is_not_a_refusal() {
    let server = Server::start(vec![reply(200, "", r#""1,000""#); 2]).await;
    let transport = transport(&server.url, HttpOptions::new());
    let build = |_| Ok(Request::post_json("pay", b"{}".into()));
    let amount = |reply: &Reply| Money::parse(reply.json()?, "PHP");

    let error = transport.call("pay", Repeat::Never, build, amount).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::InvalidReply, Unknown), "{error}");
    assert!(error.to_string().contains("`amount` must be"), "{error}");

    let refusal = |reply: &Reply| amount(reply).map_err(|error| error.with_provider_code(7));
    let error = transport.call("pay", Repeat::Never, build, refusal).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::InvalidRequest, NotApplied));
}

#[tokio::test]
async fn a_reply_past_a_limit_is_not_asked_for_again() {
    for step in [reply(200, "", &"[".repeat(33)), Step::Flood] {
        let server = Server::start(vec![step; 3]).await;
        let transport = transport(&server.url, HttpOptions::new());
        let error = post(&transport, Repeat::Safe).await.unwrap_err();
        assert_eq!(server.requests().len(), 1, "{error}");
    }
}

#[tokio::test]
async fn a_hung_provider_is_left_at_the_deadline() {
    let server = Server::start(vec![Step::Hang; 20]).await;
    let options = HttpOptions::new()
        .with_timeout(Duration::from_secs(3600))
        .with_max_attempts(20)
        .with_deadline(Duration::from_secs(1));
    let error = post(&transport(&server.url, options), Repeat::Safe).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Unavailable, Unknown));
    assert!(server.requests().len() <= 1);
}

#[tokio::test]
async fn a_pooled_connection_that_closes_is_retried_only_where_that_is_safe() {
    for (repeat, succeeds, requests) in
        [(Repeat::Never, false, 2), (Repeat::SameOrder, true, 3), (Repeat::Safe, true, 3)]
    {
        let server = Server::start([ok(), lose()]).await;
        let transport = transport(&server.url, HttpOptions::new());
        post(&transport, repeat).await.unwrap();
        assert_eq!(post(&transport, repeat).await.is_ok(), succeeds);
        assert_eq!(server.requests().len(), requests);
    }
}

#[tokio::test]
async fn nothing_after_an_unknown_attempt_makes_the_call_not_applied() {
    for steps in [
        vec![lose(), reply(422, "", "no balance")],
        vec![reply(500, "", ""), reply(429, "", ""), reply(401, "", "")],
        vec![Step::Vanish],
    ] {
        let server = Server::start(steps.clone()).await;
        let transport = transport(&server.url, HttpOptions::new());
        let error = post(&transport, Repeat::SameOrder).await.unwrap_err();
        assert_eq!(error.outcome(), Unknown, "{error}");
        assert!(!error.to_string().contains("Nothing was applied"), "{error}");
        assert_eq!(server.requests().len(), steps.len());
    }
}

#[tokio::test]
async fn a_refusal_is_final_and_applied_nothing() {
    for (status, kind) in [(401, ErrorKind::Authentication), (422, ErrorKind::Refused)] {
        let server = Server::start([reply(status, "", "")]).await;
        let transport = transport(&server.url, HttpOptions::new());
        let error = post(&transport, Repeat::Safe).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome(), server.requests().len()), (kind, NotApplied, 1));
    }
}

#[tokio::test]
async fn each_attempt_is_built_afresh_up_to_the_limit() {
    let server = Server::start(vec![reply(503, "", ""); 9]).await;
    let seconds = AtomicI64::new(0);
    let clock = Clock::from_fn(move || {
        Timestamp::from_second(seconds.fetch_add(1, Ordering::Relaxed)).unwrap()
    });
    let transport = transport(&server.url, HttpOptions::new().with_clock(clock));
    let build = |now: Timestamp| Request::get("x").with_header("x-time", &now.to_string());
    transport.call("x", Repeat::Safe, build, |reply| reply.json::<Value>()).await.unwrap_err();
    let mut requests = server.requests();
    requests.dedup();
    assert_eq!(requests.len(), 3);
}

#[tokio::test]
async fn retry_after_is_honoured_or_handed_to_the_caller() {
    let server = Server::start([reply(429, "retry-after: 1\r\n", "")]).await;
    let began = Instant::now();
    post(&transport(&server.url, HttpOptions::new()), Repeat::Never).await.unwrap();
    assert!(began.elapsed() >= Duration::from_secs(1));

    let dates =
        "date: Thu, 01 Jan 2026 00:00:00 GMT\r\nretry-after: Thu, 01 Jan 2026 01:00:00 GMT\r\n";
    let for_ever = format!("retry-after: {}\r\n", u64::MAX);
    for (headers, seconds) in [(dates, 3600), (&for_ever, u64::MAX)] {
        let server = Server::start([reply(429, headers, "")]).await;
        let transport = transport(&server.url, HttpOptions::new());
        let error = post(&transport, Repeat::Safe).await.unwrap_err();
        assert_eq!(error.retry_after(), Some(Duration::from_secs(seconds)));
        assert_eq!((error.outcome(), server.requests().len()), (NotApplied, 1));
    }
}

#[tokio::test]
async fn an_authentication_failure_names_a_wrong_clock() {
    for (ours, fault) in [
        ("2026-01-01T00:06:00Z", Some("clock is 360 s ahead")),
        ("2025-12-31T23:54:00Z", Some("clock is 360 s behind")),
        ("2026-01-01T00:00:02Z", None),
    ] {
        let server =
            Server::start([reply(401, "date: Thu, 01 Jan 2026 00:00:00 GMT\r\n", "")]).await;
        let options = HttpOptions::new().with_clock(Clock::from_fn(|| ours.parse().unwrap()));
        let error = post(&transport(&server.url, options), Repeat::Safe).await.unwrap_err();
        assert_eq!(error.message().contains(fault.unwrap_or("clock")), fault.is_some(), "{error}");
    }
}

#[tokio::test]
async fn the_applications_own_client_cannot_send_a_body_twice() {
    let server = Server::start([reply(307, "location: /pay\r\n", ""), reply(503, "", "")]).await;
    let eager =
        reqwest::retry::for_host("127.0.0.1").no_budget().classify_fn(|ask| ask.retryable());
    let client = reqwest::Client::builder().no_proxy().retry(eager).build().unwrap();
    let transport = transport(&server.url, HttpOptions::new().with_client(client));
    for sent in [1, 2] {
        assert_eq!(post(&transport, Repeat::Never).await.unwrap_err().outcome(), Unknown);
        assert_eq!(server.requests().len(), sent);
    }
}

#[tokio::test]
async fn a_redirect_that_the_applications_own_client_cannot_follow_is_unknown() {
    let (closed, _held) = closed_port();
    let closed = format!("http://{closed}");
    let see_other = || reply(303, &format!("location: {closed}/\r\n"), "");
    let server = Server::start([see_other(), see_other(), see_other()]).await;
    let options =
        HttpOptions::new().with_client(reqwest::Client::builder().no_proxy().build().unwrap());
    let error = post(&transport(&server.url, options.clone()), Repeat::Never).await.unwrap_err();
    assert_eq!((error.outcome(), server.requests().len()), (Unknown, 1));

    let error = post(&transport(&closed, options), Repeat::Never).await.unwrap_err();
    assert_eq!(error.outcome(), NotApplied);
}
