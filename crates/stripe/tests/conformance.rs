//! The shared suite, for each kind of payment. The fixture shares no code with `src`.

use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{
    Currency, Decimal, Direction, ErrorKind, Money, Outcome, PaymentProvider, Result, Status,
    Timestamp,
};
use payloom_stripe::Settings;
use payloom_testkit::{
    Call, Fixture, GatewayLine, GatewayOrder, GatewayRefund, GatewayRequest, Message, Mismatch,
    Profile, Signing, check_provider,
};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};
use sha2::Sha256;

const KEY: &str = "sk_test_2d6f81c0a9";
const SECRET: &str = "whsec_73e5b94f1d";

/// Each with its HTTP status, and what a create must give when no query then finds the order.
const CODES: [(&str, u16, ErrorKind, Outcome); 8] = [
    ("amount_too_small", 400, ErrorKind::InvalidRequest, Outcome::NotApplied),
    ("idempotency_error", 400, ErrorKind::Conflict, Outcome::Unknown),
    ("idempotency_key_in_use", 409, ErrorKind::Unavailable, Outcome::Unknown),
    ("rate_limit", 400, ErrorKind::RateLimited, Outcome::NotApplied),
    ("lock_timeout", 429, ErrorKind::RateLimited, Outcome::NotApplied),
    ("api_key_expired", 401, ErrorKind::Authentication, Outcome::NotApplied),
    ("card_declined", 402, ErrorKind::Refused, Outcome::NotApplied),
    ("api_error", 500, ErrorKind::Unavailable, Outcome::Unknown),
];

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Checkout,
    Intent,
}

fn places(currency: &str) -> u32 {
    match currency.to_lowercase().as_str() {
        "jpy" => 0,
        "kwd" => 3,
        _ => 2,
    }
}

fn units(amount: Money) -> i64 {
    let scale = Decimal::from(10_i64.pow(places(amount.currency().as_str())));
    (amount.value() * scale).try_into().unwrap()
}

fn money(units: &str, currency: &str) -> Result<Money, Mismatch> {
    Ok(Money::new(Decimal::new(units.parse()?, places(currency)), Currency::new(currency)?))
}

fn currency(amount: Money) -> String {
    amount.currency().as_str().to_lowercase()
}

fn list(data: impl IntoIterator<Item = Value>) -> Message {
    Message::json(json!({ "object": "list", "data": Vec::from_iter(data), "has_more": false }))
}

fn event(topic: &str, object: Value) -> Value {
    json!({ "id": "evt_1", "type": topic, "livemode": false, "created": 1_800_000_000, "data": { "object": object } })
}

fn refund(refund: &GatewayRefund) -> Value {
    let mark =
        |id| json!({ "payloom": "default", "order_id": refund.order.order_id, "refund_id": id });
    json!({
        "id": refund.refund_ref,
        "status": refund.status,
        "amount": units(refund.amount),
        "currency": currency(refund.amount),
        "payment_intent": refund.order.provider_ref.replace("cs_", "pi_"),
        "metadata": refund.refund_id.as_ref().map_or(json!({}), mark),
    })
}

impl Flow {
    fn mark(self, order: &GatewayOrder) -> Value {
        let flow = if self == Self::Intent { "intent" } else { "session" };
        json!({ "payloom": "default", "payloom_flow": flow, "order_id": order.order_id })
    }

    fn intent(self, order: &GatewayOrder) -> Value {
        json!({
            "id": order.provider_ref.replace("cs_", "pi_"),
            "status": if order.raw_status == "expired" { "canceled" } else { &order.raw_status },
            "amount": units(order.amount),
            "amount_received": if order.status == Status::Succeeded { units(order.paid_amount) } else { 0 },
            "currency": currency(order.amount),
            "client_secret": "pi_1_secret_2",
            "metadata": self.mark(order),
        })
    }

    fn object(self, order: &GatewayOrder) -> Value {
        if self == Self::Intent {
            return self.intent(order);
        }
        let is_complete = !matches!(order.raw_status.as_str(), "open" | "expired");
        json!({
            "id": order.provider_ref,
            "status": if is_complete { "complete" } else { &order.raw_status },
            "payment_status": if order.status == Status::Succeeded { "paid" } else { "unpaid" },
            "amount_total": units(order.amount),
            "currency": currency(order.amount),
            "url": (!is_complete).then_some("https://checkout.stripe.example/c"),
            "metadata": self.mark(order),
            "payment_intent": is_complete.then(|| self.intent(order)),
        })
    }

    fn provider(base_url: &str, http: HttpOptions) -> Result<Box<dyn PaymentProvider>> {
        let settings = Settings::new(KEY).with_webhook_secret(SECRET).with_base_url(base_url);
        Ok(Box::new(settings.with_return_url("https://shop.example/").with_http(http).build()?))
    }
}

impl Fixture for Flow {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        Self::provider(base_url, HttpOptions::new())
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn PaymentProvider>>> {
        Some(Self::provider(base_url, HttpOptions::new().with_timeout(timeout)))
    }

    fn profile(&self) -> Profile {
        let (method, prefix, own) = match self {
            Self::Checkout => {
                ("card", "cs_", &[("open", Status::Pending), ("expired", Status::Cancelled)][..])
            }
            Self::Intent => (
                "intent",
                "pi_",
                &[
                    ("requires_payment_method", Status::Pending),
                    ("requires_confirmation", Status::Pending),
                    ("requires_action", Status::Pending),
                ][..],
            ),
        };
        let shared = [
            ("processing", Status::Processing),
            ("requires_capture", Status::Authorized),
            ("succeeded", Status::Succeeded),
            ("canceled", Status::Cancelled),
        ];
        Profile::new("100.50 EUR", method)
            .with_statuses(own.iter().copied().chain(shared))
            .with_error_codes(CODES.map(|(code, _, kind, outcome)| (code, kind, outcome)))
            .with_ref_prefix(prefix)
            .with_secret(KEY)
            .with_secret("pi_1_secret_2")
            .with_callback_secret(SECRET)
            .with_callback_window(Duration::from_secs(300))
            .with_acknowledgement(200, "ok")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        if (request.header("authorization")?, request.header("stripe-version")?)
            != (&format!("Bearer {KEY}"), "2026-05-27.dahlia")
        {
            return Err("the key or the version is wrong".into());
        }
        let ours = |id: &str| {
            if *self == Self::Checkout { id.replace("pi_", "cs_") } else { id.to_owned() }
        };
        let create = |id, units, currency, capture| -> Result<Call, Mismatch> {
            let amount = money(&request.field(units)?, &request.field(currency)?)?;
            Ok(Call::create(Direction::Payment, request.field(id)?, amount)
                .with_idempotency_key(request.header("idempotency-key")?)
                .with_manual_capture(request.field(capture).is_ok_and(|method| method == "manual")))
        };
        let path: Vec<_> =
            request.path().split('/').skip(2).filter(|part| *part != "checkout").collect();
        Ok(match (request.method(), &path[..], self) {
            ("POST", ["sessions"], Self::Checkout) => create(
                "payment_intent_data[metadata][order_id]",
                "line_items[0][price_data][unit_amount]",
                "line_items[0][price_data][currency]",
                "payment_intent_data[capture_method]",
            )?,
            ("POST", ["payment_intents"], Self::Intent) => {
                create("metadata[order_id]", "amount", "currency", "capture_method")?
            }
            ("POST", ["sessions", id, "expire"] | ["payment_intents", id, "cancel"], _) => {
                Call::cancel(ours(id))
            }
            ("POST", ["payment_intents", id, "capture"], _) => {
                let amount = request.field("amount_to_capture").ok();
                Call::capture(ours(id), amount.map(|units| money(&units, "eur")).transpose()?)
            }
            ("POST", ["refunds"], _) => {
                let (payment, amount) =
                    (request.field("payment_intent")?, money(&request.field("amount")?, "eur")?);
                Call::refund(ours(&payment), request.field("metadata[refund_id]")?, amount)
                    .with_idempotency_key(request.header("idempotency-key")?)
            }
            ("GET", ["refunds"], _) => {
                Call::list_refunds(ours(&request.parameter("payment_intent")?))
            }
            ("GET", ["balance_transactions"], _) => {
                let time = |name| -> Result<_, Mismatch> {
                    Ok(Timestamp::from_second(request.parameter(name)?.parse()?)?)
                };
                let after = request.parameter("starting_after").ok();
                Call::statement_page(time("created[gte]")?..time("created[lt]")?, after)
            }
            ("GET", ["balance"], _) => Call::balances(),
            ("GET", ["sessions"], Self::Checkout) | ("GET", ["payment_intents"], Self::Intent) => {
                Call::list()
            }
            ("GET", ["sessions"] | ["payment_intents"] | ["payment_intents", "search"], _) => {
                Call::aside(list([]))
            }
            ("GET", ["sessions" | "payment_intents", id], _) => Call::find_by_ref(*id),
            _ => return Err("no such endpoint".into()),
        })
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        Message::json(self.object(order))
    }

    fn repeated(&self, order: &GatewayOrder) -> Message {
        self.created(order).with_header("Idempotent-Replayed", "true")
    }

    fn changed(&self, order: &GatewayOrder, was: Status) -> Message {
        Message::json(if was == Status::Pending { self.object(order) } else { self.intent(order) })
    }

    fn listed(&self, orders: &[GatewayOrder]) -> Message {
        list(orders.iter().map(|order| self.object(order)))
    }

    fn refund(&self, made: &GatewayRefund) -> Message {
        Message::json(refund(made))
    }

    fn refunds(&self, refunds: &[GatewayRefund]) -> Message {
        list(refunds.iter().map(refund))
    }

    fn not_found(&self) -> Message {
        self.error_reply("resource_missing", "No such object").with_status(404)
    }

    fn refused(&self, words: &str) -> Message {
        self.error_reply("payment_intent_unexpected_state", words)
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        let status = CODES.iter().find(|row| row.0 == code).map_or(400, |row| row.1);
        let mut error =
            json!({ "message": words, "payment_intent": { "client_secret": "pi_1_secret_2" } });
        error[if code.ends_with("_error") { "type" } else { "code" }] = code.into();
        Message::json(json!({ "error": error })).with_status(status)
    }

    fn balance(&self, available: Money) -> Message {
        let sum = json!({ "amount": units(available), "currency": currency(available) });
        Message::json(json!({ "available": [sum], "pending": [] }))
    }

    fn statement(&self, lines: &[GatewayLine], has_more: bool) -> Message {
        let transaction = |line: &GatewayLine| {
            let (paid, code) = (units(line.order.paid_amount), currency(line.order.amount));
            let charge = json!({ "id": "ch_1", "status": "succeeded", "amount": paid, "amount_captured": paid, "currency": code });
            let (category, mut source) =
                line.refund.as_ref().map_or(("charge", charge), |made| ("refund", refund(made)));
            source["payment_intent"] = self.intent(&line.order);
            json!({ "id": line.id, "reporting_category": category, "created": line.time.as_second(), "source": source })
        };
        let data = Vec::from_iter(lines.iter().map(transaction));
        Message::json(json!({ "data": data, "has_more": has_more }))
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        let mut object = self.object(order);
        if *self == Self::Intent {
            return Some(Message::json(event("payment_intent.succeeded", object)));
        }
        // An event is never expanded, and a session that is paid has no word on a partial capture.
        object["payment_intent"] = object["payment_intent"]["id"].take();
        if order.paid_amount != order.amount {
            object["payment_status"] = "unpaid".into();
        }
        Some(Message::json(event("checkout.session.completed", object)))
    }

    fn refund_callback(&self, made: &GatewayRefund) -> Option<Message> {
        Some(Message::json(event("refund.updated", refund(made))))
    }

    fn other_callbacks(&self) -> Vec<Message> {
        let foreign = event(
            "payment_intent.succeeded",
            json!({ "id": "pi_9", "metadata": { "order_id": "A" } }),
        );
        vec![
            Message::json(foreign),
            Message::json(event("customer.created", json!({ "id": "cus_1" }))),
        ]
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let mut mac = Hmac::<Sha256>::new_from_slice(signing.secret.as_bytes()).unwrap();
        mac.update(format!("{}.{}", signing.timestamp, callback.body()).as_bytes());
        let signature = hex::encode(mac.finalize().into_bytes());
        callback.with_header("Stripe-Signature", format!("t={},v1={signature}", signing.timestamp))
    }
}

fn conforms(flow: Flow) {
    let report = check_provider(flow);
    report.assert_passed();
    assert_eq!(Vec::from_iter(report.skipped()), ["hint_is_confirmed_by_a_query"]);
    assert!(report.unchecked().all(|case| case.contains("payee")), "{report}");
}

#[test]
fn checkout_conforms() {
    conforms(Flow::Checkout);
}

#[test]
fn intents_conform() {
    conforms(Flow::Intent);
}
