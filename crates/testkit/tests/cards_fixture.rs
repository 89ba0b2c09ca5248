//! The card gateway, as the kit is told of it.

use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{Currency, Decimal, Direction, Money, PaymentProvider, Result, Status};
use payloom_testkit::{
    Call, Fixture, GatewayOrder, GatewayRequest, Message, Mismatch, Profile, Signing,
};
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
            .with_callback_window(Duration::from_secs(300))
            .with_ref_prefix("ch_")
            .with_acknowledgement(200, "received")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        if request.header("authorization")? != format!("Bearer {TOKEN}") {
            return Err("the token is wrong".into());
        }
        if request.method() == "GET" {
            return Ok(request.segment(1).map_or(Call::list(), Call::find));
        }
        let currency = Currency::new(&request.field("currency")?)?;
        let places = if currency == "JPY" { 0 } else { 2 };
        let amount = Money::new(Decimal::new(request.field("amount")?.parse()?, places), currency);
        let call = Call::create(Direction::Payment, request.field("reference")?, amount);
        Ok(match request.header("idempotency-key") {
            Ok(key) => call.with_idempotency_key(key),
            Err(_) => call,
        })
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        Message::json(charge(order))
    }

    fn listed(&self, orders: &[GatewayOrder]) -> Message {
        Message::json(orders.iter().map(charge).collect::<Value>())
    }

    fn other_callbacks(&self) -> Vec<Message> {
        vec![Message::json(json!({ "id": "evt_2", "type": "account.updated", "data": {} }))]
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
        let [old, ours] = ["a retired secret", &signing.secret].map(|secret| {
            let mut mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).unwrap();
            mac.update(format!("{}.{}", signing.timestamp, callback.body()).as_bytes());
            hex::encode(mac.finalize().into_bytes())
        });
        callback
            .with_header("Cards-Signature", format!("t={},v1={old},v1={ours}", signing.timestamp))
    }
}
