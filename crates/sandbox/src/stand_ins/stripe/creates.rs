//! The calls that make a payment: as a Checkout Session, or as a bare PaymentIntent.

use serde_json::json;

use super::money;
use super::objects::Kind;
use super::params::{Params, nested, required};
use super::payment::{INTENT, Payment, SESSION};
use super::reads::expansions;
use super::refusal::{Answer, Refusal};
use crate::model::records::Direction;
use crate::stand_in::{Account, Decimal, Order, Value};

const MOST_LINE_ITEMS: usize = 100;
/// Parameters that are taken and ignored.
const INTENT_EXTRAS: &[&str] = &[
    "receipt_email",
    "setup_future_usage",
    "shipping",
    "statement_descriptor",
    "statement_descriptor_suffix",
    "transfer_group",
];
const SESSION_EXTRAS: &[&str] = &[
    "adaptive_pricing",
    "allow_promotion_codes",
    "billing_address_collection",
    "branding_settings",
    "consent_collection",
    "custom_fields",
    "custom_text",
    "customer_creation",
    "invoice_creation",
    "locale",
    "phone_number_collection",
    "shipping_address_collection",
    "submit_type",
    "tax_id_collection",
];

pub(super) fn session(account: &mut Account<'_>, mut params: Params) -> Answer {
    let expand = expansions(&mut params, Kind::Session, "")?;
    required("mode", params.choice("mode", &["payment"])?)?;
    let (amount, currency, subject) = line_items(&mut params)?;
    let success_url = required("success_url", params.url("success_url")?)?;
    let (expires_at, now) = (params.integer("expires_at")?, account.now().as_second());
    if expires_at.is_some_and(|at| !(now + 30 * 60..=now + 24 * 60 * 60).contains(&at)) {
        return Err(Refusal::invalid("expires_at", "must be 30 minutes to 24 hours ahead"));
    }
    let email = params.text("customer_email", 800)?;
    if email.as_ref().is_some_and(|email| !email.contains('@')) {
        return Err(Refusal::parameter("customer_email", "email_invalid", "is not an address"));
    }
    let reference = params.text("client_reference_id", 200)?;
    let session = json!({
        "cancel_url": params.url("cancel_url")?,
        "client_reference_id": reference,
        "customer_email": email,
        "expires_at": expires_at,
        "metadata": params.metadata("metadata")?,
        "success_url": success_url,
    });
    params.ignore("", SESSION_EXTRAS);
    let id = reference.or_else(|| order_id(&session));
    let mut extra = intent_data(&mut params, "payment_intent_data")?;
    params.finish()?;
    extra["session"] = session;
    let mut order = order(account.next_number(SESSION), id, amount, &currency, extra);
    order.return_url = Some(success_url.replace("{CHECKOUT_SESSION_ID}", &order.provider_ref));
    order.subject = Some(subject);
    let order = account.open(order)?;
    Ok(Payment(&order).object(&order.provider_ref, &expand))
}

pub(super) fn intent(account: &mut Account<'_>, mut params: Params) -> Answer {
    let expand = expansions(&mut params, Kind::Intent, "")?;
    let currency = params.currency("currency")?;
    let amount = money::price("amount", required("amount", params.integer("amount")?)?, &currency)?;
    if params.has("return_url") {
        return Err(Refusal::invalid("return_url", "is allowed only with confirm=true"));
    }
    let is_automatic = params.choice("automatic_payment_methods[enabled]", &["true", "false"])?;
    params.choice("automatic_payment_methods[allow_redirects]", &["always", "never"])?;
    if is_automatic.as_deref() == Some("true") && params.has("payment_method_types") {
        let why = "cannot go with automatic_payment_methods";
        return Err(Refusal::invalid("payment_method_types", why));
    }
    let extra = intent_data(&mut params, "")?;
    params.finish()?;
    let order = order(account.next_number(INTENT), None, amount, &currency, extra);
    let order = account.open(order)?;
    Ok(Payment(&order).object(&order.provider_ref, &expand))
}

/// Their total, their currency and the first one's name.
fn line_items(params: &mut Params) -> Answer<(Decimal, String, String)> {
    let (mut total, mut first) = (0_i64, None);
    for item in (0..MOST_LINE_ITEMS).map(|at| format!("line_items[{at}]")) {
        if !params.has(&item) {
            break;
        }
        let price = nested(&item, "price_data");
        let product = nested(&price, "product_data");
        let currency = params.currency(&nested(&price, "currency"))?;
        let mut count = |name: String, least| match required(&name, params.integer(&name)?)? {
            number if number >= least => Ok(number),
            _ => Err(Refusal::parameter(&name, "parameter_invalid_integer", "is too small")),
        };
        let each = count(nested(&price, "unit_amount"), 0)?;
        total = total.saturating_add(each.saturating_mul(count(nested(&item, "quantity"), 1)?));
        let name = nested(&product, "name");
        let name = required(&name, params.text(&name, 5000)?)?;
        params.ignore(&product, &["description", "images", "metadata", "tax_code", "unit_label"]);
        if first.get_or_insert((currency.clone(), name)).0 != currency {
            return Err(Refusal::invalid("line_items", "must all have one currency"));
        }
    }
    let (currency, name) = required("line_items", first)?;
    Ok((money::price("line_items", total, &currency)?, currency, name))
}

/// What the intent will show. A session has most of it under `prefix`.
fn intent_data(params: &mut Params, prefix: &str) -> Answer {
    let methods = ["automatic", "automatic_async", "manual"];
    let capture = params.choice(&nested(prefix, "capture_method"), &methods)?;
    let types = Some(params.list("payment_method_types")).filter(|types| !types.is_empty());
    params.ignore(prefix, INTENT_EXTRAS);
    params.ignore("", &["excluded_payment_method_types", "payment_method_options"]);
    Ok(json!({
        "capture_method": capture.as_deref().unwrap_or("automatic_async"),
        "description": params.text(&nested(prefix, "description"), 1000)?,
        "metadata": params.metadata(&nested(prefix, "metadata"))?,
        "payment_method_types": types.unwrap_or_else(|| vec!["card".into()]),
    }))
}

fn order_id(object: &Value) -> Option<String> {
    object["metadata"]["order_id"].as_str().map(str::to_owned)
}

/// Stripe has no field for the merchant's number, so without one in the metadata it is Stripe's.
fn order(number: String, id: Option<String>, amount: Decimal, code: &str, extra: Value) -> Order {
    let id = id.or_else(|| order_id(&extra));
    let mut order = Order::new(Direction::Payment, id.as_ref().unwrap_or(&number), amount, code);
    order.provider_ref = number;
    order.manual_capture = extra["capture_method"] == "manual";
    order.method = Some("card".to_owned());
    order.subject = extra["description"].as_str().map(str::to_owned);
    order.extra = extra;
    order
}
