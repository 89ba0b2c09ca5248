//! Reading, refreshing and mending one order.

use payloom_core::{AttributionEvent, Error, Money, Status};

use super::ledger::Ledger;
use crate::error::{self, Result};
use crate::model::OrderRecord;
use crate::rules::{Input, RefundObservation, State};
use crate::store::{StoredOrder, orders};
use crate::workers::query;
use crate::write::Change;

const REASON_BYTES: usize = 1024;

impl Ledger {
    /// The order as it is stored. It calls no provider.
    pub async fn order(&self, order_id: &str) -> Result<Option<OrderRecord>> {
        self.stored(order_id).await?.map(StoredOrder::into_record).transpose()
    }

    /// Queries the order's provider now, and applies the answer as a worker would.
    ///
    /// # Errors
    /// `NotFound` for an order that is not in the ledger, or the provider's error.
    pub async fn refresh(&self, order_id: &str) -> Result<OrderRecord> {
        let order = self.stored(order_id).await?;
        let order = order.ok_or_else(|| error::not_found(format_args!("order {order_id:?}")))?;
        query::refresh(&self.writer, &order.state).await?.into_record()
    }

    /// Records a refund that the shop has made. It moves no money.
    ///
    /// It emits `refunded`, and is reported if the payment has a sale. It counts once for each
    /// `refund_id`, and is the same refund as a callback that carries that id as the shop's or
    /// as the provider's.
    ///
    /// # Errors
    /// `Conflict` unless the order is a payment that succeeded, or when `refund_id` was used for
    /// another amount. `InvalidRequest` for more than remains.
    pub async fn record_refund(
        &self,
        order_id: &str,
        refund_id: &str,
        amount: Money,
    ) -> Result<OrderRecord> {
        AttributionEvent::refunded(order_id, refund_id, amount)?;
        let refund_id = Some(refund_id.to_owned());
        let claim = RefundObservation {
            provider: None,
            order_ref: None,
            refund_id,
            provider_ref: None,
            amount,
            failed: false,
        };
        self.change(order_id, Input::Refund(claim)).await
    }

    /// Tells the sink that a payment's sale is undone, whichever attempt paid it. A sale that is
    /// not paid yet is then never reported. No payment changes.
    ///
    /// # Errors
    /// `Conflict` when the order has no sale.
    pub async fn cancel_sale(&self, order_id: &str) -> Result<OrderRecord> {
        self.change_sale(order_id, Input::Cancel).await
    }

    /// Tells the sink, once the sale is paid, that the referrer did not earn it.
    ///
    /// # Errors
    /// `Conflict` when the order has no sale.
    pub async fn decline_sale(&self, order_id: &str, reason: Option<&str>) -> Result<OrderRecord> {
        let reason = reason.map(checked_reason).transpose()?;
        self.change_sale(order_id, Input::Decline(reason.unwrap_or_default())).await
    }

    /// Credits an open or expired order in full, on a person's word. It is for an order whose
    /// callback was lost at a provider that has no query.
    ///
    /// # Errors
    /// `Conflict` when the order has another outcome already, or an open review.
    pub async fn mark_succeeded(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.change(order_id, Input::Settle(Status::Succeeded, checked_reason(reason)?)).await
    }

    /// Fails an open or expired order, on a person's word. It fails as
    /// [`mark_succeeded`](Self::mark_succeeded) does.
    pub async fn mark_failed(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.change(order_id, Input::Settle(Status::Failed, checked_reason(reason)?)).await
    }

    /// Undoes a success, on a person's word, at a provider that has no query. It emits
    /// `reversed`, and cancels the sale.
    ///
    /// # Errors
    /// `Conflict` when the order has not succeeded, or its provider can be queried: use
    /// [`refresh`](Self::refresh) there.
    pub async fn mark_reversed(&self, order_id: &str, reason: &str) -> Result<OrderRecord> {
        self.change(order_id, Input::Reverse(checked_reason(reason)?)).await
    }

    pub(crate) async fn change(&self, order_id: &str, input: Input) -> Result<OrderRecord> {
        self.writer.commit(Change::apply(order_id, input)).await?.into_order()?.into_record()
    }

    /// Applies `input` to a payment, and to every other attempt to pay for its sale.
    async fn change_sale(&self, order_id: &str, input: Input) -> Result<OrderRecord> {
        let order = self.change(order_id, input.clone()).await?;
        let others = orders::of_sale(&self.context.store, order.sale_id.as_deref().unwrap_or(""));
        for other in others.await.map_err(error::uncertain)? {
            let other = other.into_record()?;
            if other.sink == order.sink && other.order_id != order_id {
                self.change(&other.order_id, input.clone()).await.map_err(error::uncertain)?;
            }
        }
        Ok(order)
    }

    /// Gives a new attempt to pay for a sale any cancel or decline of the earlier ones.
    pub(crate) async fn inherit_sale(&self, state: &mut State) -> Result<()> {
        let Some(sale) = &mut state.sale else { return Ok(()) };
        for attempt in orders::of_sale(&self.context.store, &sale.id).await? {
            if let Some(earlier) = attempt.state.sale.filter(|s| s.sink == sale.sink) {
                sale.cancelled |= earlier.cancelled;
                sale.declined = sale.declined.take().or(earlier.declined);
            }
        }
        Ok(())
    }

    pub(crate) async fn stored(&self, order_id: &str) -> Result<Option<StoredOrder>> {
        orders::find(&self.context.store, order_id).await
    }
}

pub(crate) fn checked_reason(reason: &str) -> Result<String> {
    if reason.trim().is_empty() {
        return Err(Error::invalid_request("reason", "is empty"));
    }
    if reason.len() > REASON_BYTES {
        return Err(Error::invalid_request("reason", format!("is over {REASON_BYTES} bytes")));
    }
    Ok(reason.to_owned())
}
