use std::{future::ready, time::Duration};

use payloom_core::{
    Direction, Error,
    ErrorKind::{self, Conflict, Refused, Unavailable},
    Order,
    Outcome::{NotApplied, Unknown},
    PaymentRequest, Result, Status,
};
use payloom_transport::HttpOptions;

use crate::transport;

fn order(amount: &str) -> Order {
    let mut order = Order::new(Direction::Payment, "A-1", Status::Pending, "pending");
    order.amount = Some(amount.parse().unwrap());
    order
}

fn failure<T>(kind: ErrorKind) -> Result<T> {
    Err(Error::new(kind, "no"))
}

async fn create(
    created: Result<Order>,
    find: impl Future<Output = Result<Option<Order>>>,
) -> Result<Order> {
    let request = PaymentRequest::new("A-1", "100 PHP".parse()?, "gcash")?;
    let options = HttpOptions::new().with_deadline(Duration::from_millis(50));
    let transport = transport("http://127.0.0.1", options);
    transport.create_order(ready(created), find, |order| request.check_reply(order)).await
}

#[tokio::test]
async fn a_clear_answer_needs_no_query() {
    let never = || async { panic!("queried") };
    assert!(!create(Ok(order("100 PHP")), never()).await.unwrap().found);
    assert_eq!(create(failure(Refused), never()).await.unwrap_err().outcome(), NotApplied);
}

#[tokio::test]
async fn a_doubtful_create_is_settled_by_finding_the_order() {
    let cases =
        [(failure(Unavailable), true), (failure(Conflict), false), (Ok(order("7 PHP")), true)];
    for (created, reply_lost) in cases {
        let order = create(created, ready(Ok(Some(order("100 PHP"))))).await.unwrap();
        assert_eq!((order.found, order.reply_lost), (true, reply_lost));
    }
}

#[tokio::test]
async fn a_conflict_is_retryable_only_if_this_call_may_have_caused_it() {
    for (outcome, retryable) in [(NotApplied, false), (Unknown, true)] {
        let created = failure(Conflict).map_err(|error| error.with_outcome(outcome));
        let error = create(created, ready(failure(Refused))).await.unwrap_err();
        assert_eq!((error.kind(), error.is_retryable()), (Conflict, retryable));
    }
}

#[tokio::test]
async fn a_query_that_finds_nothing_settles_nothing() {
    for kind in [Unavailable, Conflict] {
        for found in [Ok(None), failure(Refused)] {
            assert_eq!(create(failure(kind), ready(found)).await.unwrap_err().outcome(), Unknown);
        }
        let hung = create(failure(kind), std::future::pending()).await;
        assert_eq!(hung.unwrap_err().outcome(), Unknown);
    }
}

#[tokio::test]
async fn another_order_under_our_id_is_a_conflict() {
    for (kind, outcome) in [(Conflict, NotApplied), (Unavailable, Unknown)] {
        let error = create(failure(kind), ready(Ok(Some(order("90 PHP"))))).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (Conflict, outcome));
    }
}
