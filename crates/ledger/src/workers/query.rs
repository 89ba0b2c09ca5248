//! Asking a provider about one order.

use payloom_core::{Error, ErrorKind, NextSteps, OrderQuery};

use crate::context::Context;
use crate::error::Result;
use crate::rules::{Answer, Input, Observation, Query, State, asked_wait};
use crate::store::StoredOrder;
use crate::time::{Millis, after, timestamp};
use crate::write::{Change, Writer};

/// Asks now, and applies the answer.
pub(crate) async fn refresh(writer: &Writer, state: &State) -> Result<StoredOrder> {
    let query = Query::begin(state, writer.context.now());
    let (answer, next_steps) = ask(writer, state).await?;
    writer.commit(answered(state, query, (answer, next_steps), None)).await?.into_order()
}

/// Asks, and stores the wait if the provider wants one.
pub(super) async fn ask(writer: &Writer, state: &State) -> Result<(Answer, Option<NextSteps>)> {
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

/// Asks the account that has the order, whatever it is called now.
async fn find(context: &Context, state: &State) -> Result<(Answer, Option<NextSteps>)> {
    let configured =
        context.directory.provider(state.origin()).ok_or_else(|| missing(context, state))?;
    let provider = context.providers.provider(&configured.name)?;
    let query = OrderQuery::new(state.direction, &state.order_id)?;
    let query =
        state.not_before().map(timestamp).into_iter().fold(query, OrderQuery::with_not_before);
    let query = state.provider_ref.iter().fold(query, OrderQuery::with_provider_ref);
    let limit = context.settings.call_timeout();
    let found = tokio::time::timeout(limit, provider.find_order(&query)).await.map_err(|_| {
        let message = format!("the provider did not answer a query within {limit:?}");
        Error::new(ErrorKind::Unavailable, message)
    })?;
    Ok(match found?.map(|order| query.check_reply(order)).transpose()? {
        Some(order) => {
            let seen = Observation::new(configured.origin(), &order);
            (Answer::Found(Box::new(seen)), Some(order.next_steps))
        }
        None => (Answer::NotFound, None),
    })
}

/// The change that stores a query's answer.
pub(super) fn answered(
    state: &State,
    query: Query,
    (answer, next_steps): (Answer, Option<NextSteps>),
    lease: Option<Millis>,
) -> Change {
    let input = Input::Queried(query, answer);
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
