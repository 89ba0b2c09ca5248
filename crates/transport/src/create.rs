//! Settling a create whose outcome is in doubt, by looking for what it made.

use payloom_core::{Error, ErrorKind, Order, Outcome, Refund, Result};
use tokio::time::{Instant, sleep, timeout_at};

use crate::Transport;

impl Transport {
    /// Runs `create`, and runs `find` only if its outcome is unknown or it is a `Conflict`, which
    /// is how a provider crate reports a repeated order id. `check` is the request's
    /// `check_reply`. `find` waits for the create's `Retry-After`, and is left out if that runs
    /// past the deadline.
    ///
    /// An order that `find` turns up and `check` passes is returned with `found` set, and with
    /// `reply_lost` unless the id was taken before this call.
    ///
    /// # Errors
    /// `Conflict` when the id belongs to an order with another amount or currency. When `find`
    /// fails or finds nothing, the create's own error with an unknown outcome: the request may
    /// still be on its way. A `Conflict` is then retryable if this call may itself have taken the id.
    pub async fn create_order(
        &self,
        create: impl Future<Output = Result<Order>>,
        find: impl Future<Output = Result<Option<Order>>>,
        check: impl Fn(Order) -> Result<Order>,
    ) -> Result<Order> {
        let found =
            |order: &mut Order, reply_lost| (order.found, order.reply_lost) = (true, reply_lost);
        self.settle("order", create, find, check, found).await
    }

    /// As [`create_order`](Self::create_order), for a refund.
    pub async fn create_refund(
        &self,
        create: impl Future<Output = Result<Refund>>,
        find: impl Future<Output = Result<Option<Refund>>>,
        check: impl Fn(Refund) -> Result<Refund>,
    ) -> Result<Refund> {
        self.settle("refund", create, find, check, |_, _| {}).await
    }

    async fn settle<T>(
        &self,
        noun: &str,
        create: impl Future<Output = Result<T>>,
        find: impl Future<Output = Result<Option<T>>>,
        check: impl Fn(T) -> Result<T>,
        found: impl Fn(&mut T, bool),
    ) -> Result<T> {
        let end = Instant::now() + self.deadline;
        let mut error = match create.await.and_then(&check) {
            Err(error) if error.outcome() == Outcome::Unknown => error,
            Err(error) if error.kind() == ErrorKind::Conflict => error,
            settled => return settled,
        };
        let reply_lost = error.outcome() == Outcome::Unknown;
        let wait = error.retry_after().unwrap_or_default();
        if !wait.is_zero() {
            if wait >= end.saturating_duration_since(Instant::now()) {
                return Err(unsettled(error, "the provider asks for a wait before any query"));
            }
            sleep(wait).await;
        }
        let query = match timeout_at(end, find).await {
            Ok(Ok(Some(mut made))) => {
                found(&mut made, reply_lost);
                return check(made).map_err(|mismatch| conflict(noun, &error, &mismatch));
            }
            Ok(Ok(None)) => format!("a query did not find the {noun}"),
            Ok(Err(failure)) => {
                error = failure.retry_after().into_iter().fold(error, Error::with_retry_after);
                format!("a query for the {noun} failed")
            }
            Err(_) => format!("a query for the {noun} failed"),
        };
        Err(unsettled(error, &query))
    }
}

fn unsettled(error: Error, query: &str) -> Error {
    let may_hold_id = error.outcome() == Outcome::Unknown && error.kind() == ErrorKind::Conflict;
    let retryable = error.is_retryable() || may_hold_id;
    let context = format!("{query}, and the create was not confirmed");
    error.with_outcome(Outcome::Unknown).with_retryable(retryable).with_context(context)
}

/// If an attempt may have arrived, the order with the wrong amount may be its doing, so the
/// outcome stays as it was.
fn conflict(noun: &str, create: &Error, mismatch: &Error) -> Error {
    let message = format!("the {noun} id belongs to a different {noun}: {}", mismatch.message());
    let error = Error::new(ErrorKind::Conflict, message).with_field(&format!("{noun}_id"));
    match create.provider_code() {
        Some(code) => error.with_outcome(create.outcome()).with_provider_code(code),
        None => error.with_outcome(create.outcome()),
    }
}
