//! The shared suite. The fixture shares no code with `src`.

use std::{collections::HashMap, time::Duration};

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use payloom_core::{
    Currency, Decimal, Direction, ErrorKind, ErrorKind::*, Money, Outcome, Outcome::*,
    PaymentProvider, Result, Status, Timestamp,
};
use payloom_testkit::{
    Call, Fixture, GatewayLine, GatewayOrder, GatewayRefund, GatewayRequest, Message, Mismatch,
    Profile, Signing, check_provider,
};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};

use crate::support::{
    API_V3_KEY, APPID, KEY_ID, MCHID, MERCHANT, NOTIFY_URL, SERIAL, WECHAT, notification, settings,
};

/// Each with its HTTP status, and what a create must give when no query then finds the order.
const CODES: [(&str, u16, ErrorKind, Outcome); 16] = [
    ("SYSTEM_ERROR", 500, Unavailable, Unknown),
    ("SYSTEMERROR", 400, Unavailable, Unknown),
    ("BANK_ERROR", 500, Unavailable, Unknown),
    ("USERPAYING", 202, Unavailable, Unknown),
    ("PARAM_ERROR", 400, InvalidRequest, NotApplied),
    ("INVALID_REQUEST", 400, Refused, NotApplied),
    ("SIGN_ERROR", 401, Authentication, NotApplied),
    ("NO_AUTH", 403, Authentication, NotApplied),
    ("MCH_NOT_EXISTS", 400, Authentication, NotApplied),
    ("APPID_MCHID_NOT_MATCH", 400, Authentication, NotApplied),
    ("ORDERPAID", 400, Conflict, Unknown),
    ("ORDER_CLOSED", 400, Conflict, Unknown),
    ("OUT_TRADE_NO_USED", 403, Conflict, Unknown),
    ("NOT_ENOUGH", 403, InsufficientBalance, NotApplied),
    ("RULE_LIMIT", 403, Refused, NotApplied),
    ("FREQUENCY_LIMITED", 429, RateLimited, NotApplied),
];

struct Gateway;

fn fen(amount: Money) -> i64 {
    (amount.value() * Decimal::ONE_HUNDRED).try_into().unwrap()
}

fn amount(request: &GatewayRequest, field: &str) -> Result<Money, Mismatch> {
    let currency = Currency::new(&request.field("amount.currency")?)?;
    Ok(Money::new(Decimal::new(request.field(field)?.parse()?, 2), currency))
}

/// A coupon has paid all but one fen of each order.
fn transaction(order: &GatewayOrder) -> Value {
    let currency = order.amount.currency().to_string();
    json!({
        "appid": APPID,
        "mchid": MCHID,
        "out_trade_no": order.order_id,
        "transaction_id": order.provider_ref,
        "trade_state": order.raw_status,
        "amount": { "total": fen(order.amount), "payer_total": 1, "currency": currency },
    })
}

fn refund(refund: &GatewayRefund, status_field: &str) -> Value {
    let status = match refund.status {
        Status::Succeeded => "SUCCESS",
        Status::Failed => "CLOSED",
        _ => "PROCESSING",
    };
    json!({
        "mchid": MCHID,
        "refund_id": refund.refund_ref,
        "out_refund_no": refund.refund_id.as_deref().unwrap_or("REF1"),
        "transaction_id": refund.order.provider_ref,
        "out_trade_no": refund.order.order_id,
        status_field: status,
        "amount": { "total": fen(refund.order.amount), "refund": fen(refund.amount), "payer_refund": 1 },
    })
}

fn admit(request: &GatewayRequest) -> Result<(), Mismatch> {
    let header = request.header("authorization")?.strip_prefix("WECHATPAY2-SHA256-RSA2048 ");
    let pairs = header.ok_or("the scheme is wrong")?.split(',').filter_map(|it| it.split_once('='));
    let pairs: HashMap<_, _> = pairs.map(|(name, it)| (name, it.trim_matches('"'))).collect();
    let target = format!("{}?{}", request.path(), request.query());
    let (target, body) = (target.trim_end_matches('?'), str::from_utf8(request.body())?);
    let (method, time, nonce) = (request.method(), pairs["timestamp"], pairs["nonce_str"]);
    let text = format!("{method}\n{target}\n{time}\n{nonce}\n{body}\n");
    let is_right = (pairs["mchid"], pairs["serial_no"], nonce.len()) == (MCHID, SERIAL, 32)
        && request.header("wechatpay-serial")? == KEY_ID
        && request.header("accept")? == "application/json"
        && (!body.contains("amount") || request.field("notify_url")? == NOTIFY_URL)
        && MERCHANT.verifies(&text, pairs["signature"]);
    if is_right { Ok(()) } else { Err("the signature, a header or `notify_url` is wrong".into()) }
}

fn build(base_url: &str, http: HttpOptions) -> Result<Box<dyn PaymentProvider>> {
    Ok(Box::new(settings().with_base_url(base_url).with_http(http).build()?))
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
        Profile::new("100.50 CNY", "qr")
            .with_statuses([
                ("NOTPAY", Status::Pending),
                ("USERPAYING", Status::Processing),
                ("ACCEPT", Status::Processing),
                ("SUCCESS", Status::Succeeded),
                ("REFUND", Status::Succeeded),
                ("PAYERROR", Status::Failed),
                ("CLOSED", Status::Cancelled),
                ("REVOKED", Status::Cancelled),
            ])
            .with_error_codes(CODES.map(|(code, _, kind, outcome)| (code, kind, outcome)))
            .with_full_payments_only()
            .with_secret(API_V3_KEY)
            .with_secret(MERCHANT.private())
            .with_callback_secret(WECHAT.private())
            .with_callback_window(Duration::from_secs(300))
            .with_acknowledgement(200, r#"{"code":"SUCCESS"}"#)
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        admit(request)?;
        let path: Vec<_> = request.path().split('/').skip(2).collect();
        Ok(match (request.method(), &path[..]) {
            ("POST", ["pay", "transactions", "native"]) => {
                let id = request.field("out_trade_no")?;
                Call::create(Direction::Payment, &id, amount(request, "amount.total")?)
                    .with_idempotency_key(id)
            }
            ("GET", ["pay", "transactions", "out-trade-no", id]) => Call::find(*id),
            ("POST", ["pay", "transactions", "out-trade-no", id, "close"]) => Call::cancel(*id),
            ("POST", ["refund", "domestic", "refunds"]) => {
                let (order, id) = (request.field("out_trade_no")?, request.field("out_refund_no")?);
                Call::refund(order, &id, amount(request, "amount.refund")?).with_idempotency_key(id)
            }
            ("GET", ["refund", "domestic", "refunds", id]) => Call::find_refund(*id),
            ("GET", ["bill", "tradebill"]) => {
                let day = request.parameter("bill_date")?;
                let start: Timestamp = format!("{day}T00:00:00+08:00").parse()?;
                Call::statement(start..start + Duration::from_secs(86_400))
            }
            ("GET", ["billdownload", "file"]) => {
                let bill = String::from_utf8(hex::decode(request.parameter("token")?)?)?;
                Call::aside(Message::new("text/plain", bill))
            }
            _ => return Err("no such endpoint".into()),
        })
    }

    fn created(&self, _: &GatewayOrder) -> Message {
        Message::json(json!({ "code_url": "weixin://wxpay/bizpayurl?pr=p4lpSuKzz" }))
    }

    fn found(&self, order: &GatewayOrder) -> Message {
        Message::json(transaction(order))
    }

    fn changed(&self, _: &GatewayOrder, _: Status) -> Message {
        Message::json("").with_status(204)
    }

    fn refund(&self, made: &GatewayRefund) -> Message {
        Message::json(refund(made, "status"))
    }

    fn not_found(&self) -> Message {
        self.error_reply("ORDER_NOT_EXIST", "订单不存在").with_status(404)
    }

    fn refused(&self, words: &str) -> Message {
        self.error_reply("RULE_LIMIT", words)
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        let status = CODES.iter().find(|row| row.0 == code).map_or(404, |row| row.1);
        Message::json(json!({ "code": code, "message": words })).with_status(status)
    }

    /// A fixture has no state, so the link holds the bill.
    fn statement(&self, lines: &[GatewayLine], _: bool) -> Message {
        let mut bill = "\u{feff}交易时间,微信订单号,商户订单号,交易状态,订单金额,微信退款单号,商户退款单号,申请退款金额\r\n".to_owned();
        for GatewayLine { time, order, refund, .. } in lines {
            let time = (*time + Duration::from_secs(8 * 3600)).strftime("%Y-%m-%d %H:%M:%S");
            let rest = refund.as_ref().map_or_else(
                || format!("SUCCESS,`{},`0,`0,`0.00", order.amount.value()),
                |it| {
                    let id = it.refund_id.as_ref().unwrap();
                    format!("REFUND,`0.00,`{},`{id},`{}", it.refund_ref, it.amount.value())
                },
            );
            bill += &format!("`{time},`{},`{},`{rest}\r\n", order.provider_ref, order.order_id);
        }
        bill += &format!("总交易单数\r\n`{}\r\n", lines.len());
        let hash = hex::encode_upper(digest(&SHA1_FOR_LEGACY_USE_ONLY, bill.as_bytes()));
        let link =
            format!("https://bills.invalid/v3/billdownload/file?token={}", hex::encode(bill));
        Message::json(json!({ "hash_type": "SHA1", "hash_value": hash, "download_url": link }))
    }

    fn sign_reply(&self, reply: Message) -> Message {
        let headers = WECHAT.headers(Timestamp::now().as_second(), reply.body());
        headers.into_iter().fold(reply, |reply, (name, value)| reply.with_header(name, value))
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        let body = notification("TRANSACTION.SUCCESS", &transaction(order));
        (order.raw_status == "SUCCESS").then(|| Message::json(body))
    }

    fn refund_callback(&self, made: &GatewayRefund) -> Option<Message> {
        let resource = refund(made, "refund_status");
        let event_type = format!("REFUND.{}", resource["refund_status"].as_str()?);
        Some(Message::json(notification(&event_type, &resource)))
    }

    fn other_callbacks(&self) -> Vec<Message> {
        vec![Message::json(notification("COUPON.USE", &json!({ "coupon_id": "98674556" })))]
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let key = if signing.secret == WECHAT.private() { &WECHAT } else { &MERCHANT };
        let headers = key.headers(signing.timestamp, callback.body());
        headers.into_iter().fold(callback, |it, (name, value)| it.with_header(name, value))
    }
}

#[test]
fn conforms() {
    let report = check_provider(Gateway);
    report.assert_passed();
    let skipped = [
        "manual_capture_is_asked_for",
        "capture_collects_what_was_asked",
        "hint_is_confirmed_by_a_query",
    ];
    assert!(report.skipped().all(|case| skipped.contains(&case)), "{report}");
    assert!(report.unchecked().all(|case| case.contains("payee")), "{report}");
}
