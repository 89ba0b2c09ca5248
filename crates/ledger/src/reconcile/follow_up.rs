//! Asking the provider at once about orders that a statement has put in question, as the workers
//! would soon. A provider that fails is left to them.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::sleep;

use crate::query;
use crate::store::{StoredOrder, orders};
use crate::time::between;
use crate::write::Writer;

const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub(super) struct FollowUp<'a> {
    writer: &'a Writer,
    has_failed: bool,
}

impl<'a> FollowUp<'a> {
    pub(super) fn new(writer: &'a Writer) -> Self {
        Self { writer, has_failed: false }
    }

    /// Queries those that are `wanted`, and gives them as they are afterwards.
    pub(super) async fn ask(
        &mut self,
        order_ids: &[&str],
        wanted: impl Fn(&StoredOrder) -> bool + Sync,
    ) -> Vec<StoredOrder> {
        let (writer, wanted, mut answered) = (self.writer, &wanted, Vec::new());
        for some in order_ids.chunks(writer.context.settings.concurrency.div_ceil(4)) {
            if self.has_failed {
                break;
            }
            let queries = some.iter().map(|order_id| async move {
                match orders::find(&writer.context.store, order_id).await?.filter(wanted) {
                    Some(order) => query::refresh(writer, &order.state).await.map(Some),
                    None => Ok(None),
                }
            });
            for answer in join_all(queries).await {
                self.has_failed |= answer.is_err();
                answered.extend(answer.ok().flatten());
            }
        }
        answered
    }

    /// Asks about those that wait for a query, and again where a second answer will decide.
    pub(super) async fn settle(&mut self, order_ids: &[&str]) {
        let context = &self.writer.context;
        let is_due = |order: &StoredOrder| {
            let waits = order.state.queries.not_before.is_some_and(|end| end > context.now());
            !waits
                && (order.state.queries.owed()
                    || order.due_at.is_some_and(|at| at <= context.now()))
        };
        let answered = self.ask(order_ids, is_due).await;
        let longest = context.settings.confirm_after.min(LONGEST_WAIT);
        let waits = answered.iter().filter_map(|order| {
            let wait = between(context.now(), order.state.believed_at(&context.settings)?);
            (wait <= longest).then_some((order.state.order_id.as_str(), wait))
        });
        let (doubted, waits): (Vec<_>, Vec<_>) = waits.unzip();
        if let Some(wait) = waits.into_iter().max().filter(|_| !self.has_failed) {
            sleep(wait + Duration::from_millis(1)).await;
            self.ask(&doubted, |_| true).await;
        }
    }
}
