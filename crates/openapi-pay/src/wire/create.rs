//! The fields of `pay/create` and `payout/create`.

use payloom_core::{
    Customer, Error, Money, PaymentRequest, PayoutRequest, Result,
    json::{Map, Value},
    sign::Fields,
};

use super::units;
use crate::{
    OpenApiPay, Overrides,
    callback::FIELDS,
    config::{country, web_url},
};

pub(crate) fn payment<'a>(
    client: &'a OpenApiPay,
    request: &'a PaymentRequest,
) -> Result<Fields<'a>> {
    let mut fields = order("out_order_no", request.order_id(), request.amount(), request.method())?;
    add_customer(&mut fields, request.customer(), request.extra())?;
    add_routing(&mut fields, client, request.overrides())?;
    fields.set_optional("return_url", request.return_url());
    fields.set_optional("subject", request.subject());
    Ok(fields)
}

pub(crate) fn payout<'a>(client: &'a OpenApiPay, request: &'a PayoutRequest) -> Result<Fields<'a>> {
    let mut fields =
        order("out_payout_no", request.order_id(), request.amount(), request.method())?;
    let payee = request.payee();
    if request.method() == "bank" && payee.bank_code().is_none() {
        return Err(Error::invalid_request("payee.bank_code", "is needed for a payout to a bank"));
    }
    fields.set_optional("account_name", payee.name());
    fields.set_text("account_no", payee.account());
    fields.set_optional("bank_code", payee.bank_code());
    fields.set_optional("bank_name", payee.bank_name());
    add_customer(&mut fields, request.customer(), request.extra())?;
    add_routing(&mut fields, client, request.overrides())?;
    Ok(fields)
}

fn order<'a>(
    id_key: &'static str,
    id: &'a str,
    amount: Money,
    method: &'a str,
) -> Result<Fields<'a>> {
    // The callback for `A&p=1` has the same signature as one for `A` with a field `p`, if `p` sorts
    // into that place. And one whose id holds a known field is refused as altered.
    let mut names = id.split('&').skip(1).filter_map(|pair| Some(pair.split_once('=')?.0));
    if names.any(|name| (id_key.."status").contains(&name) || FIELDS.contains(&name)) {
        let fault = "holds `&name=`, which a callback's signature could not tell from a field";
        return Err(Error::invalid_request("order_id", fault));
    }
    let mut fields = Fields::new();
    fields.set_text(id_key, id);
    fields.set_integer("amount", units::of(amount)?)?;
    fields.set_text("currency", amount.currency().as_str().to_owned());
    fields.set_text("pay_method", method);
    Ok(fields)
}

fn add_routing<'a>(
    fields: &mut Fields<'a>,
    client: &'a OpenApiPay,
    overrides: Option<&'a Overrides>,
) -> Result<()> {
    match overrides.and_then(|overrides| overrides.country.as_ref()) {
        Some(code) => {
            let code = code.as_deref().map(country).transpose();
            fields.set_optional("country", code.map_err(|e| Error::invalid_request("country", e))?);
        }
        None => fields.set_optional("country", client.country.as_deref()),
    }
    let notify_url = match overrides.and_then(|overrides| overrides.notify_url.as_deref()) {
        Some(url) => web_url(url).map_err(|fault| Error::invalid_request("notify_url", fault))?,
        None => client.notify_url.as_deref().ok_or_else(|| {
            Error::config("notify_url", "is needed to create an order, and is not set")
        })?,
    };
    fields.set_text("notify_url", notify_url);
    fields.set_optional("remark", overrides.and_then(|overrides| overrides.remark.as_deref()));
    Ok(())
}

/// The gateway takes the customer's details inside `extra`, under `customer`.
fn add_customer(
    fields: &mut Fields<'_>,
    customer: &Customer,
    extra: &Map<String, Value>,
) -> Result<()> {
    fields.set_optional("client_ip", customer.ip().map(|ip| ip.to_string()));
    let details =
        [("email", customer.email()), ("name", customer.name()), ("phone", customer.phone())];
    let mut details = details.into_iter().filter_map(|(key, value)| Some((key, value?))).peekable();
    if details.peek().is_none() {
        return if extra.is_empty() { Ok(()) } else { fields.set_object("extra", extra) };
    }
    let mut extra = extra.clone();
    let Value::Object(merged) = extra.entry("customer").or_insert_with(|| Map::new().into()) else {
        return Err(Error::invalid_request("extra.customer", "must be an object"));
    };
    for (key, value) in details {
        if merged.insert(key.to_owned(), value.into()).is_some_and(|other| other != value) {
            let field = format!("extra.customer.{key}");
            return Err(Error::invalid_request(&field, "differs from the request's customer"));
        }
    }
    fields.set_object("extra", &extra)
}
