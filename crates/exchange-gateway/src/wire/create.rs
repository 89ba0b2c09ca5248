//! The bodies that create a payment and a payout.

use std::collections::BTreeMap;

use payloom_core::{
    Error, Money, PaymentRequest, PayoutRequest, Result,
    json::{Map, Value},
};
use serde::Serialize;

use crate::Overrides;

pub(crate) const NOT_A_CHANNEL: &str =
    "must be a channel's `finance_no`, with no white space around it";

pub(crate) fn is_channel(finance_no: &str) -> bool {
    !finance_no.is_empty() && finance_no.trim() == finance_no
}

/// The settings that say where an order goes.
#[derive(Debug, Clone)]
pub(crate) struct Routing {
    pub(crate) channels: BTreeMap<String, String>,
    pub(crate) payment_symbol_id: u32,
    pub(crate) payout_symbol_id: u32,
}

#[derive(Serialize)]
struct Body<'a> {
    symbolid: u32,
    /// A payment names its channel here, and a payout inside `finance`.
    #[serde(skip_serializing_if = "Option::is_none")]
    finance_no: Option<&'a str>,
    finance: Finance<'a>,
    method: &'static str,
    out_orderno: &'a str,
    amount: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    attach_params: Option<String>,
}

#[derive(Serialize)]
struct Finance<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    finance_no: Option<&'a str>,
    html_field: Party<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Party<'a> {
    Payer {
        #[serde(rename = "userName", skip_serializing_if = "Option::is_none")]
        name: Option<&'a str>,
    },
    Payee {
        bank_no: &'a str,
        bank_name: &'static str,
        receiver: &'a str,
    },
}

pub(crate) fn payment(routing: &Routing, request: &PaymentRequest) -> Result<Vec<u8>> {
    request.refuse_manual_capture(crate::KIND)?;
    let html_field = Party::Payer { name: request.customer().name() };
    to_json(&Body {
        symbolid: routing.payment_symbol_id,
        amount: yuan(request.amount())?,
        finance_no: Some(channel(routing, request.method(), request.overrides())?),
        finance: Finance { finance_no: None, html_field },
        method: "api",
        out_orderno: request.order_id(),
        attach_params: attach_params(request.extra(), request.overrides())?,
    })
}

pub(crate) fn payout(routing: &Routing, request: &PayoutRequest) -> Result<Vec<u8>> {
    let amount = yuan(request.amount())?;
    let bank_name = match request.method() {
        "alipay" => "支付宝",
        "bank" => "银行卡",
        _ => {
            return Err(Error::invalid_request(
                "method",
                "must be `alipay` or `bank` for a payout",
            ));
        }
    };
    let payee = request.payee();
    for (field, value) in
        [("payee.bank_code", payee.bank_code()), ("payee.bank_name", payee.bank_name())]
    {
        if value.is_some() {
            let fault = "cannot be sent: this gateway goes by the account number alone";
            return Err(Error::invalid_request(field, fault));
        }
    }
    let receiver = payee.name().ok_or_else(|| Error::invalid_request("payee.name", "is needed"))?;
    let finance_no = Some(channel(routing, request.method(), request.overrides())?);
    let html_field = Party::Payee { bank_no: payee.account(), bank_name, receiver };
    to_json(&Body {
        symbolid: routing.payout_symbol_id,
        finance_no: None,
        finance: Finance { finance_no, html_field },
        method: "api",
        out_orderno: request.order_id(),
        amount,
        attach_params: attach_params(request.extra(), request.overrides())?,
    })
}

fn yuan(amount: Money) -> Result<String> {
    if amount.currency() != "CNY" {
        let fault = format!("is {}, and this gateway takes only CNY", amount.currency());
        return Err(Error::invalid_request("currency", fault));
    }
    amount.to_fixed(2)
}

fn channel<'a>(
    routing: &'a Routing,
    method: &str,
    overrides: Option<&'a Overrides>,
) -> Result<&'a str> {
    match overrides.and_then(|overrides| overrides.channel.as_deref()) {
        Some(channel) if is_channel(channel) => Ok(channel),
        Some(_) => Err(Error::invalid_request("channel", NOT_A_CHANNEL)),
        None => routing.channels.get(method).map(String::as_str).ok_or_else(|| {
            let known: Vec<&str> = routing.channels.keys().map(String::as_str).collect();
            let fault = format!(
                "is `{method}`, and the setting `channels` has only [{}]",
                known.join(", ")
            );
            Error::invalid_request("method", fault)
        }),
    }
}

fn attach_params(
    extra: &Map<String, Value>,
    overrides: Option<&Overrides>,
) -> Result<Option<String>> {
    match overrides.and_then(|overrides| overrides.attach_params.clone()) {
        text if extra.is_empty() => Ok(text),
        None => Ok(Some(Value::from(extra.clone()).to_string())),
        Some(_) => {
            Err(Error::invalid_request("extra", "and `attach_params` share one field: give one"))
        }
    }
}

fn to_json(body: &Body<'_>) -> Result<Vec<u8>> {
    serde_json::to_vec(body).map_err(|fault| Error::invalid_request("request", fault))
}
