//! Payouts.

use super::gate::{Answer, Refusal, Request, time};
use crate::model::amount::show;
use crate::model::records::{Direction, OrderState};
use crate::stand_in::{Account, Decimal, Order, json};

fn status(order: &Order) -> &'static str {
    match order.state {
        OrderState::Succeeded => "SUCCESS",
        OrderState::Failed => "FAIL",
        OrderState::Cancelled => "CLOSED",
        OrderState::Reversed => "REFUND",
        _ => "DEALING",
    }
}

fn number(request: &Request) -> Answer<&str> {
    if !request.has_certificates() {
        return Err(Refusal::gateway("isv.missing-app-cert-sn"));
    }
    if request.text("product_code")? != "TRANS_ACCOUNT_NO_PWD"
        || request.text("biz_scene")? != "DIRECT_TRANSFER"
    {
        return Err(Refusal::business("PRODUCT_NOT_SIGN"));
    }
    request.number("out_biz_no")
}

pub(super) fn create(account: &mut Account<'_>, request: &Request) -> Answer {
    let (id, amount) = (number(request)?, request.amount("trans_amount")?);
    let payee = &request.content["payee_info"];
    let is_whole = match payee["identity_type"].as_str() {
        Some("ALIPAY_LOGON_ID") => payee["name"].is_string(),
        kind => matches!(kind, Some("ALIPAY_USER_ID" | "ALIPAY_OPEN_ID")),
    };
    let mut asked = Order::new(Direction::Payout, id, amount, "CNY");
    asked.account = payee["identity"].as_str().map(str::to_owned);
    if !is_whole || asked.account.is_none() || amount < Decimal::new(10, 2) {
        return Err(Refusal::business("INVALID_PARAMETER"));
    }
    let order = match account.order(Direction::Payout, id) {
        Some(order) if (order.amount, &order.account) == (amount, &asked.account) => order,
        Some(_) => return Err(Refusal::business("PAYMENT_INFO_INCONSISTENCY")),
        None if account.can_afford(&asked) => account.open(asked)?,
        None => return Err(Refusal::business("PAYER_BALANCE_NOT_ENOUGH")),
    };
    Ok(json!({
        "out_biz_no": id,
        "order_id": order.provider_ref,
        "status": status(&order),
        "trans_date": time(order.created_at),
    }))
}

pub(super) fn query(account: &Account<'_>, request: &Request) -> Answer {
    let order = account.order(Direction::Payout, number(request)?);
    let order = order.ok_or_else(|| Refusal::business("ORDER_NOT_EXIST"))?;
    let is_paid = order.state == OrderState::Succeeded;
    Ok(json!({
        "out_biz_no": order.order_id,
        "order_id": order.provider_ref,
        "status": status(&order),
        "trans_amount": is_paid.then(|| show(order.amount)),
        "pay_date": order.entered(&[OrderState::Succeeded]).map(time),
        "fail_reason": order.last_failure.as_ref().filter(|_| !is_paid),
    }))
}
