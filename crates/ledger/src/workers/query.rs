//! Asking a provider about one order.

use payloom_core::{Error, ErrorKind, NextSteps, Order, OrderQuery};

use crate::context::Context;
use crate::error::Result;
use crate::rules::{Answer, Input, Query, State, claim};
use crate::store::StoredOrder;
use crate::time::{Millis, timestamp};
use crate::write::{Change, Writer};

/// Asks now, and applies the answer.
pub(crate) async fn refresh(writer: &Writer, state: &State) -> Result<StoredOrder> {
    let query = Query::begin(state, writer.context.now(), false);
    let found = find(&writer.context, state).await?;
    writer.commit(answered(state, query, Some(found), None)).await?.into_order()
}

pub(crate) async fn find(context: &Context, state: &State) -> Result<Option<Order>> {
    let provider = context.providers.provider(&state.provider)?;
    let mut query = OrderQuery::new(state.direction, &state.order_id)?;
    // An order that was made elsewhere may be older than its record.
    if state.attempt.is_some() {
        query = query.with_not_before(timestamp(state.created_at));
    }
    let query = state.provider_ref.iter().fold(query, OrderQuery::with_provider_ref);
    let limit = context.settings.call_timeout();
    let found = tokio::time::timeout(limit, provider.find_order(&query)).await.map_err(|_| {
        let message = format!("the provider did not answer a query within {limit:?}");
        Error::new(ErrorKind::Unavailable, message)
    })?;
    found?.map(|order| query.check_reply(order)).transpose()
}

/// The change that stores a query's answer, or with `None` the lack of one.
pub(crate) fn answered(
    state: &State,
    query: Query,
    found: Option<Option<Order>>,
    lease: Option<Millis>,
) -> Change {
    let (answer, next_steps): (_, Option<NextSteps>) = match found {
        Some(Some(order)) => {
            (Answer::Found(Box::new(claim(&state.provider, &order))), Some(order.next_steps))
        }
        Some(None) => (Answer::NotFound, None),
        None => (Answer::None, None),
    };
    let input = Input::Queried(query, answer);
    Change::Apply { order_id: state.order_id.clone(), input, next_steps, lease }
}
