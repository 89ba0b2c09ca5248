//! Giving an order its outcome on a person's word.

use super::ledger::Ledger;
use crate::error::Result;
use crate::model::{OrderRecord, OrderStatus};
use crate::query;
use crate::rules::Command;

impl Ledger {
    /// Credits an open or expired order in full, on a person's word. Where the provider cannot be
    /// asked, it also credits one that failed. It is for an order whose callback was lost.
    ///
    /// A provider that has a query is asked first, and is still polled afterwards.
    ///
    /// # Errors
    /// `Conflict` when the order has another outcome already, or an open review.
    pub async fn mark_succeeded(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.mark(order_id, Command::MarkSucceeded, reason).await
    }

    /// Fails an open or expired order, on a person's word. A provider that has a query is asked
    /// first.
    ///
    /// # Errors
    /// As [`mark_succeeded`](Self::mark_succeeded). Also `Conflict`, for the field `force`, while a
    /// payout may be under way: the shop would send it again, and both could be paid.
    pub async fn mark_failed(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.mark(order_id, Command::MarkFailed { force: false }, reason).await
    }

    /// Like [`mark_failed`](Self::mark_failed), for a payout that the provider has promised not to
    /// pay. It does not stop the provider.
    pub async fn force_failed(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.mark(order_id, Command::MarkFailed { force: true }, reason).await
    }

    /// Undoes a success, on a person's word. It emits `reversed`, and cancels the sale.
    ///
    /// # Errors
    /// `Conflict` when the order has not succeeded, or when its provider said that it did and can
    /// still be asked: use [`refresh`](Self::refresh) there.
    pub async fn mark_reversed(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.command(order_id, Command::MarkReversed, Some(reason)).await
    }

    /// Takes back an order's latest mark. An order that was open is open again, and is polled.
    ///
    /// Undoing a success emits `reversed`, though a payout may then still be paid: read the order's
    /// status before you send it again.
    ///
    /// # Errors
    /// `Conflict` when there is no mark, or the provider has since said the same.
    pub async fn undo_mark(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.command(order_id, Command::UndoMark, Some(reason)).await
    }

    async fn mark(&self, order_id: &str, mark: Command, reason: &str) -> Result<OrderRecord> {
        let decision = self.decision(Some(reason))?;
        if let Some(order) = self.stored(order_id).await?
            && order.state.queryable
            && (order.state.status.is_open() || order.state.status == OrderStatus::Expired)
        {
            // The rules decide what may be marked without an answer.
            drop(query::refresh(&self.writer, &order.state).await);
        }
        self.commit_decision(order_id, mark, decision).await
    }
}
