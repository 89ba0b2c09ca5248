//! Webhooks of version 2024-04-25, signed by the Standard Webhooks scheme.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::objects;
use crate::credentials::KOREA_STORE_ID;
use crate::model::callback::SignedCallback;
use crate::model::records::OrderState;
use crate::signing::hmac_hex;
use crate::stand_in::{Event, Topic, json};

/// What `KOREA_WEBHOOK_SECRET` spells in base64.
const KEY: &str = "sandbox-korea-webhook-secret";

pub(super) fn write(event: &Event) -> Option<SignedCallback> {
    let order = &event.order;
    let mut data = json!({
        "storeId": KOREA_STORE_ID,
        "paymentId": order.order_id,
        "transactionId": order.provider_ref,
    });
    let change = match (&event.topic, objects::status(order)) {
        (Topic::Refund { number, .. }, status) => {
            data["cancellationId"] = json!(number);
            match order.refunds.iter().find(|it| it.number == *number).map(|it| it.state) {
                Some(OrderState::Failed) => return None,
                Some(OrderState::Pending) => "CancelPending",
                _ if status == "CANCELLED" => "Cancelled",
                _ => "PartialCancelled",
            }
        }
        (Topic::Ruling(_), _) => "DisputeResolved",
        _ if order.state == OrderState::Expired => return None,
        _ if order.state == OrderState::Disputed => "DisputeCreated",
        (_, "READY") => "Ready",
        (_, "VIRTUAL_ACCOUNT_ISSUED") => "VirtualAccountIssued",
        (_, "PAY_PENDING") => "PayPending",
        (_, "FAILED") => "Failed",
        (_, "PARTIAL_CANCELLED") => "PartialCancelled",
        (_, "CANCELLED") => "Cancelled",
        _ => "Paid",
    };
    if change.ends_with("Cancelled") && data.get("cancellationId").is_none() {
        let refund = order.refunds.last().map(|it| &it.number);
        let last = order.chargebacks.last().map(|it| &it.number).or(refund);
        data["cancellationId"] = json!(last.unwrap_or(&order.provider_ref));
    }
    let kind = format!("Transaction.{change}");
    let body = json!({ "type": kind, "timestamp": event.happened_at, "data": data }).to_string();
    let (id, time) = (format!("msg_{}", event.id), event.sent_at.as_second().to_string());
    let tag = hmac_hex(event.secret(KEY), &[format!("{id}.{time}.{body}").as_bytes()]);
    let signature = format!("v1,{}", STANDARD.encode(hex::decode(tag).ok()?));
    let callback = SignedCallback::new(body).with_header("webhook-signature", signature);
    Some(callback.with_header("webhook-id", id).with_header("webhook-timestamp", time))
}
