//! Delivering reports to one sink.

use std::sync::Arc;
use std::time::Duration;

use payloom_core::{AttributionSink, Error, ErrorKind};
use tokio::sync::Notify;

use super::delivery::Deliveries;
use super::runner::Worker;
use crate::context::Context;
use crate::error::Result;
use crate::model::OutboxKind;
use crate::rules::{Failure, rest_after};
use crate::settings::Settings;
use crate::store::from_json;
use crate::store::outbox::Delivery;

pub(super) struct Reporter {
    deliveries: Deliveries,
    sink: Arc<dyn AttributionSink>,
}

impl Reporter {
    pub(super) fn new(context: &Arc<Context>, name: &str, sink: Arc<dyn AttributionSink>) -> Self {
        Self { deliveries: Deliveries::new(context, OutboxKind::Report, name), sink }
    }
}

impl Worker for Reporter {
    type Job = Delivery;

    fn name(&self) -> &str {
        &self.deliveries.target
    }

    fn settings(&self) -> &Settings {
        &self.deliveries.context.settings
    }

    fn wake(&self) -> Option<&Notify> {
        Some(&self.deliveries.context.reports)
    }

    async fn claim(&self, most: usize) -> Result<Vec<Delivery>> {
        self.deliveries.claim(most).await
    }

    async fn work(&self, item: Delivery) -> Result<Duration> {
        let event = match from_json(&item.body) {
            Ok(event) => event,
            Err(error) => {
                self.deliveries.failed(&item, Failure::Damaged(&error)).await?;
                return Ok(Duration::ZERO);
            }
        };
        let limit = self.settings().call_timeout();
        let reply = tokio::time::timeout(limit, self.sink.report(&event)).await;
        let Err(error) = reply.unwrap_or_else(|_| {
            let message = format!("the sink did not answer within {limit:?}");
            Err(Error::new(ErrorKind::Unavailable, message))
        }) else {
            self.deliveries.delivered(&item).await?;
            return Ok(Duration::ZERO);
        };
        self.deliveries.failed(&item, Failure::Sink(&error)).await?;
        Ok(rest_after(&error, self.settings()))
    }
}
