//! Taking in callbacks.

use payloom_core::{Callback, CallbackRequest, Event, Notice};

use super::ledger::Ledger;
use crate::error::{self, Result};
use crate::model::{Disposition, Received};
use crate::rules::{Input, Notification};
use crate::store::{StoredOrder, orders, within};
use crate::write::Change;

impl Ledger {
    /// Verifies and stores a callback to the provider called `provider`, for any web framework.
    ///
    /// It returns only after the commit, and never calls a provider. Answer with the
    /// acknowledgement that it gives.
    ///
    /// # Errors
    /// Nothing was acknowledged. Answer 404 to `NotFound`, which means that no provider has that
    /// name, and otherwise [`callback_status`](payloom_core::Error::callback_status): 4xx for a
    /// bad callback, and 503 when it could not be stored.
    pub async fn receive(&self, provider: &str, request: &CallbackRequest<'_>) -> Result<Received> {
        let reader = self.providers().provider(provider)?;
        let callback = reader.read_callback(request)?;
        let (mut order_id, mut events) = (None, Vec::new());
        let mut disposition = Disposition::Ignored;
        match &callback {
            Callback::Hint(hint) => {
                order_id = Some(hint.query().order_id().to_owned());
                disposition = self.hint(provider, hint.query().order_id()).await?;
            }
            Callback::Verified(Event::Other(notice)) => {
                let named = self.named_by(provider, notice).await?;
                if let Some(id) = &named {
                    disposition = self.hint(provider, id).await?;
                }
                order_id = named;
            }
            Callback::Verified(event) => {
                if let Some(notification) = notification(provider, event) {
                    let change = Change::Callback { notification, kept: None };
                    let done = self.writer.commit_or_shed(change).await?;
                    disposition = match (&done.order_id, done.changed) {
                        (None, _) => Disposition::Kept,
                        (_, true) => Disposition::Applied,
                        (_, false) => Disposition::Unchanged,
                    };
                    (order_id, events) = (done.order_id, done.events);
                }
                order_id = order_id.or_else(|| event.order_id().map(str::to_owned));
            }
            _ => return Err(error::config("this callback needs a newer payloom-ledger")),
        }
        let acknowledgement = reader.acknowledgement();
        Ok(Received { acknowledgement, callback, order_id, disposition, events })
    }

    async fn named_by(&self, provider: &str, notice: &Notice) -> Result<Option<String>> {
        let (None, Some(reference)) = (&notice.order_id, &notice.provider_ref) else {
            return Ok(notice.order_id.clone());
        };
        let named = orders::by_reference(&self.context.store, reference).await?;
        let mut named = named.into_iter().map(|order| order.state).filter(|order| {
            order.provider == provider && notice.direction.is_none_or(|it| it == order.direction)
        });
        Ok(named.next().map(|order| order.order_id))
    }

    async fn hint(&self, provider: &str, order_id: &str) -> Result<Disposition> {
        let busy = || error::unavailable("too many unsigned callbacks are waiting");
        let _waiting = self.hints.waiting.try_acquire().map_err(|_| busy())?;
        let found = within(self.context.store.timeout, async {
            let _reading = self.hints.reading.acquire().await.map_err(|_| busy())?;
            self.stored(order_id).await
        });
        let ours = |order: &StoredOrder| order.state.provider == provider && order.state.queryable;
        let Some(order) = found.await?.filter(ours) else {
            return Ok(Disposition::Ignored);
        };
        // A query that is owed and has not begun will see whatever this hint is about.
        if order.leased || !order.state.queries.owed() {
            self.writer.commit_or_shed(Change::apply(order_id, Input::Hint)).await?;
        }
        Ok(Disposition::QueryDue)
    }
}

fn notification(provider: &str, event: &Event) -> Option<Notification> {
    match event {
        Event::Payment(order) | Event::Payout(order) => {
            Some(Notification::of_order(provider, order))
        }
        Event::Refund(refund) if refund.status.is_final() => {
            Some(Notification::of_refund(provider, refund))
        }
        _ => None,
    }
}
