//! The card gateway, as the kit is told of it.

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{Currency, Decimal, Direction, Money, PaymentProvider, Result, Status};
use payloom_testkit::{Call, Fixture, GatewayOrder, Message, Mismatch, Profile, Request, Signing};
use serde_json::{Value, json};
use sha2::Sha256;

use crate::cards::{Cards, Flaw, HOOK_SECRET, TOKEN};

pub(crate) struct Gateway(pub(crate) Flaw);

fn charge(order: &GatewayOrder) -> Value {
    let cents = |amount: Money| i64::try_from(amount.value() * Decimal::ONE_HUNDRED).unwrap();
    json!({
        "id": order.provider_ref,
        "reference": order.order_id,
        "amount": cents(order.amount),
        "amount_received": cents(order.paid_amount),
        "currency": order.amount.currency().as_str().to_lowercase(),
        "state": order.raw_status,
    })
}

impl Fixture for Gateway {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        Ok(Box::new(Cards::new(base_url, self.0)?))
    }

    fn profile(&self) -> Profile {
        Profile::new("100.50 EUR", "card")
            .with_statuses([
                ("open", Status::Pending),
                ("authorised", Status::Processing),
                ("captured", Status::Succeeded),
                ("declined", Status::Failed),
            ])
            .with_secret(TOKEN)
            .with_callback_secret(HOOK_SECRET)
            .with_acknowledgement(200, "received")
    }

    fn recognise(&self, request: &Request) -> Result<Call, Mismatch> {
        if request.header("authorization")? != format!("Bearer {TOKEN}") {
            return Err("the token is wrong".into());
        }
        if request.method() == "GET" {
            return Ok(Call::find(request.segment(1)?));
        }
        let value = Decimal::new(request.field("amount")?.parse()?, 2);
        let amount = Money::new(value, Currency::new(&request.field("currency")?)?);
        let call = Call::create(Direction::Payment, request.field("reference")?, amount);
        Ok(match request.header("idempotency-key") {
            Ok(key) => call.with_idempotency_key(key),
            Err(_) => call,
        })
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        Message::json(charge(order))
    }

    fn not_found(&self) -> Message {
        Message::json(json!({ "error": { "code": "missing" } })).with_status(404)
    }

    fn refused(&self, words: &str) -> Message {
        Message::json(json!({ "error": { "code": "declined", "message": words } })).with_status(402)
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        let data = json!({ "object": charge(order) });
        Some(Message::json(json!({ "id": "evt_1", "live": false, "data": data })))
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let mut mac = Hmac::<Sha256>::new_from_slice(signing.secret.as_bytes()).unwrap();
        mac.update(format!("{}.{}", signing.timestamp, callback.body()).as_bytes());
        let signature = hex::encode(mac.finalize().into_bytes());
        callback.with_header("Cards-Signature", format!("t={},v1={signature}", signing.timestamp))
    }
}
