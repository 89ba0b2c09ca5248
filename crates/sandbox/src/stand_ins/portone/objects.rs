//! An order, as PortOne's payment, cancellations and events.

use rust_decimal::prelude::ToPrimitive;

use crate::credentials::{KOREA_CHANNEL_KEY, KOREA_STORE_ID};
use crate::model::records::OrderState;
use crate::model::returns::Refund;
use crate::stand_in::{Decimal, Order, Timestamp, Value, json};

/// The currencies that have no minor unit in ISO 4217.
pub(super) const WHOLE: &[&str] = &[
    "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG", "RWF", "UGX", "VND", "VUV",
    "XAF", "XOF", "XPF",
];

pub(super) fn places(currency: &str) -> u32 {
    match currency {
        "BHD" | "IQD" | "JOD" | "KWD" | "LYD" | "OMR" | "TND" => 3,
        _ if WHOLE.contains(&currency) => 0,
        _ => 2,
    }
}

pub(super) fn units(amount: Decimal, currency: &str) -> i64 {
    (amount * Decimal::from(10_i64.pow(places(currency)))).to_i64().unwrap_or(i64::MAX)
}

pub(super) fn paid_at(order: &Order) -> Option<Timestamp> {
    order.entered(&[OrderState::Succeeded])
}

pub(super) fn status(order: &Order) -> &'static str {
    let gone = order.refunded + order.charged_back();
    match order.state {
        OrderState::Pending | OrderState::Expired if order.extra.get("account").is_some() => {
            "VIRTUAL_ACCOUNT_ISSUED"
        }
        OrderState::Pending | OrderState::Expired => "READY",
        OrderState::Failed => "FAILED",
        OrderState::Cancelled | OrderState::Reversed => "CANCELLED",
        OrderState::Succeeded | OrderState::Disputed if gone.is_zero() => "PAID",
        OrderState::Succeeded | OrderState::Disputed if gone < order.paid => "PARTIAL_CANCELLED",
        OrderState::Succeeded | OrderState::Disputed => "CANCELLED",
        _ => "PAY_PENDING",
    }
}

/// What a payment and its events both have.
fn common(order: &Order) -> Value {
    let channel = json!({
        "type": order.extra["window"]["channel"].as_str().unwrap_or("TEST"),
        "key": KOREA_CHANNEL_KEY,
        "pgProvider": "TOSSPAYMENTS",
        "pgMerchantId": "sandbox",
    });
    json!({
        "transactionId": order.provider_ref,
        "merchantId": "merchant-sandbox",
        "storeId": KOREA_STORE_ID,
        "version": "V2",
        "channel": channel,
        "method": order.extra.get("account").unwrap_or(&json!({ "type": "PaymentMethodCard" })),
        "requestedAt": order.created_at,
        "orderName": order.subject.as_ref().unwrap_or(&order.order_id),
        "currency": order.currency,
        "customer": {},
        "origin": { "platformType": "API", "ipAddress": "127.0.0.1" },
    })
}

fn amounts(order: &Order) -> Value {
    let window = &order.extra["window"];
    let total = window["total"].as_i64().unwrap_or(units(order.amount, &order.currency));
    let discount = window["discount"].as_i64().unwrap_or(0).min(total);
    json!({
        "total": total,
        "taxFree": 0,
        "discount": discount,
        "paid": paid_at(order).map_or(0, |_| total - discount),
        "cancelled": units(order.refunding() + order.charged_back(), &order.currency),
        "cancelledTaxFree": 0,
    })
}

pub(super) fn payment(order: &Order) -> Value {
    let (mut payment, status, returns) = (common(order), status(order), returns(order));
    let changes = order.history.iter().map(|(_, at, _)| *at);
    let changed_at = changes.chain(returns.iter().map(|(at, _)| *at)).max();
    let changed_at = json!(changed_at.unwrap_or(order.created_at));
    payment["id"] = json!(order.order_id);
    payment["status"] = json!(status);
    payment["amount"] = amounts(order);
    payment["updatedAt"] = changed_at.clone();
    payment["statusChangedAt"] = changed_at.clone();
    if let Some(at) = paid_at(order) {
        payment["paidAt"] = json!(at);
    }
    match status {
        "FAILED" => {
            payment["failedAt"] = changed_at;
            payment["failure"] = json!({ "reason": order.last_failure });
        }
        "PAID" => payment["disputes"] = disputes(order),
        "PARTIAL_CANCELLED" | "CANCELLED" => payment["cancelledAt"] = changed_at,
        _ => {}
    }
    if !returns.is_empty() || status == "CANCELLED" {
        payment["cancellations"] = returns.into_iter().map(|(_, it)| it).collect();
    }
    payment
}

fn disputes(order: &Order) -> Value {
    let all = order.chargebacks.iter().map(|one| {
        let status = if one.won_at.or(one.lost_at).is_some() { "RESOLVED" } else { "UNRESOLVED" };
        json!({ "status": status, "reason": "Not recognised", "createdAt": one.opened_at })
    });
    all.collect()
}

pub(super) fn cancellation(order: &Order, refund: &Refund) -> Value {
    let reason = refund.extra["reason"].as_str();
    let mut cancellation = json!({
        "id": refund.number,
        "status": match refund.state {
            OrderState::Succeeded => "SUCCEEDED",
            OrderState::Failed => "FAILED",
            _ => "REQUESTED",
        },
        "totalAmount": units(refund.amount, &order.currency),
        "taxFreeAmount": 0,
        "vatAmount": 0,
        "reason": reason.unwrap_or("Made at PortOne"),
        "requestedAt": refund.created_at,
        "trigger": reason.map_or("CONSOLE", |_| "API"),
    });
    if refund.state == OrderState::Succeeded {
        cancellation["cancelledAt"] = json!(refund.changed_at.unwrap_or(refund.created_at));
    }
    cancellation
}

/// Its refunds and lost disputes, as cancellations, in the order of their last changes.
fn returns(order: &Order) -> Vec<(Timestamp, Value)> {
    let refunds = order.refunds.iter();
    let refunds =
        refunds.map(|it| (it.changed_at.unwrap_or(it.created_at), cancellation(order, it)));
    let lost = order.chargebacks.iter().filter_map(|one| {
        let (number, created_at) = (one.number.clone(), one.lost_at?);
        let mut lost =
            cancellation(order, &Refund { number, created_at, ..Refund::new(one.amount) });
        lost["trigger"] = json!("CHARGEBACK");
        Some((created_at, lost))
    });
    let mut all: Vec<_> = refunds.chain(lost).collect();
    all.sort_by_key(|(at, _)| *at);
    all
}

/// One for the payment, and one for each cancellation that stands.
pub(super) fn events(order: &Order) -> Vec<(Timestamp, Value)> {
    let Some(paid_at) = paid_at(order) else { return Vec::new() };
    let amounts = amounts(order);
    let event = |kind: &str, id: &Value, at: Timestamp, units: Value| {
        let mut event = common(order);
        event["type"] = json!(kind);
        event["id"] = id.clone();
        event["paymentId"] = json!(order.order_id);
        event["createdAt"] = json!(at);
        event["totalAmount"] = amounts.clone();
        event["eventAmount"] = units;
        event
    };
    let mut paid = event("PAID", &json!(order.provider_ref), paid_at, amounts["paid"].clone());
    paid["disputes"] = disputes(order);
    let (mut events, mut left) = (vec![(paid_at, paid)], amounts["total"].as_i64().unwrap_or(0));
    for (at, made) in returns(order).into_iter().filter(|(_, it)| it["status"] == "SUCCEEDED") {
        let units = made["totalAmount"].as_i64().unwrap_or(0);
        left -= units;
        let kind = if left > 0 { "PARTIAL_CANCELLED" } else { "CANCELLED" };
        let mut event = event(kind, &made["id"], at, json!(-units));
        event["cancellation"] = made;
        events.push((at, event));
    }
    events
}
