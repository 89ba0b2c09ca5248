//! A refund. It has no id of Alipay's, and it either was made or does not exist.

use payloom_core::{
    Error, ErrorKind, Money, OrderKey, Refund, RefundQuery, RefundRequest, Result, Status, json,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{number, read_amount, read_time, write_amount};

const MADE: &str = "REFUND_SUCCESS";

pub(crate) fn create(request: &RefundRequest) -> Result<Value> {
    let mut content = json!({
        "out_trade_no": number("order_id", request.payment().order_id())?,
        "out_request_no": number("refund_id", request.refund_id())?,
        "refund_amount": write_amount(request.amount(), 1)?,
    });
    if let Some(reason) = request.reason() {
        content["refund_reason"] = reason.into();
    }
    Ok(content)
}

pub(crate) fn query(query: &RefundQuery) -> Value {
    json!({
        "out_trade_no": query.payment().order_id(),
        "out_request_no": query.refund_id(),
        "query_options": ["gmt_refund_pay"],
    })
}

/// The reply to a refund or to its query. A query that finds nothing has none of these.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Return {
    #[serde(deserialize_with = "json::optional_text")]
    out_trade_no: Option<String>,
    #[serde(deserialize_with = "json::optional_text")]
    trade_no: Option<String>,
    #[serde(deserialize_with = "json::optional_text")]
    out_request_no: Option<String>,
    #[serde(deserialize_with = "json::optional_text")]
    gmt_refund_pay: Option<String>,
    #[serde(deserialize_with = "json::optional_text")]
    fund_change: Option<String>,
    /// All that has been refunded so far, and never this refund's amount.
    #[serde(deserialize_with = "json::optional_text")]
    refund_fee: Option<String>,
    #[serde(deserialize_with = "json::optional_text")]
    refund_status: Option<String>,
    /// This refund alone. Only a query gives it.
    #[serde(deserialize_with = "json::optional_text")]
    refund_amount: Option<String>,
}

fn unusable(message: &str) -> Error {
    Error::new(ErrorKind::InvalidReply, message)
}

impl Return {
    /// Unless this very call moved the money, only a query can say what became of the refund.
    pub(crate) fn made(self, request: &RefundRequest) -> Result<Refund> {
        if self.fund_change.as_deref() != Some("Y") {
            let message = "Alipay moved no money this time, so it may have done so before";
            return Err(Error::new(ErrorKind::Conflict, message));
        }
        let total = self.refund_fee.as_deref().map(read_amount).transpose()?;
        if total.is_some_and(|total| total < request.amount()) {
            return Err(unusable("the reply's total of refunds is less than this one"));
        }
        self.into_refund(request.refund_id(), request.amount(), MADE)
    }

    pub(crate) fn found(mut self, query: &RefundQuery) -> Result<Option<Refund>> {
        let asked = OrderKey::OrderId(query.payment().order_id());
        asked.check_reply(self.out_trade_no.as_deref(), None)?;
        let Some(word) = self.refund_status.take() else { return Ok(None) };
        let (Some(id), Some(amount)) = (self.out_request_no.take(), self.refund_amount.take())
        else {
            return Err(unusable("the reply lacks the refund's number or its amount"));
        };
        query.check_reply(self.into_refund(&id, read_amount(&amount)?, &word)?).map(Some)
    }

    fn into_refund(self, id: &str, amount: Money, word: &str) -> Result<Refund> {
        let (Some(order_id), Some(trade_no)) = (self.out_trade_no, self.trade_no) else {
            return Err(unusable("the reply does not name the payment"));
        };
        let status = if word == MADE { Status::Succeeded } else { Status::Unknown };
        // The merchant's number is unique only within its trade.
        let mut refund = Refund::new(format!("{trade_no}:{id}"), amount, status, word);
        refund.refund_id = Some(id.to_owned());
        (refund.order_id, refund.provider_ref) = (Some(order_id), Some(trade_no));
        refund.finished_at = read_time(self.gmt_refund_pay.as_deref());
        Ok(refund)
    }
}
