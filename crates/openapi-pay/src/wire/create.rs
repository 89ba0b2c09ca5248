//! The fields of `pay/create` and `payout/create`, in the order in which they are signed.

use std::{borrow::Cow, net::IpAddr};

use payloom_core::{
    Customer, Error, PaymentRequest, PayoutRequest, Result,
    json::{Map, Value},
    sign::Body,
};

use super::{
    FIELDS,
    checks::{country, web_url},
    units,
};
use crate::{Overrides, sign::Stamp};

/// The settings that a request may override.
#[derive(Debug, Clone)]
pub(crate) struct Defaults {
    pub(crate) notify_url: Option<String>,
    pub(crate) country: Option<String>,
}

pub(crate) fn payment(
    defaults: &Defaults,
    request: &PaymentRequest,
    body: &mut Body<'_>,
    stamp: &Stamp<'_>,
) -> Result<()> {
    request.refuse_manual_capture(crate::KIND)?;
    let routing = Routing::new(defaults, request.overrides())?;
    body.integer("amount", units::of(request.amount())?)?;
    body.text("api_key", stamp.api_key);
    body.optional("client_ip", request.customer().ip().map(address).as_deref());
    body.optional("country", routing.country.as_deref());
    body.text("currency", request.amount().currency().as_str());
    extra(body, request.customer(), request.extra())?;
    body.text("merchant_no", stamp.merchant_no);
    body.text("nonce", stamp.nonce);
    body.text("notify_url", routing.notify_url);
    body.text("out_order_no", unambiguous("out_order_no", request.order_id())?);
    body.text("pay_method", request.method());
    body.optional("remark", routing.remark);
    body.optional("return_url", request.return_url());
    body.optional("subject", request.subject());
    body.integer("timestamp", stamp.timestamp)
}

pub(crate) fn payout(
    defaults: &Defaults,
    request: &PayoutRequest,
    body: &mut Body<'_>,
    stamp: &Stamp<'_>,
) -> Result<()> {
    let (routing, payee) = (Routing::new(defaults, request.overrides())?, request.payee());
    body.optional("account_name", payee.name());
    body.text("account_no", payee.account());
    body.integer("amount", units::of(request.amount())?)?;
    body.text("api_key", stamp.api_key);
    body.optional("bank_code", payee.bank_code());
    body.optional("bank_name", payee.bank_name());
    body.optional("client_ip", request.customer().ip().map(address).as_deref());
    body.optional("country", routing.country.as_deref());
    body.text("currency", request.amount().currency().as_str());
    extra(body, request.customer(), request.extra())?;
    body.text("merchant_no", stamp.merchant_no);
    body.text("nonce", stamp.nonce);
    body.text("notify_url", routing.notify_url);
    body.text("out_payout_no", unambiguous("out_payout_no", request.order_id())?);
    body.text("pay_method", request.method());
    body.optional("remark", routing.remark);
    body.integer("timestamp", stamp.timestamp)
}

/// The callback for `A&p=1` has the same signature as one for `A` with a field `p`, if `p` sorts
/// into that place. And one whose id holds a known field is refused as altered.
fn unambiguous<'a>(key: &str, id: &'a str) -> Result<&'a str> {
    let mut names = id.split('&').skip(1).filter_map(|pair| Some(pair.split_once('=')?.0));
    if names.any(|name| (key.."status").contains(&name) || FIELDS.contains(&name)) {
        let fault = "holds `&name=`, which a callback's signature could not tell from a field";
        return Err(Error::invalid_request("order_id", fault));
    }
    Ok(id)
}

/// The settings, under a request's overrides.
struct Routing<'a> {
    country: Option<Cow<'a, str>>,
    notify_url: &'a str,
    remark: Option<&'a str>,
}

impl<'a> Routing<'a> {
    fn new(defaults: &'a Defaults, overrides: Option<&'a Overrides>) -> Result<Self> {
        let country = match overrides.and_then(|overrides| overrides.country.as_ref()) {
            Some(code) => {
                let code = code.as_deref().map(country).transpose();
                code.map_err(|fault| Error::invalid_request("country", fault))?.map(Cow::from)
            }
            None => defaults.country.as_deref().map(Cow::from),
        };
        let notify_url = match overrides.and_then(|overrides| overrides.notify_url.as_deref()) {
            Some(url) => {
                web_url(url).map_err(|fault| Error::invalid_request("notify_url", fault))?
            }
            None => defaults.notify_url.as_deref().ok_or_else(|| {
                Error::config("notify_url", "is needed to create an order, and is not set")
            })?,
        };
        let remark = overrides.and_then(|overrides| overrides.remark.as_deref());
        Ok(Self { country, notify_url, remark })
    }
}

/// The gateway takes the customer's details inside `extra`, under `customer`.
fn extra(body: &mut Body<'_>, customer: &Customer, extra: &Map<String, Value>) -> Result<()> {
    let details =
        [("email", customer.email()), ("name", customer.name()), ("phone", customer.phone())];
    let details = details.map(|(key, text)| (key, text.filter(|text| !text.trim().is_empty())));
    body.object("extra", &without_blanks(extra), "customer", &details)
}

/// The gateway refuses a request in which one of its own members of `extra` is `""` or `null`.
fn without_blanks(extra: &Map<String, Value>) -> Cow<'_, Map<String, Value>> {
    const ITS_OWN: [&str; 7] =
        ["bank_branch", "bank_city", "bank_province", "customer", "email", "name", "phone"];
    let is_blank =
        |value: &Value| value.is_null() || value.as_str().is_some_and(|it| it.trim().is_empty());
    let is_refused = |key: &str, value: &Value| is_blank(value) && ITS_OWN.contains(&key);
    let customer = extra.get("customer").and_then(Value::as_object);
    if !extra.iter().any(|(key, value)| is_refused(key, value))
        && !customer.is_some_and(|customer| customer.values().any(is_blank))
    {
        return Cow::Borrowed(extra);
    }
    let mut extra = extra.clone();
    extra.retain(|key, value| !is_refused(key, value));
    if let Some(Value::Object(customer)) = extra.get_mut("customer") {
        customer.retain(|_, value| !is_blank(value));
    }
    Cow::Owned(extra)
}

/// `Display` would take a tenth of the time that the whole request does.
fn address(ip: IpAddr) -> String {
    let IpAddr::V4(ip) = ip else { return ip.to_string() };
    let mut text = String::with_capacity(16);
    for octet in ip.octets() {
        for unit in [100, 10, 1].into_iter().filter(|&unit| unit == 1 || octet >= unit) {
            text.push(char::from(b'0' + octet / unit % 10));
        }
        text.push('.');
    }
    text.pop();
    text
}
