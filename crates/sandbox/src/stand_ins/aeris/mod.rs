//! Aeris: sales reports, made safe to repeat by their event ids.

mod sign;

use std::collections::{BTreeMap, HashMap};

use rust_decimal::Decimal;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::credentials::{CREATORS_API_KEY, CREATORS_SECRET};
use crate::fields::{self, Fields, Invalid};
use crate::model::amount;
use crate::model::records::SaleRecord;
use crate::stand_in::{Account, Call, Profile, Reply, StandIn};

const PLACES: u32 = 12;
const PAID: &str = "conversions";
const REFUND: &str = "conversions/partial";
const CANCEL: &str = "conversions/cancel";
const DECLINE: &str = "conversions/decline";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Status {
    Confirmed,
    PartiallyCancelled,
    Cancelled,
    Declined,
}

impl Status {
    fn text(self) -> &'static str {
        match self {
            Self::Confirmed => "CONFIRMED",
            Self::PartiallyCancelled => "PARTIALLY_CANCELLED",
            Self::Cancelled => "CANCELLED",
            Self::Declined => "DECLINED",
        }
    }
}

#[derive(Debug)]
struct Sale {
    status: Status,
    currency: String,
    amount: Decimal,
    refunded: Decimal,
    click_id: Option<String>,
}

impl Sale {
    fn is_closed(&self) -> bool {
        matches!(self.status, Status::Cancelled | Status::Declined)
    }

    fn net(&self) -> Decimal {
        if self.is_closed() { Decimal::ZERO } else { self.amount - self.refunded }
    }

    fn check_open(&self) -> Result<(), Invalid> {
        if self.is_closed() {
            return Err(Invalid(format!("the order is {}", self.status.text())));
        }
        Ok(())
    }
}

#[derive(Debug, Default)]
pub(crate) struct Server {
    orders: BTreeMap<String, Sale>,
    /// The order and endpoint of each event that was applied.
    events: HashMap<String, (String, &'static str)>,
}

impl Server {
    /// Applies a report once, and returns the reply's body.
    fn report(&mut self, call: &Call) -> Result<String, Invalid> {
        if !call.is_json() {
            return Err(Invalid::field("Content-Type", "must be application/json"));
        }
        let body = fields::parse(call.body())?;
        let body = Fields(&body);
        let (id, event_id) = (body.text("merchant_order_id")?, body.text("event_id")?);
        let event = (id.to_owned(), call.endpoint());
        match self.events.get(event_id) {
            Some(seen) if *seen == event => {}
            Some(_) => return Err(Invalid::field("event_id", "was used for another event")),
            None => {
                self.apply(id, body, call)?;
                self.events.insert(event_id.to_owned(), event);
            }
        }
        Ok(reply(id, self.sale(id)?))
    }

    fn sale(&mut self, id: &str) -> Result<&mut Sale, Invalid> {
        let unknown = || Invalid::field("merchant_order_id", "was never reported as paid");
        self.orders.get_mut(id).ok_or_else(unknown)
    }

    fn apply(&mut self, id: &str, body: Fields<'_>, call: &Call) -> Result<(), Invalid> {
        if call.endpoint() == PAID {
            return self.confirm(id, read_sale(body, call)?);
        }
        body.optional_text("reason")?;
        let sale = self.sale(id)?;
        match call.endpoint() {
            REFUND => {
                let refund = number(call, "refund_amount")?;
                sale.check_open()?;
                if refund > sale.net() {
                    return Err(Invalid::field("refund_amount", "is more than net_amount"));
                }
                sale.refunded += refund;
                sale.status = Status::PartiallyCancelled;
            }
            _ if sale.is_closed() => {}
            CANCEL => {
                sale.refunded = sale.amount;
                sale.status = Status::Cancelled;
            }
            _ => sale.status = Status::Declined,
        }
        Ok(())
    }

    fn confirm(&mut self, id: &str, sale: Sale) -> Result<(), Invalid> {
        let Some(known) = self.orders.get(id) else {
            self.orders.insert(id.to_owned(), sale);
            return Ok(());
        };
        known.check_open()?;
        if (known.amount, &known.currency) != (sale.amount, &sale.currency) {
            return Err(Invalid("the order was reported with another amount or currency".into()));
        }
        Ok(())
    }
}

fn read_sale(body: Fields<'_>, call: &Call) -> Result<Sale, Invalid> {
    let currency = body.text("currency")?;
    if currency.len() != 3 || !currency.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return Err(Invalid::field("currency", "must be three letters"));
    }
    body.optional_text("product_name")?;
    body.optional_text("sub_id")?;
    let is_list = |items: &Value| items.as_array().is_some_and(|a| a.iter().all(Value::is_object));
    if !body.get("items").is_none_or(is_list) {
        return Err(Invalid::field("items", "must be a list of objects"));
    }
    Ok(Sale {
        status: Status::Confirmed,
        currency: currency.to_ascii_uppercase(),
        amount: number(call, "amount")?,
        refunded: Decimal::ZERO,
        click_id: body.optional_text("cb_aev")?.map(str::to_owned),
    })
}

/// Reads a number from its text, so that it never passes through a float.
fn number(call: &Call, name: &str) -> Result<Decimal, Invalid> {
    let raw: HashMap<String, &RawValue> = serde_json::from_slice(call.body()).unwrap_or_default();
    let text = raw.get(name).ok_or_else(|| Invalid::field(name, "is required"))?.get();
    amount::parse(text, PLACES)
        .map_err(|error| Invalid::field(name, &format!("must be a number, 0 or more: {error}")))
}

/// Written as text, because a `Value` would hold the amounts as floats.
fn reply(id: &str, sale: &Sale) -> String {
    format!(
        concat!(
            r#"{{"data":{{"merchant_order_id":{},"transaction_id":{},"status":"{}","#,
            r#""net_amount":{},"refunded_amount":{},"currency":"{}"}}}}"#
        ),
        json!(id),
        json!(format!("aeris:sandbox:{id}")),
        sale.status.text(),
        sale.net().normalize(),
        sale.refunded.normalize(),
        sale.currency,
    )
}

fn refusal(status: u16, code: &str, message: &str) -> Reply {
    Reply::json(status, &json!({ "error": code, "message": message }))
}

impl StandIn for Server {
    fn profile(&self) -> Profile {
        Profile {
            is_sink: true,
            base_path: "/api/v1/direct",
            endpoints: &[PAID, REFUND, CANCEL, DECLINE],
            places: PLACES,
            ..Profile::new("creators", "aeris")
        }
    }

    fn config(&self, base_url: &str, _: &str) -> Vec<(&'static str, Value)> {
        vec![
            ("base_url", base_url.into()),
            ("api_key", CREATORS_API_KEY.into()),
            ("secret", CREATORS_SECRET.into()),
        ]
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        if call.method() != "POST" {
            return refusal(405, "method_not_allowed", "use POST");
        }
        if let Err((code, message)) = authenticate(account, call) {
            return refusal(401, code, message);
        }
        match self.report(call) {
            Ok(body) => Reply::new(200, "application/json", body),
            Err(Invalid(why)) => refusal(422, "invalid_report", &why),
        }
    }

    fn busy(&self, status: u16) -> Reply {
        let code = if status == 409 { "write_collision" } else { "rate_limited" };
        refusal(status, code, "send it again with the same event_id")
    }

    fn sales(&self) -> Vec<SaleRecord> {
        let record = |(order_id, sale): (&String, &Sale)| SaleRecord {
            order_id: order_id.clone(),
            status: sale.status.text().to_owned(),
            currency: sale.currency.clone(),
            amount: amount::show(sale.amount),
            net_amount: amount::show(sale.net()),
            refunded_amount: amount::show(sale.refunded),
            click_id: sale.click_id.clone(),
        };
        self.orders.iter().map(record).collect()
    }
}

fn authenticate(account: &Account<'_>, call: &Call) -> Result<(), (&'static str, &'static str)> {
    let headers = ["X-Merchant-Key", "X-Signature-Timestamp", "X-Signature"];
    let [Some(key), Some(timestamp), Some(signature)] = headers.map(|name| call.header(name))
    else {
        return Err(("missing_header", "one of the three signature headers is missing"));
    };
    if !timestamp.parse().is_ok_and(|seconds| account.is_fresh(seconds)) {
        return Err(("stale_timestamp", "the timestamp is more than five minutes off"));
    }
    if key != CREATORS_API_KEY {
        return Err(("inactive_key", "the key is not active"));
    }
    if signature != sign::signature(CREATORS_SECRET, timestamp, call.body()) {
        return Err(("invalid_signature", "the signature does not match"));
    }
    Ok(())
}
