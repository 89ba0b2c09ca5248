//! The shared suite, against the older and the newer gateway.

use std::{collections::BTreeMap, time::Duration};

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{
    Currency, Decimal, Direction, ErrorKind, Money, Outcome, PaymentProvider, Result, Status,
};
use payloom_openapi_pay::Settings;
use payloom_testkit::{
    Call, Fixture, GatewayOrder, GatewayRefund, GatewayRequest, Message, Mismatch, Profile,
    Signing, check_provider,
};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};
use sha2::Sha256;

const MERCHANT: &str = "M00000001";
const API_KEY: &str = "key-7a41d9e03b";
const PAY_SECRET: &str = "pay-c25f8b16e7";
const PAYOUT_SECRET: &str = "out-90e3a7d4f1";

/// Those that a create can get.
const CODES: [(&str, ErrorKind, Outcome); 26] = [
    ("400", ErrorKind::InvalidRequest, Outcome::NotApplied),
    ("100001", ErrorKind::InvalidRequest, Outcome::NotApplied),
    ("300405", ErrorKind::InvalidRequest, Outcome::NotApplied),
    ("300406", ErrorKind::InvalidRequest, Outcome::NotApplied),
    ("300407", ErrorKind::InvalidRequest, Outcome::NotApplied),
    ("100000", ErrorKind::Refused, Outcome::NotApplied),
    ("300401", ErrorKind::Refused, Outcome::NotApplied),
    ("300402", ErrorKind::Refused, Outcome::NotApplied),
    ("300403", ErrorKind::Refused, Outcome::NotApplied),
    ("300404", ErrorKind::Refused, Outcome::NotApplied),
    ("300415", ErrorKind::Refused, Outcome::NotApplied),
    ("100101", ErrorKind::Authentication, Outcome::NotApplied),
    ("100102", ErrorKind::Authentication, Outcome::NotApplied),
    ("100104", ErrorKind::Authentication, Outcome::NotApplied),
    ("100105", ErrorKind::Authentication, Outcome::NotApplied),
    ("100106", ErrorKind::Authentication, Outcome::NotApplied),
    ("200002", ErrorKind::Authentication, Outcome::NotApplied),
    ("210002", ErrorKind::Authentication, Outcome::NotApplied),
    ("100103", ErrorKind::Authentication, Outcome::Unknown),
    ("100107", ErrorKind::Unavailable, Outcome::NotApplied),
    ("300304", ErrorKind::Unavailable, Outcome::NotApplied),
    ("100108", ErrorKind::RateLimited, Outcome::NotApplied),
    ("300101", ErrorKind::Conflict, Outcome::Unknown),
    ("300201", ErrorKind::Conflict, Outcome::Unknown),
    ("300302", ErrorKind::Unavailable, Outcome::Unknown),
    ("300501", ErrorKind::InsufficientBalance, Outcome::NotApplied),
];

#[derive(Clone, Copy, PartialEq)]
enum Gateway {
    /// Answers a repeated id with the order.
    Older,
    /// Refuses a repeated id.
    Newer,
    /// The newer one, for a merchant who has only the payout secret.
    PayoutsOnly,
}

/// JSON with its keys sorted at every depth.
fn stable(value: &Value) -> String {
    let Value::Object(object) = value else { return value.to_string() };
    let sorted: BTreeMap<_, _> = object.iter().collect();
    let pairs: Vec<_> = sorted.iter().map(|(k, v)| format!("{}:{}", json!(k), stable(v))).collect();
    format!("{{{}}}", pairs.join(","))
}

fn signature(body: &[u8], secret: &str) -> String {
    let fields: BTreeMap<String, Value> = serde_json::from_slice(body).unwrap();
    let mut mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    for (key, value) in fields.iter().filter(|(key, value)| *key != "sign" && !value.is_null()) {
        let text = value.as_str().map_or_else(|| stable(value), str::to_owned);
        mac.update(format!("{key}={text}&").as_bytes());
    }
    hex::encode(mac.chain_update(format!("secret={secret}")).finalize().into_bytes())
}

fn units(amount: Money) -> i64 {
    (amount.value() * Decimal::from(10_000)).try_into().unwrap()
}

/// The names of the merchant's id and of the gateway's.
fn id_names(direction: Direction) -> (&'static str, &'static str) {
    match direction {
        Direction::Payment => ("out_order_no", "order_no"),
        Direction::Payout => ("out_payout_no", "payout_no"),
    }
}

fn fields(order: &GatewayOrder) -> Value {
    let (ours, theirs) = id_names(order.direction);
    let mut fields = json!({
        ours: order.order_id,
        theirs: order.provider_ref,
        "amount": units(order.amount),
        "currency": order.amount.currency(),
        "status": order.raw_status,
        "channel_order_no": null,
    });
    if (order.direction, order.status) == (Direction::Payment, Status::Succeeded) {
        fields["actual_amount"] = units(order.paid_amount).into();
    }
    fields
}

fn envelope(code: u32, message: &str, data: Value) -> Message {
    Message::json(json!({ "code": code, "message": message, "data": data }))
}

impl Gateway {
    fn provider(self, base_url: &str, http: HttpOptions) -> Result<Box<dyn PaymentProvider>> {
        let mut settings = Settings::new(base_url, MERCHANT, API_KEY)
            .with_payout_secret(PAYOUT_SECRET)
            .with_notify_url("https://shop.example/callbacks/wallets")
            .with_country("PH");
        if self != Self::PayoutsOnly {
            settings = settings.with_pay_secret(PAY_SECRET);
        }
        Ok(Box::new(settings.with_http(http).build()?))
    }
}

impl Fixture for Gateway {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        self.provider(base_url, HttpOptions::new())
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn PaymentProvider>>> {
        Some(self.provider(base_url, HttpOptions::new().with_timeout(timeout)))
    }

    fn profile(&self) -> Profile {
        Profile::new("100.5025 PHP", "gcash")
            .with_statuses([
                ("pending", Status::Pending),
                ("success", Status::Succeeded),
                ("failed", Status::Failed),
            ])
            .with_error_codes(CODES)
            .with_secret(API_KEY)
            .with_callback_secret(PAY_SECRET)
            .with_payout_callback_secret(PAYOUT_SECRET)
            .with_acknowledgement(200, "success")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        let (direction, secret) = match request.segment(1)?.as_str() {
            "payout" => (Direction::Payout, PAYOUT_SECRET),
            _ => (Direction::Payment, PAY_SECRET),
        };
        if request.field("merchant_no")? != MERCHANT
            || request.field("api_key")? != API_KEY
            || request.field("sign")? != signature(request.body(), secret)
        {
            return Err("the merchant, the key or the signature is wrong".into());
        }
        let id = request.field(id_names(direction).0);
        let create = |id: String| -> Result<Call, Mismatch> {
            let value = Decimal::new(request.field("amount")?.parse()?, 4);
            let amount = Money::new(value, Currency::new(&request.field("currency")?)?);
            Ok(Call::create(direction, &id, amount).with_idempotency_key(id))
        };
        match request.path() {
            "/merchant/pay/create" => create(id?),
            "/merchant/payout/create" => {
                Ok(create(id?)?.with_account(request.field("account_no")?))
            }
            "/merchant/pay/query" | "/merchant/payout/query" => {
                Ok(Call::find(id?).with_direction(direction))
            }
            "/merchant/balance/query" => Ok(Call::balances()),
            _ => Err("no such endpoint".into()),
        }
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        envelope(0, "success", fields(order))
    }

    fn repeated(&self, order: &GatewayOrder) -> Message {
        match (self, order.direction) {
            (Self::Older, _) => self.created(order),
            (_, Direction::Payment) => envelope(300_101, "duplicate", Value::Null),
            (_, Direction::Payout) => envelope(300_201, "duplicate", Value::Null),
        }
    }

    fn not_found(&self) -> Message {
        envelope(300_301, "no such order", Value::Null)
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        envelope(code.parse().unwrap(), words, Value::Null)
    }

    fn refused(&self, words: &str) -> Message {
        envelope(300_501, words, Value::Null)
    }

    fn balance(&self, available: Money) -> Message {
        let row =
            json!({ "currency": available.currency(), "available": units(available), "frozen": 0 });
        envelope(0, "success", json!({ "balances": [row] }))
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        let mut fields = fields(order);
        fields["merchant_no"] = MERCHANT.into();
        Some(Message::json(fields))
    }

    fn refund_callback(&self, refund: &GatewayRefund) -> Option<Message> {
        let mut fields = fields(&refund.order);
        fields["amount"] = units(refund.amount).into();
        fields["status"] = match refund.status {
            Status::Succeeded => "success".into(),
            Status::Failed => "failed".into(),
            _ => return None,
        };
        fields["merchant_no"] = MERCHANT.into();
        fields["refund_no"] = refund.refund_ref.as_str().into();
        (*self != Self::PayoutsOnly).then(|| Message::json(fields))
    }

    fn other_callbacks(&self) -> Vec<Message> {
        let ticket = json!({ "ticket_no": "T1", "order_no": "P1", "order_type": "pay", "status": "resolved", "content": "Paid." });
        (*self != Self::PayoutsOnly).then(|| Message::json(ticket)).into_iter().collect()
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let mut fields: Value = serde_json::from_str(callback.body()).unwrap();
        fields["sign"] = signature(callback.body().as_bytes(), &signing.secret).into();
        callback.with_body(fields)
    }
}

#[test]
fn conforms_to_the_older_gateway() {
    check_provider(Gateway::Older).assert_passed();
}

#[test]
fn conforms_to_the_newer_gateway() {
    let report = check_provider(Gateway::Newer);
    report.assert_passed();
    let skipped: Vec<_> = report.skipped().collect();
    assert_eq!(skipped, ["hint_is_confirmed_by_a_query", "stale_callback_is_refused"]);
    assert_eq!(Vec::from_iter(report.unchecked()), ["reply_for_another_payee_is_an_error"]);
}

#[test]
fn conforms_with_the_payout_secret_alone() {
    check_provider(Gateway::PayoutsOnly).assert_passed();
}
