//! A refund, which PortOne calls a cancellation. It has no place for the merchant's id, so that
//! begins its reason: `[refund:R-1] too small`.

use payloom_core::{Currency, Refund, Result, Status, Timestamp, json};
use serde::Deserialize;

use super::amount;

pub(super) const MARK: &str = "[refund:";

#[derive(Deserialize)]
pub(crate) struct Cancelled {
    pub(crate) cancellation: Cancellation,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Cancellation {
    id: String,
    status: String,
    pub(super) total_amount: i64,
    reason: String,
    trigger: Option<String>,
    #[serde(default, deserialize_with = "json::optional_time")]
    cancelled_at: Option<Timestamp>,
}

impl Cancellation {
    pub(super) fn status(&self) -> Status {
        match self.status.as_str() {
            "REQUESTED" => Status::Pending,
            "SUCCEEDED" => Status::Succeeded,
            "FAILED" => Status::Failed,
            _ => Status::Unknown,
        }
    }

    pub(super) fn is_chargeback(&self) -> bool {
        self.trigger.as_deref() == Some("CHARGEBACK")
    }

    pub(crate) fn to_refund(&self, order_id: &str, currency: Currency) -> Result<Refund> {
        let amount = amount::read(self.total_amount, currency)?;
        let mut refund = Refund::new(&self.id, amount, self.status(), &self.status);
        let marked = self.reason.strip_prefix(MARK).and_then(|rest| rest.split_once(']'));
        refund.refund_id = marked.map(|(id, _)| id.to_owned());
        refund.order_id = Some(order_id.to_owned());
        refund.finished_at = self.cancelled_at.filter(|_| refund.status == Status::Succeeded);
        refund.chargeback = self.is_chargeback();
        Ok(refund)
    }
}
