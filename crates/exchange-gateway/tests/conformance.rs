//! The shared suite.

use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{Direction, ErrorKind, Money, Outcome, PaymentProvider, Result, Status};
use payloom_exchange_gateway::Settings;
use payloom_testkit::{
    Call, Fixture, GatewayOrder, GatewayRequest, Message, Mismatch, Profile, check_provider,
};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};
use sha2::Sha256;

const SECRET: &str = "ex-3f9b0d72a5c8";

/// The vendor documents only the first. The rest are made up, after its pattern.
const CODES: [(&str, ErrorKind, Outcome); 7] = [
    ("401015", ErrorKind::InvalidRequest, Outcome::NotApplied),
    ("401001", ErrorKind::Authentication, Outcome::NotApplied),
    ("403001", ErrorKind::Authentication, Outcome::NotApplied),
    ("429001", ErrorKind::RateLimited, Outcome::NotApplied),
    ("400001", ErrorKind::Refused, Outcome::NotApplied),
    ("500", ErrorKind::Unavailable, Outcome::Unknown),
    ("503001", ErrorKind::Unavailable, Outcome::Unknown),
];

struct Gateway {
    /// The gateway often answers with `out_orderno: null`.
    echoes_our_id: bool,
}

fn business(order: &GatewayOrder) -> u8 {
    if order.direction == Direction::Payment { 3 } else { 4 }
}

fn success(data: Value) -> Message {
    Message::json(json!({ "code": 200, "msg": "success", "data": data }))
}

impl Gateway {
    fn detail(&self, order: &GatewayOrder) -> Value {
        json!({
            "orderno": order.provider_ref,
            "out_orderno": self.echoes_our_id.then_some(&order.order_id),
            "business": business(order),
            "status": order.raw_status.parse::<u32>().unwrap(),
            "settlement": {},
        })
    }
}

fn provider(base_url: &str, http: HttpOptions) -> Result<Box<dyn PaymentProvider>> {
    Ok(Box::new(
        Settings::new(base_url, 1001, SECRET)
            .with_channel("alipay", "ch-1")
            .with_http(http)
            .build()?,
    ))
}

impl Fixture for Gateway {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        provider(base_url, HttpOptions::new())
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn PaymentProvider>>> {
        Some(provider(base_url, HttpOptions::new().with_timeout(timeout)))
    }

    fn profile(&self) -> Profile {
        Profile::new("100.50 CNY", "alipay")
            .with_statuses([
                ("1", Status::Pending),
                ("2", Status::Processing),
                ("3", Status::Succeeded),
                ("4", Status::Failed),
                ("5", Status::Cancelled),
                ("6", Status::Disputed),
                ("7", Status::Processing),
            ])
            .with_error_codes(CODES)
            .with_secret(SECRET)
            .with_acknowledgement(200, "SUCCESS")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        let mut mac = Hmac::<Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
        mac.update(format!("1001{}{}", request.header("x-timestamp")?, request.query()).as_bytes());
        mac.update(request.body());
        if request.header("x-merchant-id")? != "1001"
            || request.header("x-signature")? != hex::encode(mac.finalize().into_bytes())
        {
            return Err("the merchant or the signature is wrong".into());
        }
        let create = |direction| -> Result<Call, Mismatch> {
            let amount = Money::parse(&request.field("amount")?, "CNY")?;
            Ok(Call::create(direction, request.field("out_orderno")?, amount))
        };
        match (request.method(), request.path()) {
            ("POST", "/v1/exchange/ad/order/match") => create(Direction::Payment),
            ("POST", "/v1/exchange/ad/merchant/sell/up") => {
                let account = request.field("finance.html_field.bank_no")?;
                Ok(create(Direction::Payout)?.with_account(account))
            }
            ("GET", "/v1/exchange/order/detail") => (request.parameter("orderno"))
                .map(Call::find_by_ref)
                .or_else(|_| request.parameter("out_orderno").map(Call::find)),
            _ => Err("no such endpoint".into()),
        }
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        success(match order.direction {
            Direction::Payment => self.detail(order),
            Direction::Payout => json!({ "ad": { "id": 12 }, "order": self.detail(order) }),
        })
    }

    fn found(&self, order: &GatewayOrder) -> Message {
        success(self.detail(order))
    }

    fn not_found(&self) -> Message {
        Message::json(json!({ "code": 404, "msg": "no such order", "data": "" })).with_status(404)
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        Message::json(json!({ "code": code.parse::<u32>().unwrap(), "msg": words, "data": "" }))
    }

    fn refused(&self, words: &str) -> Message {
        self.error_reply("401015", words)
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        let kind = match order.status {
            Status::Succeeded => "ORDER_CALLBACK_COMPLETED",
            Status::Cancelled => "ORDER_CALLBACK_CANCEL",
            _ => "ORDER_CALLBACK_PENDING",
        };
        Some(Message::json(json!({
            "type": kind,
            "business": business(order),
            "orderno": order.provider_ref,
            "out_orderno": order.order_id,
        })))
    }
}

#[test]
fn conforms() {
    let report = check_provider(Gateway { echoes_our_id: true });
    report.assert_passed();
    assert_eq!(Vec::from_iter(report.unchecked()), ["reply_for_another_payee_is_an_error"]);
}

#[test]
fn conforms_when_replies_leave_out_our_id() {
    check_provider(Gateway { echoes_our_id: false }).assert_passed();
}
