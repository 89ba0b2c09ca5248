//! What opens a payment: in the payer's browser, or as a virtual account.

use payloom_core::{Error, PaymentRequest, Result, json::Value};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::json;

use super::{amount, trimmed};
use crate::store::{Store, VirtualAccount};

pub(crate) const VIRTUAL_ACCOUNT: &str = "virtual-account";

/// Its `paidAt` is when the account was issued, so nothing in it is read.
#[derive(Deserialize)]
pub(crate) struct Issued {
    #[serde(rename = "payment")]
    _payment: IgnoredAny,
}

/// PortOne's word for one of our methods, or what is wrong with it.
pub(crate) fn pay_method(method: &str) -> Result<&'static str, &'static str> {
    match method {
        "card" => Ok("CARD"),
        VIRTUAL_ACCOUNT => Ok("VIRTUAL_ACCOUNT"),
        "transfer" => Ok("TRANSFER"),
        "mobile" => Ok("MOBILE"),
        "easy-pay" => Ok("EASY_PAY"),
        _ => Err("must be card, virtual-account, transfer, mobile or easy-pay"),
    }
}

pub(crate) fn registration(request: &PaymentRequest, store: &Store) -> Result<Value> {
    let (units, currency) = (amount::write(request.amount())?, request.amount().currency());
    Ok(json!({ "storeId": store.id, "totalAmount": units, "currency": currency }))
}

/// The argument of `PortOne.requestPayment`, in PortOne's browser SDK.
pub(crate) fn window(request: &PaymentRequest, store: &Store) -> Result<Value> {
    let method = pay_method(request.method()).map_err(|it| Error::invalid_request("method", it))?;
    let payer = request.customer();
    let mut parameters = trimmed(json!({
        "storeId": store.id,
        "channelKey": store.channel_for(request.method()),
        "paymentId": request.order_id(),
        "orderName": request.subject().unwrap_or(request.order_id()),
        "totalAmount": amount::write(request.amount())?,
        "currency": request.amount().currency(),
        "payMethod": method,
        "customer": { "fullName": payer.name(), "email": payer.email(), "phoneNumber": payer.phone() },
        "redirectUrl": request.return_url().or(store.return_url.as_deref()),
    }));
    if !request.extra().is_empty() {
        parameters["customData"] = json!(request.extra());
    }
    Ok(parameters)
}

pub(crate) fn account(
    request: &PaymentRequest,
    store: &Store,
    terms: &VirtualAccount,
) -> Result<Value> {
    let (payer, extra) = (request.customer(), request.extra());
    Ok(trimmed(json!({
        "storeId": store.id,
        "channelKey": store.channel_for(VIRTUAL_ACCOUNT),
        "orderName": request.subject().unwrap_or(request.order_id()),
        "amount": { "total": amount::write(request.amount())? },
        "currency": request.amount().currency(),
        "method": {
            "virtualAccount": {
                "bank": terms.bank,
                "expiry": { "validHours": terms.valid_hours },
                "option": { "type": "NORMAL" },
            },
        },
        "customer": {
            "name": { "full": payer.name() },
            "email": payer.email(),
            "phoneNumber": payer.phone(),
        },
        "customData": (!extra.is_empty()).then(|| json!(extra).to_string()),
    })))
}
