//! A refund, which PortOne calls a cancellation. It has no place for the merchant's id, so that
//! begins its reason: `[refund:R-1] too small`.

use payloom_core::{
    Currency, Error, Payee, Refund, RefundRequest, Result, Status, Timestamp,
    json::{self, Value},
};
use serde::Deserialize;
use serde_json::json;

use super::{amount, payment::Payment, trimmed};
use crate::config::Store;

const MARK: &str = "[refund:";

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

pub(crate) fn request(request: &RefundRequest, payment: &Payment, store: &Store) -> Result<Value> {
    let id = request.refund_id();
    if id.contains(']') {
        return Err(Error::invalid_request("refund_id", "must not contain `]`"));
    }
    let payee = match payment.method.as_ref().map(|method| method.r#type.as_str()) {
        Some("PaymentMethodVirtualAccount") => Some(request.payee().ok_or_else(|| {
            Error::invalid_request("payee", "is needed: a deposit goes back to the payer's account")
        })?),
        // A phone bill of an earlier month can only be repaid by transfer.
        Some("PaymentMethodMobile") => request.payee(),
        _ => None,
    };
    Ok(trimmed(json!({
        "storeId": store.id,
        "amount": amount::write(request.amount())?,
        "reason": format!("{MARK}{id}] {}", request.reason().unwrap_or_default()).trim_end(),
        "currentCancellableAmount": cancellable(payment),
        "refundAccount": payee.map(account).transpose()?,
    })))
}

/// PortOne refuses the refund if this has changed, so a repeat fails even with no key. How it counts a
/// discount, or a refund that is under way, is not stated.
fn cancellable(payment: &Payment) -> Option<i64> {
    let is_settled = payment.cancellations.iter().all(|it| it.status().is_final());
    let amount = Some(&payment.amount).filter(|it| is_settled && it.discount == Some(0))?;
    amount.total.checked_sub(amount.cancelled?)
}

fn account(payee: &Payee) -> Result<Value> {
    let needed = |field| Error::invalid_request(field, "is needed for a refund by transfer");
    if payee.bank_name().is_some() {
        return Err(Error::invalid_request("payee.bank_name", "has no place at PortOne"));
    }
    Ok(json!({
        "bank": payee.bank_code().ok_or_else(|| needed("payee.bank_code"))?,
        "number": payee.account(),
        "holderName": payee.name().ok_or_else(|| needed("payee.name"))?,
    }))
}
