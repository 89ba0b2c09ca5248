//! The request for a refund.

use payloom_core::{Error, Payee, RefundRequest, Result, json::Value};
use serde_json::json;

use super::{amount, cancellation::MARK, payment::Payment, trimmed};
use crate::store::Store;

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
