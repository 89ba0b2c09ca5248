//! Refunds, and taking back a sale.

use payloom_core::{AttributionEvent, Money};

use super::ledger::Ledger;
use crate::error::Result;
use crate::model::OrderRecord;
use crate::rules::{Command, RefundObservation};

impl Ledger {
    /// Records a refund that the shop has made. It moves no money.
    ///
    /// It emits `refunded`, and is reported if the payment has a sale. It counts once for each
    /// `refund_id`, and is the same refund as a callback that carries that id as the shop's or as
    /// the provider's. If a callback has the same amount under another id, a review asks whether
    /// they are one.
    ///
    /// It also records the return of [money that was not credited](OrderRecord::uncredited_amount),
    /// with no event.
    ///
    /// # Errors
    /// `Conflict` unless the order is a payment whose money the shop has, or when `refund_id` was
    /// used for another amount. `InvalidRequest` for more than remains.
    pub async fn record_refund(
        &self,
        order_id: &str,
        refund_id: &str,
        amount: Money,
    ) -> Result<OrderRecord> {
        AttributionEvent::refunded(order_id, refund_id, amount)?;
        let refund = RefundObservation::by_shop(refund_id, amount);
        self.command(order_id, Command::RecordRefund(refund), None).await
    }

    /// Takes back a refund that was recorded and never made. It emits `refund_failed`, and the id
    /// cannot be recorded again.
    ///
    /// # Errors
    /// `NotFound` for an id that the order does not have. `Conflict` when the provider has said that
    /// the refund was made.
    pub async fn undo_refund(
        &self,
        order_id: &str,
        refund_id: &str,
        reason: &str,
    ) -> Result<OrderRecord> {
        self.command(order_id, Command::UndoRefund(refund_id.to_owned()), Some(reason)).await
    }

    /// Tells the sink that a payment's sale is undone, whichever attempt paid it. A sale that is
    /// not paid yet is then never reported. No payment changes.
    ///
    /// # Errors
    /// `Conflict` when the order has no sale.
    pub async fn cancel_sale(&self, order_id: &str) -> Result<OrderRecord> {
        self.command(order_id, Command::CancelSale, None).await
    }

    /// Tells the sink, once the sale is paid, that the referrer did not earn it.
    ///
    /// # Errors
    /// `Conflict` when the order has no sale.
    pub async fn decline_sale(&self, order_id: &str, reason: Option<&str>) -> Result<OrderRecord> {
        self.command(order_id, Command::DeclineSale, reason).await
    }
}
