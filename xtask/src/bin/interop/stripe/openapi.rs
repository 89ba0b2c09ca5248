//! Checks our client's requests against Stripe's OpenAPI file.

use std::{
    collections::{BTreeMap, BTreeSet},
    process::Command,
};

use serde::Deserialize;
use xtask::Result;

use super::{harness::ask, recorder::Recorded};

/// Every endpoint that the client calls, with every parameter that it can send there.
const ENDPOINTS: [(&str, &str); 15] = [
    ("GET /v1/balance", ""),
    ("GET /v1/balance_transactions", "created expand limit starting_after"),
    ("GET /v1/checkout/sessions", "created limit payment_intent starting_after"),
    ("GET /v1/checkout/sessions/{session}", "expand"),
    ("GET /v1/disputes", "limit payment_intent starting_after"),
    ("GET /v1/payment_intents", "created limit starting_after"),
    ("GET /v1/payment_intents/search", "limit query"),
    ("GET /v1/payment_intents/{intent}", "expand"),
    ("GET /v1/refunds", "limit payment_intent starting_after"),
    (
        "POST /v1/checkout/sessions",
        "client_reference_id customer_email line_items metadata mode payment_intent_data \
         payment_method_types success_url",
    ),
    ("POST /v1/checkout/sessions/{session}/expire", ""),
    ("POST /v1/payment_intents", "amount capture_method currency description metadata"),
    ("POST /v1/payment_intents/{intent}/cancel", ""),
    ("POST /v1/payment_intents/{intent}/capture", "amount_to_capture"),
    ("POST /v1/refunds", "amount metadata payment_intent"),
];

/// Mistakes that the check must find: text in a real request, what it becomes, and the fault.
const PLANTED: [(&str, &str, &str); 13] = [
    ("/v1/refunds", "/v1/refund", "no such endpoint"),
    ("POST", "PUT", "no such endpoint"),
    (".dahlia", ".daisy", "not for the version"),
    ("x-www-form-urlencoded", "json", "the body is not"),
    ("amount_to_capture=", "amount_captured=", "'amount_captured' was unexpected"),
    ("unit_amount", "unit_price", "'unit_price' was unexpected"),
    ("starting_after=", "after=", "'after' was unexpected"),
    ("amount=2000", "amount=20.00", "not of type 'integer'"),
    ("capture_method=manual", "capture_method=later", "'later' is not one of"),
    ("xxxxxxxx", "xxxxxxxxxxxxxxxxxxxxxxxx", "is too long"),
    ("&currency=usd", "", "'currency' is a required property"),
    ("query=", "page=", "'query' is a required property"),
    (".balance_transaction", ".billing_details", "cannot be expanded"),
];

#[derive(Deserialize)]
struct Verdict {
    endpoint: String,
    names: Vec<String>,
    faults: Vec<String>,
}

pub(super) fn check(requests: &[Recorded], script: &mut Command) -> Result {
    let mut questions = requests.to_vec();
    for (right, wrong, _) in PLANTED {
        let planted = requests.iter().find_map(|request| plant(request, right, wrong));
        questions.push(planted.ok_or(format!("our Stripe client never sent `{right}`"))?);
    }
    let verdicts: Vec<Verdict> = ask(script, &questions)?;
    let (real, planted) = verdicts.split_at(requests.len());

    let mut seen = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (request, Verdict { endpoint, names, faults }) in requests.iter().zip(real) {
        if !faults.is_empty() {
            return Err(format!("Stripe's OpenAPI file refuses {request:#?}: {faults:#?}").into());
        }
        seen.entry(endpoint).or_default().extend(names.iter().map(String::as_str));
    }
    for (endpoint, names) in ENDPOINTS {
        let sent = seen.remove(endpoint).ok_or(format!("our client never called {endpoint}"))?;
        if sent != names.split_whitespace().collect() {
            return Err(format!("our client sent {endpoint} {sent:?}, and not `{names}`").into());
        }
    }
    if !seen.is_empty() {
        return Err(format!("`ENDPOINTS` lacks {seen:?}").into());
    }
    for ((_, wrong, fault), Verdict { faults, .. }) in PLANTED.iter().zip(planted) {
        if !faults.iter().any(|found| found.contains(fault)) {
            return Err(format!("for `{wrong}` the check gave {faults:?}, not \"{fault}\"").into());
        }
    }
    println!(
        "Stripe's OpenAPI file: allows all {} of our client's requests to {} endpoints, and refuses \
         {} planted mistakes",
        requests.len(),
        ENDPOINTS.len(),
        PLANTED.len()
    );
    Ok(())
}

/// The request with the mistake in it, if it has a place for it.
fn plant(request: &Recorded, right: &str, wrong: &str) -> Option<Recorded> {
    let mut planted = request.clone();
    let Recorded { method, path, query, version, content_type, body } = &mut planted;
    let parts = [method, path, query, version, content_type, body];
    let part = parts.into_iter().find(|part| part.contains(right))?;
    *part = part.replace(right, wrong);
    Some(planted)
}
