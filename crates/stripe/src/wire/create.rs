//! The forms that create a payment and a refund. Nothing in them comes from the clock: Stripe
//! honours an idempotency key only with the same parameters.

use payloom_core::{Error, PaymentRequest, RefundRequest, Result, json::Value};

use super::{amount, mark};

/// The method that leaves the choice to the account's settings.
pub(crate) const AUTO: &str = "auto";

const OUR_KEYS: [&str; 3] = [mark::SHOP, mark::FLOW, mark::ORDER_ID];

#[derive(Default)]
pub(crate) struct Form(pub(crate) Vec<(String, String)>);

impl Form {
    /// Stripe reads an empty value as "unset this", and refuses that in a create.
    pub(crate) fn set<'a>(&mut self, name: impl Into<String>, value: impl Into<Option<&'a str>>) {
        if let Some(value) = value.into().filter(|value| !value.is_empty()) {
            self.0.push((name.into(), value.to_owned()));
        }
    }

    fn mark(
        &mut self,
        field: &str,
        shop: &str,
        flow: &str,
        request: &PaymentRequest,
    ) -> Result<()> {
        for (key, value) in OUR_KEYS.into_iter().zip([shop, flow, request.order_id()]) {
            self.set(format!("{field}[{key}]"), value);
        }
        // A user's program may have made the map keep the order in which it was filled.
        let mut extra: Vec<_> = request.extra().iter().collect();
        extra.sort_by_key(|(key, _)| *key);
        for (key, value) in extra {
            if key.is_empty() || key.contains(['[', ']']) || OUR_KEYS.contains(&key.as_str()) {
                let fault =
                    format!("cannot have a key that is empty, has a bracket or is in {OUR_KEYS:?}");
                return Err(Error::invalid_request("extra", fault));
            }
            let text = match value {
                Value::Null => continue,
                Value::String(text) => text.clone(),
                Value::Bool(_) | Value::Number(_) => value.to_string(),
                Value::Array(_) | Value::Object(_) => {
                    return Err(Error::invalid_request(
                        "extra",
                        "becomes metadata, which cannot be nested",
                    ));
                }
            };
            self.set(format!("{field}[{key}]"), &*text);
        }
        Ok(())
    }
}

pub(crate) fn session(
    request: &PaymentRequest,
    shop: &str,
    return_url: Option<&str>,
) -> Result<Form> {
    let return_url = request.return_url().or(return_url).ok_or_else(|| {
        Error::invalid_request("return_url", "is needed for Checkout, here or in the settings")
    })?;
    let (mut form, price) = (Form::default(), "line_items[0][price_data]");
    let subject = request.subject().filter(|subject| !subject.trim().is_empty());
    form.set("mode", "payment");
    form.set("success_url", return_url);
    form.set("client_reference_id", request.order_id());
    form.set("customer_email", request.customer().email());
    form.set("payment_method_types[0]", Some(request.method()).filter(|method| *method != AUTO));
    form.set("line_items[0][quantity]", "1");
    form.set(format!("{price}[currency]"), &*currency(request));
    form.set(format!("{price}[unit_amount]"), &*amount::write(request.amount())?);
    form.set(format!("{price}[product_data][name]"), subject.unwrap_or(request.order_id()));
    form.set("payment_intent_data[capture_method]", request.manual_capture().then_some("manual"));
    // A session's metadata does not reach its intent.
    form.mark("metadata", shop, "session", request)?;
    form.mark("payment_intent_data[metadata]", shop, "session", request)?;
    Ok(form)
}

pub(crate) fn intent(request: &PaymentRequest, shop: &str) -> Result<Form> {
    let mut form = Form::default();
    form.set("amount", &*amount::write(request.amount())?);
    form.set("currency", &*currency(request));
    form.set("description", request.subject());
    form.set("capture_method", request.manual_capture().then_some("manual"));
    form.mark("metadata", shop, mark::INTENT, request)?;
    Ok(form)
}

/// The reason goes in the metadata: Stripe's own has three values, and one of them blocks the card.
pub(crate) fn refund(request: &RefundRequest, shop: &str, intent: &str) -> Result<Form> {
    let mut form = Form::default();
    form.set("payment_intent", intent);
    form.set("amount", &*amount::write(request.amount())?);
    form.set(format!("metadata[{}]", mark::SHOP), shop);
    form.set(format!("metadata[{}]", mark::ORDER_ID), request.payment().order_id());
    form.set(format!("metadata[{}]", mark::REFUND_ID), request.refund_id());
    form.set("metadata[reason]", request.reason());
    Ok(form)
}

fn currency(request: &PaymentRequest) -> String {
    request.amount().currency().as_str().to_ascii_lowercase()
}
