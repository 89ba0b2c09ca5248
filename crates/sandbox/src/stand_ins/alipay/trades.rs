//! Payments and their refunds.

use super::gate::{Answer, Refusal, Request, read_time, time};
use crate::model::amount::show;
use crate::model::records::{Direction, OrderState};
use crate::model::returns::Refund;
use crate::stand_in::{Account, Decimal, Order, Step, Timestamp, Value, json};

/// Alipay has no failed payment, since the payer can try again, and no reversed one.
pub(super) fn status(order: &Order) -> &'static str {
    match order.state {
        OrderState::Succeeded if order.refunded < order.paid => "TRADE_SUCCESS",
        OrderState::Pending | OrderState::Failed => "WAIT_BUYER_PAY",
        _ => "TRADE_CLOSED",
    }
}

pub(super) fn paid_at(order: &Order) -> Option<Timestamp> {
    order.entered(&[OrderState::Succeeded])
}

/// What the payer paid and the merchant received: the order less its coupon.
pub(super) fn cash(order: &Order) -> Decimal {
    let coupon = order.extra["coupon"].as_str().and_then(|coupon| coupon.parse().ok());
    paid_at(order).map_or(Decimal::ZERO, |_| order.amount - coupon.unwrap_or(Decimal::ZERO))
}

/// A refund that was made in the dashboard has a number that Alipay chose.
pub(super) fn request_no(refund: &Refund) -> &str {
    refund.refund_id.as_ref().unwrap_or(&refund.number)
}

fn ids(order: &Order) -> Value {
    json!({ "out_trade_no": order.order_id, "trade_no": order.provider_ref })
}

pub(super) fn create(account: &mut Account<'_>, request: &Request, method: &str) -> Answer {
    let (id, amount) = (request.number("out_trade_no")?, request.amount("total_amount")?);
    let subject = Some(request.text("subject")?).filter(|it| !it.contains(['/', '=', '&']));
    let subject = subject.ok_or_else(|| Refusal::parameter("subject"))?;
    let is_ahead = |text| read_time(text).is_some_and(|expiry| expiry > account.now());
    if !request.text("time_expire").ok().is_none_or(is_ahead) {
        return Err(Refusal::parameter("time_expire"));
    }
    let order = match account.order(Direction::Payment, id) {
        Some(order) => match status(&order) {
            "TRADE_SUCCESS" => return Err(Refusal::business("ACQ.TRADE_HAS_SUCCESS")),
            "TRADE_CLOSED" => return Err(Refusal::business("ACQ.TRADE_HAS_CLOSE")),
            _ if order.amount != amount => {
                return Err(Refusal::business("ACQ.CONTEXT_INCONSISTENT"));
            }
            _ => order,
        },
        None => {
            let mut order = Order::new(Direction::Payment, id, amount, "CNY");
            (order.method, order.subject) = (Some(method.into()), Some(subject.into()));
            order.notify_url = request.parameters.get("notify_url").cloned();
            order.return_url = request.parameters.get("return_url").cloned();
            order.extra = json!({ "scanned": method != "qr" });
            account.open(order)?
        }
    };
    Ok(json!({ "out_trade_no": id, "qr_code": order.link }))
}

/// A QR code that nobody has scanned is no trade.
fn find(account: &Account<'_>, request: &Request) -> Answer<Order> {
    let order = match request.text("trade_no") {
        Ok(trade_no) => account.order_by_ref(trade_no).filter(Order::is_payment),
        Err(_) => account.order(Direction::Payment, request.text("out_trade_no")?),
    };
    let is_trade = |order: &Order| {
        order.extra["scanned"] == true
            || !matches!(order.state, OrderState::Pending | OrderState::Expired)
    };
    order.filter(is_trade).ok_or_else(|| Refusal::business("ACQ.TRADE_NOT_EXIST"))
}

pub(super) fn query(account: &Account<'_>, request: &Request) -> Answer {
    let order = find(account, request)?;
    Ok(json!({
        "out_trade_no": order.order_id,
        "trade_no": order.provider_ref,
        "trade_status": status(&order),
        "total_amount": show(order.amount),
        "buyer_pay_amount": show(cash(&order)),
        "receipt_amount": show(cash(&order)),
        "send_pay_date": paid_at(&order).map(time),
    }))
}

pub(super) fn close(account: &mut Account<'_>, request: &Request) -> Answer {
    let order = find(account, request)?;
    if status(&order) != "WAIT_BUYER_PAY" {
        return Err(Refusal::business("ACQ.TRADE_STATUS_ERROR"));
    }
    Ok(ids(&account.step(&order, Step::Cancel)?))
}

pub(super) fn refund(account: &mut Account<'_>, request: &Request) -> Answer {
    let (order, amount) = (find(account, request)?, request.amount("refund_amount")?);
    let number = match request.text("out_request_no") {
        Ok(_) => request.number("out_request_no")?,
        Err(_) => &order.order_id,
    };
    let earlier = order.refunds.iter().find(|refund| request_no(refund) == number);
    let (change, total, at) = match (earlier, status(&order)) {
        (Some(earlier), _) if earlier.amount == amount => ("N", order.refunded, earlier.created_at),
        (Some(_), _) => return Err(Refusal::business("ACQ.DISCORDANT_REPEAT_REQUEST")),
        (None, "TRADE_CLOSED") => return Err(Refusal::business("ACQ.TRADE_HAS_CLOSE")),
        (None, "WAIT_BUYER_PAY") => return Err(Refusal::business("ACQ.TRADE_STATUS_ERROR")),
        (None, _) if amount > order.refundable() => {
            return Err(Refusal::business("ACQ.REFUND_AMT_NOT_EQUAL_TOTAL"));
        }
        (None, _) => {
            let refund = Refund { refund_id: Some(number.to_owned()), ..Refund::new(amount) };
            account.open_refund(&order, refund)?;
            ("Y", order.refunded + amount, account.now())
        }
    };
    let mut reply = ids(&order);
    (reply["fund_change"], reply["refund_fee"]) = (change.into(), show(total).into());
    reply["gmt_refund_pay"] = time(at).into();
    Ok(reply)
}

pub(super) fn query_refund(account: &Account<'_>, request: &Request) -> Answer {
    let (order, number) = (find(account, request)?, request.text("out_request_no")?);
    let Some(refund) = order.refunds.iter().find(|refund| request_no(refund) == number) else {
        return Ok(json!({}));
    };
    Ok(json!({
        "out_trade_no": order.order_id,
        "trade_no": order.provider_ref,
        "out_request_no": number,
        "refund_status": "REFUND_SUCCESS",
        "refund_amount": show(refund.amount),
        "total_amount": show(order.amount),
        "gmt_refund_pay": time(refund.created_at),
    }))
}
