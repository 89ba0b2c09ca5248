//! Creating orders: record, send, record the reply.

use std::sync::Arc;

use payloom_core::{
    Capability, Error, ErrorKind, Money, Order, OrderQuery, Outcome, PaymentProvider,
    PaymentRequest, PayoutRequest,
};
use serde::Serialize;
use tokio::time::Instant;

use super::expect::Sale;
use super::ledger::Ledger;
use super::payout_check::Attempts;
use super::sending::{self, detached};
use crate::error::{self, Result};
use crate::model::{OrderRecord, OrderStatus};
use crate::query;
use crate::rules::{self, Input, NextMove, Observation, Origin, State, bounded};
use crate::write::Change;

const IN_DOUBT: &str = "The outcome is unknown. Repeat this call with the same order id, or wait \
                        for the ledger's event; do not send it under a new id.";

#[derive(Clone, Serialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    Payment(PaymentRequest),
    Payout(PayoutRequest),
}

impl Request {
    fn terms(&self) -> (OrderQuery, Money, Capability) {
        match self {
            Self::Payment(request) => (request.query(), request.amount(), Capability::Payments),
            Self::Payout(request) => (request.query(), request.amount(), Capability::Payouts),
        }
    }

    async fn send(&self, provider: &dyn PaymentProvider, log: Attempts) -> Result<Order> {
        match self {
            Self::Payment(request) => request.check_reply(provider.create_payment(request).await?),
            Self::Payout(request) => {
                let request = request.clone().with_attempt_log(Arc::new(log));
                request.check_reply(provider.create_payout(&request).await?)
            }
        }
    }
}

impl Ledger {
    /// Records a payment, and then opens it at the provider called `provider`.
    ///
    /// Always safe to repeat: the same request returns the stored order, with its link, in
    /// whatever status it now has. A create that may have arrived is sent again only where the
    /// provider cannot make two orders of it. Dropping the future does not stop the call.
    ///
    /// # Errors
    /// `Conflict` when the id belongs to another request; its outcome is `Unknown` if that may be
    /// the same payout with a detail changed, or if the provider had the id already, which opens a
    /// review. Otherwise the provider's error:
    ///
    /// - After `NotApplied` the order is [`Refused`](OrderStatus::Refused). No event follows. A
    ///   repeat sends it again, and so does a corrected request to the same provider.
    /// - After `Unknown` the workers find out, and an event tells how the order ended. A failure
    ///   of the database is `Unknown` too, because it hides what earlier calls did.
    pub async fn create_payment(
        &self,
        provider: &str,
        request: &PaymentRequest,
    ) -> Result<OrderRecord> {
        self.create(provider, Request::Payment(request.clone()), None).await
    }

    /// Like [`create_payment`](Self::create_payment), and reports `sale` to its sink once the
    /// payment succeeds. Refunds and reversals follow by themselves.
    pub async fn create_attributed_payment(
        &self,
        provider: &str,
        request: &PaymentRequest,
        sale: &Sale,
    ) -> Result<OrderRecord> {
        self.create(provider, Request::Payment(request.clone()), Some(sale.clone())).await
    }

    /// Records a payout, and then asks the provider called `provider` for it.
    ///
    /// One id pays at most once, however often this is called and wherever the process dies. It
    /// repeats and fails as [`create_payment`](Self::create_payment) does.
    pub async fn create_payout(
        &self,
        provider: &str,
        request: &PayoutRequest,
    ) -> Result<OrderRecord> {
        self.create(provider, Request::Payout(request.clone()), None).await
    }

    async fn create(
        &self,
        name: &str,
        request: Request,
        sale: Option<Sale>,
    ) -> Result<OrderRecord> {
        let (ledger, name) = (self.clone(), name.to_owned());
        let task = async move { ledger.record_and_send(&name, &request, sale.as_ref()).await };
        detached(IN_DOUBT, task).await
    }

    async fn record_and_send(
        &self,
        name: &str,
        request: &Request,
        sale: Option<&Sale>,
    ) -> Result<OrderRecord> {
        let (configured, provider) = self.context.provider(name)?;
        let capabilities = provider.capabilities();
        let (query, amount, needed) = request.terms();
        if !capabilities.has(needed) {
            return Err(Error::unsupported(provider.kind(), &format!("{}s", query.direction())));
        }
        if let (Request::Payment(request), false) = (request, capabilities.has(Capability::Capture))
        {
            request.refuse_manual_capture(provider.kind())?;
        }
        let (mut state, mut details) = self.describe(name, &query, amount, request, sale)?;
        state.status = OrderStatus::Unknown;
        if let Request::Payout(request) = request {
            details.payee = Some(request.payee().into());
        }

        let patience = Instant::now() + self.settings().create_wait;
        let mut repeatable = false;
        let order = loop {
            let deadline = self.deadline();
            let input = Some(Input::Send { repeatable });
            let change = Change::Record { state: state.clone(), details: details.clone(), input };
            let done = self.writer.commit(change).await.map_err(hidden)?;
            if let Some(attempt) = done.attempt {
                let log = Attempts { ledger: self.clone(), call: attempt };
                let reply = self.send_by(deadline, request.send(&*provider, log)).await;
                return self
                    .record_reply(configured.origin(), query.order_id(), attempt, reply)
                    .await;
            }
            // Another call's reply may hold a link that no query gives.
            let other = self.await_other_call(done.into_order()?, patience, State::is_creating);
            let order = other.await.map_err(hidden)?;
            let may_repeat = !repeatable && capabilities.has(Capability::RepeatableCreates);
            match rules::next_move(&order.state, may_repeat)? {
                NextMove::Send => {}
                NextMove::Repeat => repeatable = true,
                NextMove::Query => {
                    let doubt = |error: Error| {
                        in_doubt(error.with_context("an earlier create may have arrived"))
                    };
                    break query::refresh(&self.writer, &order.state).await.map_err(doubt)?;
                }
                NextMove::Stop if order.lacks_client_secret() => {
                    let lost =
                        |error: Error| in_doubt(error.with_context("fetching the client secret"));
                    break query::refresh(&self.writer, &order.state).await.map_err(lost)?;
                }
                NextMove::Stop => break order,
            }
        };
        let fault = match order.state.status {
            _ if order.state.asks_whose_it_is() => return Err(existed()),
            OrderStatus::Unknown | OrderStatus::Refused if order.state.awaits_person() => {
                "the order has an open review, and is not sent until that is decided"
            }
            OrderStatus::Unknown | OrderStatus::Refused => {
                "an earlier create of this order may have arrived, so it is not sent again"
            }
            _ => return order.into_record(),
        };
        Err(in_doubt(Error::new(ErrorKind::Unavailable, fault)))
    }

    async fn record_reply(
        &self,
        provider: Origin<'_>,
        order_id: &str,
        attempt: u32,
        reply: Result<Order>,
    ) -> Result<OrderRecord> {
        if let Err(error) = &reply {
            query::note_wait(&self.writer, order_id, error).await;
        }
        let change = || Change::Apply {
            order_id: order_id.to_owned(),
            input: match &reply {
                Ok(order) => Input::Created {
                    attempt,
                    seen: Observation::new(provider, order),
                    existed: order.found && !order.reply_lost,
                },
                Err(error) => Input::CreateFailed {
                    attempt,
                    not_applied: error.outcome() == Outcome::NotApplied,
                    existed: error.kind() == ErrorKind::Conflict && !error.is_retryable(),
                    reason: bounded(&error.to_string()),
                },
            },
            next_steps: reply.as_ref().ok().map(|order| order.next_steps.clone().into()),
            lease: None,
        };
        let order = self.keep_reply(change).await.map_err(hidden)?;
        match (reply, order.state.status) {
            _ if order.state.asks_whose_it_is() => Err(existed()),
            (Err(error), OrderStatus::Refused) => Err(error),
            (Err(error), OrderStatus::Unknown) => Err(in_doubt(error)),
            _ => order.into_record(),
        }
    }
}

fn existed() -> Error {
    let message = "the provider already had an order under this id, which may be another";
    error::uncertain(Error::new(ErrorKind::Conflict, message)).with_field("order_id").with_advice(
        "Nothing new was made. Look that order up at the provider, and decide its review.",
    )
}

fn in_doubt(error: Error) -> Error {
    sending::in_doubt(error, IN_DOUBT)
}

/// Without the database we cannot tell what earlier calls with this id did.
fn hidden(error: Error) -> Error {
    if error.kind() == ErrorKind::Conflict { error } else { in_doubt(error) }
}
