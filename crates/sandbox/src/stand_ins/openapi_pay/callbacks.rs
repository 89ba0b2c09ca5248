//! Payment, payout, refund and ticket callbacks.

use serde_json::{Value, json};

use super::wire::{iso_time, order_type, secret, to_units};
use super::{orders, sign};
use crate::credentials::WALLETS_MERCHANT_NO;
use crate::model::callback::SignedCallback;
use crate::model::records::Direction;
use crate::stand_in::{Event, Order, Topic};

/// Six attempts in all, or ten from the newest server.
pub(super) fn retry_pauses(newest: bool) -> &'static [u64] {
    let pauses = &[60, 120, 300, 600, 1800, 3600, 7200, 14_400, 28_800];
    if newest { pauses } else { &pauses[..5] }
}

pub(super) fn callback(event: &Event, newest: bool) -> Option<SignedCallback> {
    let Event { topic, order, .. } = event;
    let (mut body, signed_as) = match topic {
        Topic::State => (order_body(order)?, order.direction),
        Topic::Refund { number, amount } if order.is_payment() => {
            let mut body = orders::summary(order);
            body["amount"] = to_units(*amount).into();
            body["status"] = "success".into();
            body["refund_no"] = json!(number);
            body["out_refund_no"] = refund_id(number).into();
            body["finished_at"] = iso_time(event.happened_at).into();
            body["failed_reason"] = Value::Null;
            (body, Direction::Payment)
        }
        Topic::Other { data, .. } => {
            let mut body = json!({
                "ticket_no": data["ticket_no"],
                "order_no": order.provider_ref,
                "order_type": order_type(order),
                "status": "replied",
                "content": data["content"],
            });
            if newest {
                body["reply_id"] = data["reply_id"].clone();
            }
            (body, Direction::Payment)
        }
        Topic::Refund { .. } | Topic::Ruling(_) => return None,
    };
    body["merchant_no"] = WALLETS_MERCHANT_NO.into();
    if newest {
        body["event_id"] = json!(event.id);
        body["notify_timestamp"] = event.sent_at.as_second().into();
    }
    body["sign"] = sign::signature(event.secret(secret(signed_as)), body.as_object()?).into();
    let callback = SignedCallback::new(body.to_string());
    Some(if newest {
        callback.with_header("user-agent", "openapi-merchant-notify")
    } else {
        callback
    })
}

/// The merchant's number for a refund, which the provider's staff make up.
pub(super) fn refund_id(number: &str) -> String {
    format!("out-{number}")
}

fn order_body(order: &Order) -> Option<Value> {
    let mut body = orders::summary(order);
    match (order.direction, orders::status(order)) {
        (Direction::Payment, "success") => orders::add_paid_amounts(&mut body, order),
        (Direction::Payout, "success") => body["fee_amount"] = to_units(order.fee()).into(),
        (Direction::Payout, "failed") => body["fee_amount"] = Value::Null,
        _ => return None,
    }
    orders::add_ending(&mut body, order);
    Some(body)
}

pub(super) fn is_acknowledgement(body: &str) -> bool {
    let is_word = |text: &str| ["success", "ok"].iter().any(|word| text.eq_ignore_ascii_case(word));
    is_word(body.trim())
        || serde_json::from_str::<Value>(body).is_ok_and(|json| {
            json["success"] == true
                || json["code"] == 0
                || json["message"].as_str().is_some_and(is_word)
        })
}
