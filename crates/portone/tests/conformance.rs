//! PortOne, as its OpenAPI file describes it.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use payloom::transport::HttpOptions;
use payloom::{
    Currency, Decimal, Direction, ErrorKind, Money, Outcome, PaymentProvider, Result, Status,
};
use payloom_portone::{Mode, Settings};
use payloom_testkit::{
    Call, Fixture, GatewayLine, GatewayOrder, GatewayRefund, GatewayRequest, Message, Mismatch,
    Profile, Signing,
};
use serde_json::{Value, json};

const STORE: &str = "store-7d1f";
const API_SECRET: &str = "Zq4TnV81xKe0HwPs6Lc3";
const WEBHOOK_SECRET: &str = "whsec_c2lnbmluZy1rZXktZm9yLXRoZS1raXQh";
const TIME: &str = "2025-03-03T09:00:00+09:00";

/// It holds the method that payments are made by.
struct Gateway(&'static str);

fn places(currency: &str) -> u32 {
    match currency {
        "KRW" | "JPY" => 0,
        "KWD" => 3,
        _ => 2,
    }
}

fn units(amount: Money) -> i64 {
    let factor = Decimal::from(10_i64.pow(places(amount.currency().as_str())));
    i64::try_from(amount.value() * factor).unwrap()
}

fn money(units: &str, currency: &str) -> Result<Money, Mismatch> {
    Ok(Money::new(Decimal::new(units.parse()?, places(currency)), Currency::new(currency)?))
}

fn cancellation(refund: &GatewayRefund) -> Value {
    json!({
        "id": refund.refund_ref,
        "status": match refund.status {
            Status::Succeeded => "SUCCEEDED",
            Status::Failed => "FAILED",
            _ => "REQUESTED",
        },
        "totalAmount": units(refund.amount),
        "reason": format!("[refund:{}]", refund.refund_id.as_deref().unwrap()),
        "requestedAt": TIME,
    })
}

fn error(status: u16, kind: &str, words: &str) -> Message {
    Message::json(json!({ "type": kind, "message": words })).with_status(status)
}

fn webhook(kind: &str, store: &str, id: &str) -> Message {
    let data = json!({ "storeId": store, "paymentId": id, "transactionId": "tx-1" });
    Message::json(json!({ "type": kind, "timestamp": TIME, "data": data }))
}

fn key(request: &GatewayRequest) -> Result<&str, Mismatch> {
    let key =
        request.header("idempotency-key")?.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    Ok(key.filter(|key| (16..=256).contains(&key.len())).ok_or("the key has the wrong form")?)
}

fn build(base_url: &str, http: HttpOptions) -> Result<Box<dyn PaymentProvider>> {
    let settings = Settings::new(Mode::Live, STORE, "channel-key-1", API_SECRET)
        .with_webhook_secret(WEBHOOK_SECRET)
        .with_virtual_account("WOORI", 24);
    Ok(Box::new(settings.with_base_url(base_url).with_http(http).build()?))
}

impl Fixture for Gateway {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        build(base_url, HttpOptions::new())
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn PaymentProvider>>> {
        Some(build(base_url, HttpOptions::new().with_timeout(timeout)))
    }

    fn profile(&self) -> Profile {
        use {ErrorKind::*, Outcome::*};
        Profile::new("49900 KRW", self.0)
            .with_statuses([
                ("VIRTUAL_ACCOUNT_ISSUED", Status::Pending),
                ("READY", Status::Pending),
                ("PAY_PENDING", Status::Processing),
                ("PAID", Status::Succeeded),
                ("PARTIAL_CANCELLED", Status::Succeeded),
                ("FAILED", Status::Failed),
                ("CANCELLED", Status::Cancelled),
            ])
            .with_error_codes([
                ("INVALID_REQUEST", InvalidRequest, NotApplied),
                ("MAX_TRANSACTION_COUNT_REACHED", InvalidRequest, NotApplied),
                ("UNAUTHORIZED", Authentication, NotApplied),
                ("FORBIDDEN", Authentication, NotApplied),
                ("CHANNEL_NOT_FOUND", Config, NotApplied),
                ("ALREADY_PAID", Conflict, Unknown),
                ("CANCELLABLE_AMOUNT_CONSISTENCY_BROKEN", Refused, NotApplied),
                ("IDEMPOTENCY_OUTSTANDING_REQUEST", Unavailable, Unknown),
                ("PG_PROVIDER", Unavailable, Unknown),
            ])
            .with_secret(API_SECRET)
            .with_callback_secret(WEBHOOK_SECRET)
            .with_callback_window(Duration::from_secs(300))
            .with_acknowledgement(200, "ok")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        if request.header("authorization")? != format!("PortOne {API_SECRET}") {
            return Err("the secret is wrong".into());
        }
        if request.path() == "/payment-events-by-cursor" {
            let body: Value = serde_json::from_str(&request.parameter("requestBody")?)?;
            let time = |name: &str| body[name].as_str().unwrap_or_default().parse();
            let cursor = body["cursor"].as_str().map(str::to_owned);
            return Ok(Call::statement_page(time("from")?..time("until")?, cursor));
        }
        let id = request.segment(1)?;
        let create = |total| -> Result<Call, Mismatch> {
            let amount = money(&request.field(total)?, &request.field("currency")?)?;
            Ok(Call::create(Direction::Payment, &id, amount))
        };
        Ok(match (request.method(), request.segment(2).unwrap_or_default().as_str()) {
            ("GET", "") => Call::find(&id),
            ("POST", "pre-register") => create("totalAmount")?.with_idempotency_key(&id),
            ("POST", "instant") => create("amount.total")?.with_idempotency_key(key(request)?),
            ("POST", "virtual-account") => Call::cancel(&id),
            ("POST", "cancel") => {
                let (reason, amount) = (request.field("reason")?, request.field("amount")?);
                let refund_id = reason.trim_start_matches("[refund:").trim_end_matches(']');
                Call::refund(&id, refund_id, money(&amount, "KRW")?)
                    .with_idempotency_key(key(request)?)
            }
            _ => return Err("no such endpoint".into()),
        })
    }

    fn created(&self, _: &GatewayOrder) -> Message {
        let issued = json!({ "payment": { "pgTxId": "pg-1", "paidAt": TIME } });
        Message::json(if self.0 == "card" { json!({}) } else { issued })
    }

    fn found(&self, order: &GatewayOrder) -> Message {
        self.found_with_refunds(order, &[])
    }

    fn found_with_refunds(&self, order: &GatewayOrder, refunds: &[GatewayRefund]) -> Message {
        let total = units(order.amount);
        Message::json(json!({
            "id": order.order_id,
            "transactionId": order.provider_ref,
            "storeId": STORE,
            "status": order.raw_status,
            "channel": { "type": "LIVE" },
            "currency": order.amount.currency(),
            "amount": { "total": total, "paid": total, "discount": 0, "cancelled": 0 },
            "paidAt": (order.status == Status::Succeeded).then_some(TIME),
            "cancellations": refunds.iter().map(cancellation).collect::<Vec<_>>(),
        }))
    }

    fn refund(&self, refund: &GatewayRefund) -> Message {
        Message::json(json!({ "cancellation": cancellation(refund) }))
    }

    fn changed(&self, _: &GatewayOrder, _: Status) -> Message {
        Message::json(json!({ "closedAt": TIME }))
    }

    fn statement(&self, lines: &[GatewayLine], _: bool) -> Message {
        let row = |line: &GatewayLine| {
            let (total, refund) = (units(line.order.amount), line.refund.as_ref());
            let event = json!({
                "type": refund.map_or("PAID", |_| "PARTIAL_CANCELLED"),
                "paymentId": line.order.order_id,
                "storeId": STORE,
                "channel": { "type": "LIVE" },
                "createdAt": line.time,
                "currency": "KRW",
                "totalAmount": { "total": total },
                "eventAmount": refund.map_or(total, |refund| -units(refund.amount)),
                "cancellation": refund.map(cancellation),
            });
            json!({ "cursor": line.id, "paymentEvent": event })
        };
        Message::json(json!({ "items": lines.iter().map(row).collect::<Vec<_>>() }))
    }

    fn not_found(&self) -> Message {
        error(404, "PAYMENT_NOT_FOUND", "payment not found")
    }

    fn refused(&self, words: &str) -> Message {
        error(400, "INVALID_REQUEST", words)
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        let status = match code {
            "INVALID_REQUEST" | "MAX_TRANSACTION_COUNT_REACHED" => 400,
            "UNAUTHORIZED" => 401,
            "FORBIDDEN" => 403,
            "CHANNEL_NOT_FOUND" => 404,
            "PG_PROVIDER" => 502,
            _ => 409,
        };
        error(status, code, words)
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        let change = match order.raw_status.as_str() {
            "VIRTUAL_ACCOUNT_ISSUED" => "VirtualAccountIssued",
            "READY" => "Ready",
            "PAY_PENDING" => "PayPending",
            "PAID" => "Paid",
            "PARTIAL_CANCELLED" => "PartialCancelled",
            "FAILED" => "Failed",
            "CANCELLED" => "Cancelled",
            new => new,
        };
        Some(webhook(&format!("Transaction.{change}"), STORE, &order.order_id))
    }

    fn other_callbacks(&self) -> Vec<Message> {
        let key = json!({ "type": "BillingKey.Issued", "data": { "billingKey": "b-1" } });
        vec![Message::json(key), webhook("Transaction.Paid", "store-other", "CK1001")]
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let key = STANDARD.decode(&signing.secret["whsec_".len()..]).unwrap();
        let mut mac = Hmac::<sha2::Sha256>::new_from_slice(&key).unwrap();
        mac.update(format!("msg_5f2c81d0.{}.{}", signing.timestamp, callback.body()).as_bytes());
        let signature = STANDARD.encode(mac.finalize().into_bytes());
        callback
            .with_header("webhook-id", "msg_5f2c81d0")
            .with_header("webhook-timestamp", signing.timestamp)
            .with_header("webhook-signature", format!("v1,{signature}"))
    }
}

#[test]
fn conforms_in_the_payment_window() {
    payloom_testkit::check_provider(Gateway("card")).assert_passed();
}

#[test]
fn conforms_with_virtual_accounts() {
    payloom_testkit::check_provider(Gateway("virtual-account")).assert_passed();
}
