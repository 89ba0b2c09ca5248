//! What each endpoint does.

use jiff::SignedDuration;

use super::objects;
use crate::credentials::KOREA_CHANNEL_KEY;
use crate::error::Error;
use crate::model::amount;
use crate::model::records::{Direction, OrderState};
use crate::model::returns::Refund;
use crate::stand_in::{Account, Decimal, Order, Reply, Step, Timestamp, Value, json};

pub(super) type Answer<T = Value> = Result<T, Box<Reply>>;

pub(super) fn refusal(status: u16, kind: &str, message: &str) -> Box<Reply> {
    Reply::json(status, &json!({ "type": kind, "message": message })).into()
}

pub(super) fn invalid(message: &str) -> Box<Reply> {
    refusal(400, "INVALID_REQUEST", message)
}

fn refused(error: Error) -> Box<Reply> {
    invalid(&error.to_string())
}

fn text<'a>(body: &'a Value, path: &str) -> Answer<&'a str> {
    let text = body.pointer(path).and_then(Value::as_str).filter(|text| !text.is_empty());
    text.ok_or_else(|| invalid(&format!("{path} must be text.")))
}

fn money(body: &Value, path: &str, currency: &str) -> Answer<Decimal> {
    let units = body.pointer(path).and_then(Value::as_i64).filter(|&units| units > 0);
    let units = units.ok_or_else(|| invalid(&format!("{path} must be a positive integer.")))?;
    Ok(Decimal::new(units, objects::places(currency)).normalize())
}

/// A payment exists once its window has been opened, or its account issued.
pub(super) fn find(account: &Account<'_>, id: &str) -> Answer<Order> {
    let order = account.order(Direction::Payment, id);
    let order = order.filter(|order| !order.history.is_empty() || !order.extra.is_null());
    order.ok_or_else(|| refusal(404, "PAYMENT_NOT_FOUND", "There is no such payment."))
}

fn new_order(account: &Account<'_>, id: &str, body: &Value, total: &str) -> Answer<Order> {
    if account.order(Direction::Payment, id).is_some_and(|old| objects::paid_at(&old).is_some()) {
        return Err(refusal(409, "ALREADY_PAID", "The payment has been paid."));
    }
    let currency = amount::parse_currency(text(body, "/currency")?).map_err(refused)?;
    Ok(Order::new(Direction::Payment, id, money(body, total, &currency)?, &currency))
}

/// Other terms under an unpaid id make a newer order, which takes the older one's place.
pub(super) fn pre_register(account: &mut Account<'_>, id: &str, body: &Value) -> Answer {
    let order = new_order(account, id, body, "/totalAmount")?;
    let old = account.order(Direction::Payment, id);
    if old.is_none_or(|old| (old.amount, &old.currency) != (order.amount, &order.currency)) {
        account.open(order).map_err(refused)?;
    }
    Ok(json!({}))
}

/// Each call issues another account.
pub(super) fn issue(account: &mut Account<'_>, id: &str, body: &Value) -> Answer {
    if text(body, "/channelKey")? != KOREA_CHANNEL_KEY {
        return Err(refusal(404, "CHANNEL_NOT_FOUND", "There is no such channel."));
    }
    let (mut order, now) = (new_order(account, id, body, "/amount/total")?, account.now());
    let terms = &body["method"]["virtualAccount"];
    text(terms, "/option/type")?;
    let hours = terms["expiry"]["validHours"].as_i64().filter(|it| (1..=100_000).contains(it));
    let due = terms["expiry"]["dueDate"].as_str().and_then(|text| text.parse().ok());
    let expiry: Option<Timestamp> = hours.map(|it| now + SignedDuration::from_hours(it)).or(due);
    order.method = Some("virtual-account".to_owned());
    order.subject = Some(text(body, "/orderName")?.to_owned());
    order.extra["account"] = json!({
        "type": "PaymentMethodVirtualAccount",
        "bank": text(terms, "/bank")?,
        "accountNumber": account.next_number("00"),
        "remitteeName": "Sandbox Shop",
        "expiredAt": expiry.ok_or_else(|| invalid("The expiry needs validHours or dueDate."))?,
    });
    let order = account.open(order).map_err(refused)?;
    account.announce(&order).map_err(refused)?;
    Ok(json!({ "payment": { "pgTxId": order.provider_ref, "paidAt": now } }))
}

pub(super) fn refund(account: &mut Account<'_>, id: &str, body: &Value, waits: bool) -> Answer {
    let (order, reason) = (find(account, id)?, text(body, "/reason")?);
    let left = order.refundable();
    let amount =
        body.get("amount").map_or(Ok(left), |_| money(body, "/amount", &order.currency))?;
    let believed = body["currentCancellableAmount"].as_i64();
    let obstacle = match order.state {
        OrderState::Succeeded if left.is_zero() => Some("PAYMENT_ALREADY_CANCELLED"),
        OrderState::Succeeded
            if believed.is_some_and(|units| units != objects::units(left, &order.currency)) =>
        {
            Some("CANCELLABLE_AMOUNT_CONSISTENCY_BROKEN")
        }
        OrderState::Succeeded if amount > left => Some("CANCEL_AMOUNT_EXCEEDS_CANCELLABLE_AMOUNT"),
        OrderState::Succeeded => None,
        _ => Some("PAYMENT_NOT_PAID"),
    };
    if let Some(kind) = obstacle {
        return Err(refusal(409, kind, "The payment cannot be cancelled for that amount."));
    }
    let is_deposit = order.extra.get("account").is_some();
    for field in ["bank", "number", "holderName"].into_iter().filter(|_| is_deposit) {
        text(body, &format!("/refundAccount/{field}"))?;
    }
    let marked = reason.strip_prefix("[refund:").and_then(|rest| rest.split_once(']'));
    let refund = Refund {
        refund_id: marked.map(|(id, _)| id.to_owned()),
        state: if waits || is_deposit { OrderState::Pending } else { OrderState::Succeeded },
        extra: json!({ "reason": reason }),
        ..Refund::new(amount)
    };
    account.open_refund(&order, refund).map_err(refused)?;
    let order = find(account, id)?;
    Ok(json!({ "cancellation": order.refunds.last().map(|it| objects::cancellation(&order, it)) }))
}

pub(super) fn close(account: &mut Account<'_>, id: &str) -> Answer {
    let order = find(account, id)?;
    if order.state != OrderState::Pending || order.extra.get("account").is_none() {
        return Err(refusal(409, "PAYMENT_NOT_WAITING_FOR_DEPOSIT", "No deposit is awaited."));
    }
    Ok(json!({ "closedAt": account.step(&order, Step::Cancel).map_err(refused)?.finished_at }))
}

/// Oldest first, with both ends of the period. A cursor is an event's id.
pub(super) fn events(account: &Account<'_>, body: &Value) -> Answer {
    let time = |name: &str, default: Timestamp| match body[name].as_str() {
        Some(text) => text.parse().map_err(|_| invalid(&format!("{name} must be a time."))),
        None => Ok(default),
    };
    let until = time("until", account.now())?;
    let earliest = until.checked_sub(SignedDuration::from_hours(90 * 24)).unwrap_or(until);
    let period = time("from", earliest)?..=until;
    let size = body["size"].as_u64().unwrap_or(10);
    if !(1..=1000).contains(&size) {
        return Err(invalid("size must be from 1 to 1000."));
    }
    let all = account.orders().flat_map(objects::events);
    let mut all: Vec<_> = all.filter(|(at, _)| period.contains(at)).collect();
    all.sort_by_key(|(at, _)| *at);
    let mut rest = all.into_iter().map(|(_, event)| event);
    if let Some(cursor) = body["cursor"].as_str() {
        rest.find(|event| event["id"] == cursor)
            .ok_or_else(|| invalid("The cursor is unknown."))?;
    }
    let rows = rest.take(size as usize).map(|it| json!({ "cursor": it["id"], "paymentEvent": it }));
    Ok(json!({ "items": rows.collect::<Vec<_>>() }))
}
