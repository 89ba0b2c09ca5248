//! Delivering reports to one sink.

use std::sync::Arc;
use std::time::Duration;

use payloom_core::{AttributionSink, Error, ErrorKind};
use tokio::sync::watch;

use super::lanes::{Item, Lanes};
use super::runner::{Worker, rest_after};
use crate::error::Result;
use crate::model::OutboxKind;
use crate::store::from_json;
use crate::{Ledger, Settings};

pub(super) struct Reporter {
    lanes: Lanes,
    sink: Arc<dyn AttributionSink>,
}

impl Reporter {
    pub(super) fn new(ledger: &Ledger, name: &str, sink: Arc<dyn AttributionSink>) -> Self {
        Self { lanes: Lanes::new(ledger, OutboxKind::Report, name), sink }
    }
}

impl Worker for Reporter {
    type Job = Item;

    fn name(&self) -> &str {
        &self.lanes.target
    }

    fn settings(&self) -> &Settings {
        &self.lanes.context.settings
    }

    fn wake(&self) -> Option<&watch::Sender<()>> {
        Some(&self.lanes.context.reports)
    }

    async fn claim(&self, most: usize) -> Result<Vec<Item>> {
        self.lanes.claim(most).await
    }

    async fn work(&self, item: Item) -> Result<Duration> {
        let event = match from_json(&item.body) {
            Ok(event) => event,
            Err(error) => {
                self.lanes.failed(&item, error.message(), true).await?;
                return Ok(Duration::ZERO);
            }
        };
        let limit = self.settings().call_timeout();
        let reply = tokio::time::timeout(limit, self.sink.report(&event)).await;
        let Err(error) = reply.unwrap_or_else(|_| {
            let message = format!("the sink did not answer within {limit:?}");
            Err(Error::new(ErrorKind::Unavailable, message))
        }) else {
            self.lanes.delivered(&item).await?;
            return Ok(Duration::ZERO);
        };
        let never = matches!(
            error.kind(),
            ErrorKind::InvalidRequest | ErrorKind::Refused | ErrorKind::Conflict
        );
        self.lanes.failed(&item, &error.to_string(), never && !error.is_retryable()).await?;
        Ok(rest_after(&error, self.settings()))
    }
}
