//! Asking a provider about one order, and its refunds.

use std::sync::Arc;

use payloom_core::{Error, ErrorKind, NextSteps, OrderQuery, PaymentProvider, Refund, RefundQuery};
use tokio::time::{Instant, timeout_at};

use crate::context::Context;
use crate::error::Result;
use crate::rules::{
    Answer, Configured, Input, Observation, Query, RefundAnswers, RefundObservation, State,
    asked_wait, bounded,
};
use crate::store::StoredOrder;
use crate::time::{Millis, after, timestamp};
use crate::write::{Change, Writer};

/// What a query gave. The default is nothing at all.
#[derive(Default)]
pub(crate) struct Found {
    answer: Option<Answer>,
    refunds: RefundAnswers,
    next_steps: Option<Box<NextSteps>>,
}

/// Asks now, and applies the answer.
pub(crate) async fn refresh(writer: &Writer, state: &State) -> Result<StoredOrder> {
    let query = Query::begin(state, writer.context.now());
    let found = ask(writer, state).await?;
    writer.commit(answered(state, query, found, None)).await?.into_order()
}

/// Asks, and stores the wait if the provider wants one.
pub(crate) async fn ask(writer: &Writer, state: &State) -> Result<Found> {
    let answer = find(&writer.context, state).await;
    if let Err(error) = &answer {
        note_wait(writer, &state.order_id, error).await;
    }
    answer
}

/// Holds back every process's polls of an order for as long as `error` asks.
pub(crate) async fn note_wait(writer: &Writer, order_id: &str, error: &Error) {
    let Some(wait) = asked_wait(error, &writer.context.settings) else { return };
    let input = Input::AskedToWait(after(writer.context.now(), wait));
    let change =
        Change::Apply { order_id: order_id.to_owned(), input, next_steps: None, lease: None };
    // At worst a poll comes early. The caller needs the provider's error more than this one.
    drop(writer.commit(change).await);
}

/// The account that has the order, whatever it is called now.
pub(crate) fn provider_of<'a>(
    context: &'a Context,
    state: &State,
) -> Result<(&'a Configured, Arc<dyn PaymentProvider>)> {
    let configured =
        context.directory.provider(state.origin()).ok_or_else(|| missing(context, state))?;
    Ok((configured, context.providers.provider(&configured.name)?))
}

/// Names the order by all that the ledger knows.
pub(crate) fn naming(state: &State) -> Result<OrderQuery> {
    let query = OrderQuery::new(state.direction, &state.order_id)?;
    let query =
        state.not_before().map(timestamp).into_iter().fold(query, OrderQuery::with_not_before);
    let query = state.provider_ref.iter().fold(query, OrderQuery::with_provider_ref);
    Ok(state.other_ref.iter().fold(query, OrderQuery::with_other_ref))
}

async fn find(context: &Context, state: &State) -> Result<Found> {
    let ((configured, provider), query) = (provider_of(context, state)?, naming(state)?);
    let limit = context.settings.call_timeout();
    let deadline = Instant::now() + limit;
    let found = timeout_at(deadline, provider.find_order(&query)).await.map_err(|_| {
        let message = format!("the provider did not answer a query within {limit:?}");
        Error::new(ErrorKind::Unavailable, message)
    })?;
    let Some(order) = found?.map(|order| query.check_reply(order)).transpose()? else {
        return Ok(Found { answer: Some(Answer::NotFound), ..Found::default() });
    };
    let seen = Observation::new(configured.origin(), &order);
    let heard = |refund: &Refund| {
        let reason = refund.failure_reason.as_deref().map(bounded);
        (RefundObservation::new(configured.origin(), refund), reason)
    };
    let found = order.refunds.iter().map(heard).collect();
    let mut refunds =
        RefundAnswers { found, absent: Vec::new(), total: Some(order.refunded_amount) };
    for known in state.refunds_to_ask_about(order.refunded_amount) {
        if refunds.found.iter().any(|(seen, _)| seen.is_same(known)) {
            continue;
        }
        let call = timeout_at(deadline, find_refund(&*provider, &query, known));
        let Ok(answer) = call.await else { break };
        match answer {
            Ok(Some(refund)) => {
                let (seen, reason) = heard(&refund);
                let refund_id = seen.refund_id.clone().or(known.refund_id.clone());
                refunds.found.push((RefundObservation { refund_id, ..seen }, reason));
            }
            Ok(None) => refunds.absent.push(known.id().to_owned()),
            Err(error) => {
                let (order_id, refund_id) = (&state.order_id, known.id());
                tracing::warn!(order_id, refund_id, %error, "a query of a refund failed");
            }
        }
    }
    let answer = Some(Answer::Found(Box::new(seen)));
    Ok(Found { answer, refunds, next_steps: Some(order.next_steps.into()) })
}

async fn find_refund(
    provider: &dyn PaymentProvider,
    payment: &OrderQuery,
    known: &RefundObservation,
) -> Result<Option<Refund>> {
    let query = RefundQuery::new(payment.clone(), known.id())?;
    let query = known.provider_ref.iter().fold(query, RefundQuery::with_refund_ref);
    provider.find_refund(&query).await?.map(|refund| query.check_reply(refund)).transpose()
}

/// The change that stores a query's answer.
pub(crate) fn answered(state: &State, query: Query, found: Found, lease: Option<Millis>) -> Change {
    let Found { answer, refunds, next_steps } = found;
    let input = Input::queried(query, answer.unwrap_or(Answer::None), refunds);
    Change::Apply { order_id: state.order_id.clone(), input, next_steps, lease }
}

fn missing(context: &Context, state: &State) -> Error {
    let State { order_id, provider, account, .. } = state;
    context.providers.provider(provider).err().unwrap_or_else(|| {
        let account = account.as_deref().unwrap_or_default();
        let message =
            format!("{order_id} is at the account {account}, and `{provider}` is now another");
        Error::new(ErrorKind::Config, message)
            .with_advice("Configure that account again, under any name.")
    })
}
