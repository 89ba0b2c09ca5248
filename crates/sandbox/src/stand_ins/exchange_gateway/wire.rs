//! An order, as replies and callbacks describe it.

use jiff::Timestamp;
use jiff::tz::Offset;
use serde_json::{Value, json};

use crate::model::amount;
use crate::model::callback::SignedCallback;
use crate::model::records::OrderState;
use crate::model::step::Ruling;
use crate::stand_in::{Event, Order, Topic};

pub(super) const PLACES: u32 = 2;

pub(super) fn describe(order: &Order, newer: bool) -> Value {
    let status = match order.state {
        OrderState::Pending => 1,
        OrderState::ClaimedPaid => 2,
        OrderState::Succeeded => 3,
        OrderState::Failed => 4,
        OrderState::Cancelled | OrderState::Expired | OrderState::Reversed => 5,
        OrderState::Disputed => 6,
        OrderState::Releasing | OrderState::Authorized => 7,
    };
    let fee = amount::fee(order.amount, PLACES).normalize().to_string();
    let settlement = if newer && status != 3 {
        json!({})
    } else {
        json!({ "m_fee": fee, "m_rate": "1", "m_amount_fee": fee, "m_service_fee": "0" })
    };
    let completed_at = order.finished_at.filter(|_| status == 3).map(china_time);
    json!({
        "orderno": order.provider_ref,
        "out_orderno": (newer || !order.is_payment()).then_some(&order.order_id),
        "business": business(order),
        "cancel_reason": order.last_failure.as_deref().filter(|_| matches!(status, 4 | 5)).unwrap_or_default(),
        "status": status,
        "settlement": settlement,
        "expire_at": china_time(order.expires_at),
        "release_at": null,
        "completed_at": completed_at,
        "paid_at": completed_at,
        "created_at": china_time(order.created_at),
    })
}

pub(super) fn callback(event: &Event, newer: bool) -> Option<SignedCallback> {
    let Event { topic, order, .. } = event;
    let kind = match (topic, order.state) {
        (Topic::Ruling(_), _) => "DISPUTE_RESULT",
        (Topic::Refund { .. } | Topic::Other { .. }, _) | (_, OrderState::Disputed) => {
            return None;
        }
        (_, OrderState::Pending) => "PENDING",
        (_, OrderState::ClaimedPaid) => "PAID",
        (_, OrderState::Releasing) => "RELEASING",
        (_, OrderState::Succeeded) => "COMPLETED",
        _ => "CANCEL",
    };
    let mut body = json!({
        "type": format!("ORDER_CALLBACK_{kind}"),
        "orderno": order.provider_ref,
        "out_orderno": order.order_id,
        "attach_params": order.extra.as_str().unwrap_or_default(),
    });
    if newer {
        body["business"] = business(order).into();
        body["adno"] = format!("AD{}", ad_id(order)).into();
    } else {
        body["business"] = business(order).to_string().into();
        body["ad_id"] = ad_id(order).into();
    }
    if let Topic::Ruling(ruling) = topic {
        body["dispute_result_action"] = json!(match ruling {
            Ruling::Dismiss => 1,
            Ruling::Cancel => 2,
            Ruling::Complete => 3,
        });
    }
    Some(SignedCallback::new(body.to_string()))
}

fn business(order: &Order) -> u8 {
    if order.is_payment() { 3 } else { 4 }
}

/// Past 32 bits, to catch a client that keeps ids in too small an integer.
pub(super) fn ad_id(order: &Order) -> u64 {
    (1 << 32) + order.serial as u64
}

fn china_time(time: Timestamp) -> String {
    format!("{:.3}", time.display_with_offset(Offset::constant(8)))
}
