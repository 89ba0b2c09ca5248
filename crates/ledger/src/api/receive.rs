//! Taking in callbacks.

use payloom_core::{Callback, CallbackRequest, Event, Notice};

use super::ledger::Ledger;
use super::listing::Listing;
use crate::error::{self, Result};
use crate::model::{Disposition, KeptCallback, Received};
use crate::rules::{Configured, Input, Notification};
use crate::store::{inbox, orders};
use crate::write::Change;

impl Ledger {
    /// Verifies and stores a callback to the provider called `provider`, for any web framework.
    ///
    /// It returns only after the commit, and never calls a provider. Answer with the
    /// acknowledgement that it gives. For a [`PayoutCheck`](payloom_core::PayoutCheck), that is the
    /// approval or the rejection.
    ///
    /// # Errors
    /// Nothing was acknowledged. Answer 404 to `NotFound`, which means that no provider has that
    /// name, and otherwise [`callback_status`](payloom_core::Error::callback_status): 4xx for a
    /// bad callback, and 503 when it could not be stored.
    pub async fn receive(&self, provider: &str, request: &CallbackRequest<'_>) -> Result<Received> {
        let (provider, reader) = self.context.provider(provider)?;
        let callback = reader.read_callback(request)?;
        let (mut order_id, mut events) = (None, Vec::new());
        let mut disposition = Disposition::Ignored;
        let mut acknowledgement = reader.acknowledgement();
        match &callback {
            Callback::PayoutCheck(check) => {
                let approved = self.approves(provider, check).await?;
                order_id = check.order_id().map(str::to_owned);
                acknowledgement = check.answer(approved);
                disposition = match approved {
                    true => Disposition::PayoutApproved,
                    false => Disposition::PayoutRejected,
                };
            }
            Callback::Hint(hint) => {
                order_id = Some(hint.query().order_id().to_owned());
                disposition = self.hint(provider, hint.query().order_id()).await?;
            }
            Callback::Verified(event) => {
                if let Some(notification) = Notification::of(provider, event) {
                    let change = Change::Callback { notification, kept: None };
                    let done = self.writer.commit_or_shed(change).await?;
                    disposition = match (&done.order_id, done.changed) {
                        (None, _) => Disposition::Kept,
                        (_, true) => Disposition::Applied,
                        (_, false) => Disposition::Unchanged,
                    };
                    (order_id, events) = (done.order_id, done.events);
                } else if let Event::Other(notice) = event {
                    order_id = self.named_by(provider, notice).await?;
                    if let Some(id) = &order_id {
                        disposition = self.hint(provider, id).await?;
                    } else if let Some(notification) =
                        Notification::of_early_notice(provider, notice)
                    {
                        let change = Change::Callback { notification, kept: None };
                        order_id = self.writer.commit_or_shed(change).await?.order_id;
                        disposition =
                            order_id.as_ref().map_or(Disposition::Kept, |_| Disposition::QueryDue);
                    }
                }
                order_id = order_id.or_else(|| event.order_id().map(str::to_owned));
            }
            _ => return Err(error::config("this callback needs a newer payloom-ledger")),
        }
        Ok(Received { acknowledgement, callback, order_id, disposition, events })
    }

    /// Lists the verified callbacks whose order is unknown, oldest first.
    pub fn kept_callbacks(&self) -> Listing<KeptCallback> {
        Listing::new(self, inbox::select())
    }

    async fn named_by(&self, provider: &Configured, notice: &Notice) -> Result<Option<String>> {
        let (None, Some(reference)) = (&notice.order_id, &notice.provider_ref) else {
            return Ok(notice.order_id.clone());
        };
        let named = orders::by_reference(&self.context.store, reference).await?;
        let mut named = named.into_iter().map(|order| order.state).filter(|order| {
            self.context.directory.is_same_provider(order.origin(), provider.origin())
                && notice.direction.is_none_or(|it| it == order.direction)
        });
        Ok(named.next().map(|order| order.order_id))
    }

    async fn hint(&self, provider: &Configured, order_id: &str) -> Result<Disposition> {
        let place = self.hints.enter()?;
        let found = place.read(self.context.store.timeout, self.stored(order_id));
        let (directory, now) = (&self.context.directory, self.context.now());
        let Some(order) =
            found.await?.filter(|it| it.state.heeds_hint(provider.origin(), directory))
        else {
            return Ok(Disposition::Ignored);
        };
        if order.leased || !order.state.will_see_hint(now) {
            self.writer.commit_or_shed(Change::apply(order_id, Input::Hint)).await?;
        }
        Ok(Disposition::QueryDue)
    }
}
