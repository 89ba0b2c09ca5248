//! Making, finding and closing a payment.

use super::wire::{self, APPID, Answer, MCHID, Refusal, fen, require};
use crate::error::{Error, Result};
use crate::fields::Fields;
use crate::model::records::{Direction, OrderState};
use crate::stand_in::{Account, Call, Decimal, Order, Reply, Step, Timestamp, Value, json};

const FIELDS: &str = "appid mchid description out_trade_no notify_url amount time_expire attach \
                      goods_tag detail scene_info settle_info support_fapiao payer";

pub(super) const OPENID: &str = "oSandboxPayer000000000000001";

/// `kind` is the end of the path: `native`, `h5`, `app` or `jsapi`.
pub(super) fn create(account: &mut Account<'_>, call: &Call, kind: &str) -> Answer {
    let order = read(call, kind)?;
    let order = match account.order(Direction::Payment, &order.order_id) {
        None => account.open(order)?,
        Some(first) if is_paid(&first) => return Err(already_paid()),
        Some(first) if state(&first) == "CLOSED" => {
            return Err(Refusal::new(400, "ORDER_CLOSED", "The order is closed."));
        }
        Some(first) if ["kind", "body"].iter().all(|it| first.extra[it] == order.extra[it]) => {
            first
        }
        Some(_) => return Err(Refusal::rule("The number was sent before with other fields.")),
    };
    let (link, prepay_id) = (order.link.unwrap_or_default(), account.next_number("wx"));
    let reply = match kind {
        "native" => json!({ "code_url": link }),
        "h5" => json!({ "h5_url": format!("{link}?prepay_id={prepay_id}") }),
        _ => json!({ "prepay_id": prepay_id }),
    };
    Ok(Reply::json(200, &reply))
}

fn read(call: &Call, kind: &str) -> Answer<Order> {
    let parsed = wire::body(call, FIELDS)?;
    let body = Fields(&parsed);
    wire::check_mchid(body.optional_text("mchid")?)?;
    if !body.text("appid")?.starts_with("wx") {
        return Err(Refusal::new(400, "APPID_MCHID_NOT_MATCH", "The appid is not the merchant's."));
    }
    let (description, url) = (body.text("description")?, body.text("notify_url")?);
    require(description.chars().count() <= 127, "description", "is too long")?;
    require(!url.contains('?'), "notify_url", "must have no query")?;
    require(
        body.optional_text("attach")?.is_none_or(|it| it.len() <= 128),
        "attach",
        "is too long",
    )?;
    let is_time = |text: &str| !text.contains('.') && text.parse::<Timestamp>().is_ok();
    let is_time = body.optional_text("time_expire")?.is_none_or(is_time);
    require(is_time, "time_expire", "must be RFC 3339, in whole seconds")?;
    if kind == "h5" {
        body.object("scene_info")?.text("payer_client_ip")?;
        body.object("scene_info")?.object("h5_info")?.text("type")?;
    } else if kind == "jsapi" {
        body.object("payer")?.text("openid")?;
    }
    let id = wire::number(body, "out_trade_no", 6..=32, "_-|*")?;
    let mut order = Order::new(Direction::Payment, id, wire::yuan(body, "total")?, "CNY");
    order.method = Some(kind.replace("native", "qr"));
    (order.subject, order.notify_url) = (Some(description.to_owned()), Some(url.to_owned()));
    order.extra = json!({ "kind": kind, "body": parsed });
    Ok(order)
}

pub(super) fn find(account: &Account<'_>, call: &Call, id: &str, is_merchants: bool) -> Answer {
    wire::check_mchid(call.query().get("mchid").map(String::as_str))?;
    let order = match is_merchants {
        true => account.order(Direction::Payment, id),
        false => account.order_by_ref(id).filter(is_paid),
    };
    let order = order.ok_or_else(missing)?;
    let mut told = if is_paid(&order) { paid(&order) } else { unpaid(&order) };
    told["trade_state"] = state(&order).into();
    Ok(Reply::json(200, &told))
}

pub(super) fn close(account: &mut Account<'_>, call: &Call, id: &str) -> Answer {
    wire::check_mchid(Fields(&wire::body(call, "mchid")?).optional_text("mchid")?)?;
    let order = account.order(Direction::Payment, id).ok_or_else(missing)?;
    if is_paid(&order) {
        return Err(already_paid());
    }
    if state(&order) != "CLOSED" {
        account.step(&order, Step::Cancel)?;
    }
    Ok(Reply::new(204, "application/json", ""))
}

fn missing() -> Refusal {
    Refusal::new(404, "ORDER_NOT_EXIST", "There is no such order.")
}

fn already_paid() -> Refusal {
    Refusal::new(400, "ORDER_PAID", "The order is paid.")
}

/// Whether it ever was.
pub(super) fn is_paid(order: &Order) -> bool {
    matches!(order.state, OrderState::Succeeded | OrderState::Reversed)
}

fn state(order: &Order) -> &'static str {
    match order.state {
        OrderState::Succeeded if order.refunds.is_empty() => "SUCCESS",
        OrderState::Succeeded => "REFUND",
        OrderState::Reversed => "REVOKED",
        OrderState::Cancelled | OrderState::Expired => "CLOSED",
        _ => "NOTPAY",
    }
}

pub(super) fn appid(order: &Order) -> &str {
    order.extra["body"]["appid"].as_str().unwrap_or(APPID)
}

pub(super) fn trade_type(order: &Order) -> String {
    order.extra["kind"].as_str().unwrap_or("native").replace("h5", "mweb").to_uppercase()
}

fn unpaid(order: &Order) -> Value {
    json!({
        "appid": appid(order),
        "mchid": MCHID,
        "out_trade_no": order.order_id,
        "trade_state_desc": if state(order) == "CLOSED" { "订单已关闭" } else { "订单未支付" },
        "amount": { "total": fen(order.amount), "payer_currency": "CNY" },
    })
}

/// The transaction as it was when it was paid.
pub(super) fn paid(order: &Order) -> Value {
    let (body, total) = (&order.extra["body"], fen(order.amount));
    let payer_total = total - fen(coupon(order));
    json!({
        "appid": appid(order),
        "mchid": MCHID,
        "out_trade_no": order.order_id,
        "transaction_id": order.provider_ref,
        "trade_type": trade_type(order),
        "trade_state": "SUCCESS",
        "trade_state_desc": "支付成功",
        "bank_type": "OTHERS",
        "attach": body["attach"].as_str().unwrap_or_default(),
        "success_time": order.entered(&[OrderState::Succeeded]).map(wire::time),
        "payer": { "openid": body["payer"]["openid"].as_str().unwrap_or(OPENID) },
        "amount": {
            "total": total,
            "payer_total": payer_total,
            "currency": "CNY",
            "payer_currency": "CNY",
        },
    })
}

pub(super) fn coupon(order: &Order) -> Decimal {
    Decimal::new(order.extra["coupon"].as_i64().unwrap_or_default(), 2)
}

/// The payer will pay this much of the order with a coupon.
pub(super) fn use_coupon(account: &mut Account<'_>, order: &Order, amount: Decimal) -> Result<()> {
    if state(order) != "NOTPAY" || amount > order.amount {
        return Err(Error::invalid("a coupon is for an unpaid order, and for at most its amount"));
    }
    account.remember(order, "coupon", fen(amount).into())
}
