use payloom_core::{Currency, Decimal, Direction, Money, Order, Timestamp, json};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::{status::unified, units};
use crate::{NotifyStatus, OrderStatus};

/// A payment, as `pay/create` or `pay/query` describes it. Amounts are in major units.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Payment {
    /// The gateway's id.
    #[serde(deserialize_with = "json::text")]
    pub order_no: String,
    /// The merchant's id.
    #[serde(deserialize_with = "json::text")]
    pub out_order_no: String,
    /// The amount ordered.
    #[serde(deserialize_with = "units::required")]
    pub amount: Decimal,
    /// The currency of every amount.
    pub currency: Currency,
    /// Where the payment stands.
    pub status: OrderStatus,
    /// The payment page. From a create only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub pay_url: Option<String>,
    /// Text for a QR code. From a create only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub qrcode_content: Option<String>,
    /// Parameters that start a payment app, as JSON text if they came as an object. From a create only.
    #[serde(default, deserialize_with = "parameters")]
    pub pay_params: Option<String>,
    /// When the payment lapses. From a create only.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub expire_at: Option<Timestamp>,
    /// What the payer really paid. From a query to a newer server only.
    #[serde(default, deserialize_with = "units::optional")]
    pub actual_amount: Option<Decimal>,
    /// The fee. From a query to a newer server only.
    #[serde(default, deserialize_with = "units::optional")]
    pub fee_amount: Option<Decimal>,
    /// What was paid, less the fee. From a query to a newer server only.
    #[serde(default, deserialize_with = "units::optional")]
    pub net_amount: Option<Decimal>,
    /// The upstream channel's id. From a query only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub channel_order_no: Option<String>,
    /// When it was paid. From a query only.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub paid_at: Option<Timestamp>,
    /// How the callback went. From a query only.
    #[serde(default, deserialize_with = "json::optional")]
    pub notify_status: Option<NotifyStatus>,
}

fn parameters<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let raw: Option<Box<RawValue>> = json::optional(deserializer)?;
    Ok(raw.map(|raw| serde_json::from_str(raw.get()).unwrap_or_else(|_| raw.get().to_owned())))
}

impl From<Payment> for Order {
    fn from(payment: Payment) -> Self {
        let money = |value| Money::new(value, payment.currency);
        let status = payment.status.as_str();
        let mut order =
            Self::new(Direction::Payment, payment.out_order_no, unified(status), status);
        order.provider_ref = Some(payment.order_no);
        order.amount = Some(money(payment.amount));
        order.paid_amount = payment.actual_amount.map(money);
        order.fee = payment.fee_amount.map(money);
        order.net_amount = payment.net_amount.map(money);
        order.expires_at = payment.expire_at;
        order.finished_at = payment.paid_at;
        order.next_steps.link = payment.pay_url;
        order.next_steps.qr_content = payment.qrcode_content;
        order.next_steps.app_params = payment.pay_params;
        order
    }
}
