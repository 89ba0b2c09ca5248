//! A payment, as a query or a notification gives it.

use payloom_core::{Direction, Order, Result, Status, Timestamp, json};
use serde::Deserialize;

use super::{create::Shop, values::from_fen};

#[derive(Deserialize)]
pub(crate) struct Transaction {
    #[serde(default, deserialize_with = "json::optional_text")]
    pub(crate) appid: Option<String>,
    out_trade_no: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    transaction_id: Option<String>,
    trade_state: String,
    trade_state_desc: Option<String>,
    #[serde(default, deserialize_with = "json::optional_time")]
    success_time: Option<Timestamp>,
    #[serde(default, deserialize_with = "json::or_default")]
    amount: Amount,
}

/// `payer_total` is left unread. It is less by any coupon, and the order is paid in full all the same.
#[derive(Default, Deserialize)]
struct Amount {
    total: Option<i64>,
    #[serde(default, deserialize_with = "json::optional_text")]
    currency: Option<String>,
}

impl Transaction {
    /// Order ids are unique across a merchant, whose applications may be different shops.
    pub(crate) fn is_of(&self, shop: &Shop) -> bool {
        self.appid
            .as_ref()
            .is_none_or(|id| shop.appids.values().chain([&shop.appid]).any(|it| it == id))
    }

    pub(crate) fn into_order(self) -> Result<Order> {
        let status = match self.trade_state.as_str() {
            "NOTPAY" => Status::Pending,
            "USERPAYING" | "ACCEPT" => Status::Processing,
            // It was paid. `REFUND` says neither how much was asked back, nor whether that has gone.
            "SUCCESS" | "REFUND" => Status::Succeeded,
            "PAYERROR" => Status::Failed,
            "CLOSED" | "REVOKED" => Status::Cancelled,
            _ => Status::Unknown,
        };
        let mut order = Order::new(Direction::Payment, self.out_trade_no, status, self.trade_state);
        let Amount { total, currency } = self.amount;
        order.amount = total.map(|fen| from_fen(fen, currency.as_deref())).transpose()?;
        order.provider_ref = self.transaction_id;
        if status == Status::Succeeded {
            (order.paid_amount, order.finished_at) = (order.amount, self.success_time);
        } else if status.is_final() {
            order.failure_reason = self.trade_state_desc;
        }
        Ok(order)
    }
}
