//! Taking in callbacks.

use std::fmt;

use payloom_core::{Acknowledgement, Callback, CallbackRequest, Event, Notice};
use serde::Serialize;
use tokio::sync::Semaphore;

use crate::error::{self, Result};
use crate::model::EventKind;
use crate::news::News;
use crate::rules::Input;
use crate::store::within;
use crate::stored::Stored;
use crate::write::Change;
use crate::{Ledger, Settings};

/// What the ledger did with a callback.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Disposition {
    /// It changed its order, or opened a review.
    Applied,
    /// It was a repeat or out of date. If it contradicts the order, a query is now due.
    Unchanged,
    /// Its order is unknown, so it is kept until the order appears.
    Kept,
    /// It was a hint or notice about a known order, which is now due for a query.
    QueryDue,
    /// It moves no money, or was a hint about an unknown order. Nothing was stored.
    Ignored,
}

impl Disposition {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Applied => "applied",
            Self::Unchanged => "unchanged",
            Self::Kept => "kept",
            Self::QueryDue => "query_due",
            Self::Ignored => "ignored",
        }
    }
}

impl fmt::Display for Disposition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A callback that is safely dealt with.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Received {
    /// The response to send to the provider.
    #[serde(skip)]
    pub acknowledgement: Acknowledgement,
    /// What the provider sent. Act on the ledger's events, not on this.
    #[serde(skip)]
    pub callback: Callback,
    /// The order that it names. In a hint, anyone could have written it.
    pub order_id: Option<String>,
    /// What the ledger did with it.
    pub disposition: Disposition,
    /// The events that it caused.
    pub events: Vec<EventKind>,
}

/// Anyone can send a hint, so hints get one connection and a queue of their own.
#[derive(Debug)]
pub(crate) struct HintGate {
    waiting: Semaphore,
    reading: Semaphore,
}

impl HintGate {
    pub(crate) fn new(settings: &Settings) -> Self {
        let waiting = Semaphore::new(settings.queue_limit.div_ceil(8));
        Self { waiting, reading: Semaphore::new(1) }
    }
}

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
                if let Some(news) = news(provider, event) {
                    let change = Change::Callback { news, kept: None };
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
        let sql = Stored::ids_by_reference(provider, reference, notice.direction);
        let rows = self.context.store.read(sql).await?;
        rows.first().map(|row| row.text(0).map(str::to_owned)).transpose()
    }

    async fn hint(&self, provider: &str, order_id: &str) -> Result<Disposition> {
        let busy = || error::unavailable("too many unsigned callbacks are waiting");
        let _waiting = self.hints.waiting.try_acquire().map_err(|_| busy())?;
        let found = within(self.context.store.timeout, async {
            let _reading = self.hints.reading.acquire().await.map_err(|_| busy())?;
            self.stored(order_id).await
        });
        let ours = |order: &Stored| order.state.provider == provider && order.state.queryable;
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

fn news(provider: &str, event: &Event) -> Option<News> {
    match event {
        Event::Payment(order) | Event::Payout(order) => Some(News::of_order(provider, order)),
        Event::Refund(refund) if refund.status.is_final() => {
            Some(News::of_refund(provider, refund))
        }
        _ => None,
    }
}
