//! openapi-pay: one JSON envelope, signed inside the body, with a secret for each direction.

mod callbacks;
mod catalogue;
mod gate;
mod orders;
mod receipts;

use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::Response;
use jiff::Timestamp;
use serde_json::{Value, json};

pub(crate) use self::callbacks::callback;
pub(super) use self::callbacks::{RETRY_PAUSES, is_acknowledgement};
pub(crate) use self::gate::Gate;
use super::Provider;
use super::fields::{self, Fields, Invalid};
use crate::credentials::{WALLETS_PAY_SECRET, WALLETS_PAYOUT_SECRET};
use crate::gateway::{self, Call};
use crate::records::Direction::{self, Payment, Payout};
use crate::world::World;

pub(super) const BASE_PATH: &str = "/api/open/v1";
pub(super) const ENDPOINTS: &[&str] = &[
    "merchant/pay/create",
    "merchant/pay/query",
    "merchant/pay/test/complete",
    "merchant/payout/create",
    "merchant/payout/query",
    "merchant/payout/test/complete",
    "merchant/payout/banks/query",
    "merchant/payout/proof/query",
    "merchant/payout/receipt/query",
    "merchant/pay-methods/query",
    "merchant/groups/query",
    "merchant/countries/query",
    "merchant/balance/query",
    receipts::FILE,
    "version",
];

#[derive(Debug)]
struct Refusal {
    status: StatusCode,
    code: u32,
    message: String,
    data: Value,
}

impl Refusal {
    /// A business failure, which comes with HTTP 200.
    fn new(code: u32, message: &str) -> Self {
        Self { status: StatusCode::OK, code, message: message.to_owned(), data: Value::Null }
    }

    fn http(status: StatusCode, message: &str) -> Self {
        Self { status, ..Self::new(status.as_u16().into(), message) }
    }

    fn into_response(self) -> Response {
        let body = json!({ "code": self.code, "message": self.message, "data": self.data });
        gateway::json(self.status, &body)
    }
}

impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        Self::new(100_001, &invalid.0)
    }
}

pub(super) fn busy(status: StatusCode) -> Response {
    let mut refusal = Refusal::http(status, "Try again later");
    if status == StatusCode::TOO_MANY_REQUESTS {
        refusal.code = 100_108;
    }
    refusal.into_response()
}

pub(super) fn answer(world: &mut World, call: &Call) -> Response {
    if call.header("user-agent").is_none_or(str::is_empty) {
        return gateway::html_error(StatusCode::FORBIDDEN);
    }
    // The vendor has not published the newer server's number.
    let version = if world.is_newer(Provider::Wallets) { "1.3.0" } else { "1.2.0" };
    let ok =
        |data| gateway::json(StatusCode::OK, &json!({ "code": 0, "message": "ok", "data": data }));
    let mut response = match (&call.method, call.endpoint) {
        (&Method::GET, "version") => {
            Ok(ok(json!({ "major": "v1", "version": version, "base_path": BASE_PATH })))
        }
        (&Method::GET, receipts::FILE) => receipts::download(world, call),
        (&Method::POST, path) if path.starts_with("merchant/") => signed(world, call).map(ok),
        _ => Err(Refusal::http(StatusCode::METHOD_NOT_ALLOWED, "Wrong HTTP method")),
    }
    .unwrap_or_else(Refusal::into_response);
    response.headers_mut().insert("x-api-version", HeaderValue::from_static(version));
    response
}

fn signed(world: &mut World, call: &Call) -> Result<Value, Refusal> {
    if !call.is_json() {
        return Err(Invalid::field("Content-Type", "must be application/json").into());
    }
    let body = fields::parse(&call.body)
        .map_err(|Invalid(why)| Refusal::http(StatusCode::BAD_REQUEST, &why))?;
    let body = Fields(&body);
    let path = call.endpoint.trim_start_matches("merchant/");
    let direction = if path.starts_with("payout/") { Payout } else { Payment };
    gate::admit(world, body, secret(direction))?;
    match path {
        "pay/create" | "payout/create" => orders::create(world, body, direction),
        "pay/query" | "payout/query" => orders::query(world, body, direction),
        "pay/test/complete" | "payout/test/complete" => orders::complete(world, body, direction),
        "payout/banks/query" => catalogue::banks(body),
        "payout/proof/query" => receipts::proof(world, body),
        "payout/receipt/query" => receipts::receipt(world, body),
        "pay-methods/query" | "groups/query" => catalogue::methods(world, body),
        "countries/query" => Ok(catalogue::countries()),
        "balance/query" => catalogue::balances(world, body),
        _ => Err(Refusal::http(StatusCode::NOT_FOUND, "No such endpoint")),
    }
}

fn secret(direction: Direction) -> &'static str {
    match direction {
        Payment => WALLETS_PAY_SECRET,
        Payout => WALLETS_PAYOUT_SECRET,
    }
}

/// The names of the provider's number and the merchant's.
fn number_fields(direction: Direction) -> (&'static str, &'static str) {
    match direction {
        Payment => ("order_no", "out_order_no"),
        Payout => ("payout_no", "out_payout_no"),
    }
}

/// As JavaScript's `toISOString` writes it.
fn iso_time(time: Timestamp) -> String {
    format!("{time:.3}")
}
