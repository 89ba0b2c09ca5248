//! A refund: its request, and what a reply or a notification says of it.

use payloom_core::{Error, Money, Refund, RefundRequest, Result, Status, Timestamp, json};
use serde::Deserialize;
use serde_json::json;

use super::values::{CURRENCY, from_fen, shortened, to_fen};

const REASON_BYTES: usize = 80;

/// `total` is the payment's amount.
pub(crate) fn body(request: &RefundRequest, total: Money, notify_url: &str) -> Result<String> {
    let (refund, whole) = (to_fen(request.amount())?, to_fen(total)?);
    if refund > whole {
        return Err(Error::invalid_request("amount", format!("is more than the {total} paid")));
    }
    let mut body = json!({
        "out_trade_no": request.payment().order_id(),
        "out_refund_no": request.refund_id(),
        "notify_url": notify_url,
        "amount": { "refund": refund, "total": whole, "currency": CURRENCY },
    });
    if let Some(reason) = request.reason() {
        body["reason"] = shortened(reason, REASON_BYTES).into();
    }
    Ok(body.to_string())
}

#[derive(Deserialize)]
pub(crate) struct Return {
    #[serde(deserialize_with = "json::text")]
    refund_id: String,
    out_refund_no: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    transaction_id: Option<String>,
    out_trade_no: String,
    #[serde(alias = "refund_status")]
    status: String,
    #[serde(default, deserialize_with = "json::optional_time")]
    success_time: Option<Timestamp>,
    amount: Amount,
}

/// `refund` is this refund alone, coupons included. `total` is the payment's amount, so it is not read.
#[derive(Deserialize)]
struct Amount {
    refund: i64,
    #[serde(default, deserialize_with = "json::optional_text")]
    currency: Option<String>,
}

impl Return {
    pub(crate) fn into_refund(self) -> Result<Refund> {
        let status = match self.status.as_str() {
            "PROCESSING" => Status::Processing,
            "SUCCESS" => Status::Succeeded,
            "CLOSED" => Status::Failed,
            // `ABNORMAL` is among these: the money has left and not arrived, and a person must act.
            _ => Status::Unknown,
        };
        let amount = from_fen(self.amount.refund, self.amount.currency.as_deref())?;
        let mut refund = Refund::new(self.refund_id, amount, status, self.status);
        refund.refund_id = Some(self.out_refund_no);
        refund.order_id = Some(self.out_trade_no);
        refund.provider_ref = self.transaction_id;
        refund.finished_at = self.success_time.filter(|_| status == Status::Succeeded);
        Ok(refund)
    }
}
