use std::time::{Duration, Instant};

use payloom_core::{Clock, Error, ErrorKind, Order, Outcome};
use payloom_transport::{HttpOptions, Repeat};

use crate::{
    post,
    server::{Server, Step, reply},
    transport,
};

async fn wait_asked_by(step: Step) -> Option<u64> {
    let server = Server::start([step]).await;
    let clock = Clock::from_fn(|| "1994-11-06T08:39:37Z".parse().unwrap());
    let options = HttpOptions::new().with_clock(clock).with_max_attempts(1);
    let error = post(&transport(&server.url, options), Repeat::Safe).await.unwrap_err();
    error.retry_after().map(|wait| wait.as_secs())
}

#[tokio::test]
async fn retry_after_is_read_in_every_form_and_with_every_status() {
    // The three dates are the examples in RFC 9110, section 5.6.7.
    for (value, seconds) in [
        ("120", Some(120)),
        ("Sun, 06 Nov 1994 08:49:37 GMT", Some(600)),
        ("Sunday, 06-Nov-94 08:49:37 GMT", Some(600)),
        ("Sun Nov  6 08:49:37 1994", Some(600)),
        ("Sun, 06 Nov 1994 16:49:37 +0800", Some(600)),
        ("Sun Nov  6 08:49:37 1994\r\ndate: Sunday, 06-Nov-94 08:48:37 GMT", Some(60)),
        ("5\r\nretry-after: 90", Some(90)),
        ("1.25", Some(2)),
        ("99999999999999999999999", Some(u64::MAX)),
        ("Sun, 06 Nov 1994 08:00:00 GMT", None),
        ("-5", None),
        ("soon", None),
    ] {
        for status in [200, 302, 403, 422, 429, 503] {
            let step = reply(status, &format!("retry-after: {value}\r\n"), "");
            assert_eq!(wait_asked_by(step).await, seconds, "{status} with {value}");
        }
    }
    let cut = "HTTP/1.1 503 X\r\nretry-after: 7\r\ncontent-length: 99\r\n\r\n<html>";
    assert_eq!(wait_asked_by(Step::Close(cut.into())).await, Some(7));
}

#[tokio::test]
async fn the_query_that_settles_a_create_waits_too() {
    let server = Server::start([]).await;
    let transport = transport(&server.url, HttpOptions::new());
    let busy = |seconds| {
        Error::new(ErrorKind::Unavailable, "busy").with_retry_after(Duration::from_secs(seconds))
    };
    let began = Instant::now();
    let find = async {
        assert!(began.elapsed() >= Duration::from_secs(1));
        Err(busy(90))
    };
    let error = transport.create_order(async { Err(busy(1)) }, find, Ok).await.unwrap_err();
    assert_eq!(error.retry_after(), Some(Duration::from_secs(90)));

    let find = async { panic!("the provider asked for an hour") };
    let created: Result<Order, _> =
        transport.create_order(async { Err(busy(3600)) }, find, Ok).await;
    let error = created.unwrap_err();
    assert_eq!(error.outcome(), Outcome::Unknown);
    assert_eq!(error.retry_after(), Some(Duration::from_secs(3600)));
}
