//! Which events a change causes, and each as it is signed and sent.

use serde_json::{Value, json};

use super::payment::Payment;
use crate::credentials::CARDS_WEBHOOK_SECRET;
use crate::model::callback::SignedCallback;
use crate::model::records::OrderState::*;
use crate::model::returns::Refund;
use crate::signing::hmac_hex;
use crate::stand_in::{Event, Order, Topic};

pub(super) const API_VERSION: &str = "2026-05-27.dahlia";
/// The kind of a callback that claims, in live mode, that a test payment was paid.
pub(super) const OTHER_MODE: &str = "other_mode";

/// The types of the events, with the one that says most first.
fn types(event: &Event) -> Vec<&'static str> {
    let order = &event.order;
    let types: &[&str] = match (&event.topic, order.state) {
        (Topic::Other { kind, .. }, _) => &[kind],
        (Topic::Refund { number, .. }, _) => match refund(order, number) {
            Some(Refund { state: Failed, .. }) => &["refund.failed", "refund.updated"],
            Some(Refund { changed_at: Some(_), .. }) => &["refund.updated"],
            _ => &["refund.created", "charge.refunded"],
        },
        (Topic::Ruling(_), _)
            if order.chargebacks.last().is_some_and(|last| last.lost_at.is_none()) =>
        {
            &["charge.dispute.closed", "charge.dispute.funds_reinstated"]
        }
        (Topic::Ruling(_), _) => &["charge.dispute.closed"],
        (_, Disputed) => &["charge.dispute.created", "charge.dispute.funds_withdrawn"],
        (_, Reversed) => &["charge.dispute.closed", "charge.dispute.funds_withdrawn"],
        _ => return session_type(order).into_iter().chain(intent_types(order).to_vec()).collect(),
    };
    types.to_vec()
}

fn session_type(order: &Order) -> Option<&'static str> {
    let payment = Some(Payment(order)).filter(|payment| payment.has_session())?;
    Some(match order.state {
        Succeeded if order.manual_capture => return None,
        Succeeded if payment.is_delayed() => "checkout.session.async_payment_succeeded",
        Failed if payment.is_delayed() => "checkout.session.async_payment_failed",
        Succeeded | Authorized | ClaimedPaid | Releasing => "checkout.session.completed",
        Expired | Cancelled if !payment.is_complete() => "checkout.session.expired",
        _ => return None,
    })
}

fn intent_types(order: &Order) -> &'static [&'static str] {
    match order.state {
        _ if Payment(order).intent_made_at().is_none() => &[],
        ClaimedPaid | Releasing => &["payment_intent.processing"],
        Authorized => &["payment_intent.amount_capturable_updated", "charge.succeeded"],
        Succeeded if order.manual_capture => &["payment_intent.succeeded", "charge.captured"],
        Succeeded => &["payment_intent.succeeded", "charge.succeeded"],
        Failed => &["payment_intent.payment_failed", "charge.failed"],
        Expired | Cancelled => &["payment_intent.canceled"],
        Pending | Disputed | Reversed => &[],
    }
}

fn refund<'a>(order: &'a Order, number: &str) -> Option<&'a Refund> {
    order.refunds.iter().find(|refund| refund.number == number)
}

/// The provider's number for the refund that an event is about.
fn refund_number(event: &Event) -> Option<&str> {
    match &event.topic {
        Topic::Refund { number, .. } => Some(number),
        Topic::Other { data, .. } => data.as_str(),
        _ => None,
    }
}

pub(super) fn companions(event: &Event) -> Vec<(&'static str, Value)> {
    types(event).into_iter().skip(1).map(|kind| (kind, refund_number(event).into())).collect()
}

/// While there is a `second_secret`, both secrets sign.
pub(super) fn write(event: &Event, second_secret: Option<&str>) -> Option<SignedCallback> {
    let body = match event.topic {
        _ if !event.order.is_payment() => return None,
        _ if event.order.extra.is_null() => body(&as_if_made_by_api(event))?,
        Topic::Other { kind: OTHER_MODE, .. } => live_claim(event)?,
        _ => body(event)?,
    };
    let (body, time) = (format!("{body:#}"), event.sent_at.as_second().to_string());
    let sign = |secret| hmac_hex(secret, &[time.as_bytes(), b".", body.as_bytes()]);
    let secrets = second_secret.into_iter().chain([CARDS_WEBHOOK_SECRET]);
    let v1: Vec<_> = secrets.map(|secret| format!("v1={}", sign(event.secret(secret)))).collect();
    // A test event also has a `v0`, which no secret of the merchant's verifies.
    let header = format!("t={time},{},v0={}", v1.join(","), sign("v0"));
    let callback = SignedCallback::new(body).with_header("stripe-signature", header);
    Some(callback.with_header("content-type", "application/json; charset=utf-8"))
}

fn body(event: &Event) -> Option<Value> {
    let (payment, kind) = (Payment(&event.order), *types(event).first()?);
    let object = match kind.rsplit_once('.')?.0 {
        "checkout.session" => payment.session(),
        "payment_intent" => payment.intent(),
        "charge" => payment.charge()?,
        "charge.dispute" => payment.dispute(event.order.chargebacks.last()?),
        _ => payment.refund(refund(&event.order, refund_number(event)?)?),
    };
    Some(json!({
        "id": format!("evt_{}", event.id),
        "object": "event",
        "api_version": API_VERSION,
        "created": event.happened_at.as_second(),
        "data": { "object": object },
        "livemode": false,
        "pending_webhooks": 1,
        "request": { "id": null, "idempotency_key": null },
        "type": kind,
    }))
}

/// The event of the order's success, in which only `livemode` is wrong.
fn live_claim(event: &Event) -> Option<Value> {
    let mut event = event.clone();
    event.topic = Topic::State;
    event.order.enter(Succeeded, event.order.amount, event.happened_at);
    let mut body = body(&event)?;
    body["livemode"] = true.into();
    body["data"]["object"]["livemode"] = true.into();
    Some(body)
}

/// Fills in a callback that is made with no server, as for a payment made through the API.
fn as_if_made_by_api(event: &Event) -> Event {
    let mut event = event.clone();
    let order = &mut event.order;
    let metadata = json!({ "order_id": order.order_id });
    order.extra = json!({
        "capture_method": "automatic_async",
        "metadata": metadata,
        "payment_method_types": ["card"],
        "session": { "client_reference_id": order.order_id, "metadata": metadata },
    });
    if order.state == Failed {
        // Only a delayed payment fails for good.
        order.history.insert(0, (ClaimedPaid, order.created_at, Default::default()));
    }
    if let Topic::Refund { number, amount } = &event.topic {
        order.refunds.push(Refund { number: number.clone(), ..Refund::new(*amount) });
    }
    event
}
