//! Making and finding a refund, and the news of one.

use super::payments::coupon;
use super::wire::{self, Answer, MCHID, Refusal, fen, require};
use crate::error::{Error, Result};
use crate::fields::Fields;
use crate::model::records::{Direction, OrderState};
use crate::model::returns::Refund;
use crate::stand_in::{Account, Call, Decimal, Event, Order, Reply, Topic, Value, json};

const FIELDS: &str =
    "transaction_id out_trade_no out_refund_no reason notify_url funds_account amount goods_detail";
const MOST_PARTS: usize = 50;

/// A new refund starts in `state`.
pub(super) fn create(account: &mut Account<'_>, call: &Call, state: OrderState) -> Answer {
    let parsed = wire::body(call, FIELDS)?;
    let body = Fields(&parsed);
    let id = wire::number(body, "out_refund_no", 1..=64, "_-|*@")?;
    let (amount, total) = (wire::yuan(body, "refund")?, wire::yuan(body, "total")?);
    body.object("amount")?.text("currency")?;
    require(
        body.optional_text("reason")?.is_none_or(|it| it.len() <= 80),
        "reason",
        "is too long",
    )?;
    let order = match body.optional_text("transaction_id")? {
        Some(id) => account.order_by_ref(id),
        None => account.order(Direction::Payment, body.text("out_trade_no")?),
    };
    let order = order.filter(|order| order.state == OrderState::Succeeded);
    let order = order.ok_or_else(|| missing("There is no such paid order."))?;
    let fault = match named(account, id) {
        _ if total != order.amount => "The total is not the order's amount.",
        Some((of, first)) if of.serial != order.serial || first.amount != amount => {
            "The number was sent before with other fields."
        }
        Some(_) => return find(account, id),
        None if amount > order.refundable() => "That is more than remains of the order.",
        None if order.refunds.len() >= MOST_PARTS => "The order has too many refunds.",
        None if !account.balances().any(|(_, balance)| balance.available >= amount) => {
            return Err(Refusal::new(403, "NOT_ENOUGH", "The balance is too low."));
        }
        None => {
            let refund = Refund { refund_id: Some(id.to_owned()), state, ..Refund::new(amount) };
            account.open_refund(&order, refund)?;
            return find(account, id);
        }
    };
    Err(Refusal::rule(fault))
}

pub(super) fn find(account: &Account<'_>, id: &str) -> Answer {
    let (order, refund) = named(account, id).ok_or_else(|| missing("There is no such refund."))?;
    let mut told = describe(order, refund);
    told["status"] = status(order, refund).into();
    told["channel"] = "ORIGINAL".into();
    told["create_time"] = wire::time(refund.created_at).into();
    told["amount"]["currency"] = "CNY".into();
    Ok(Reply::json(200, &told))
}

fn missing(message: &str) -> Refusal {
    Refusal::new(404, "RESOURCE_NOT_EXISTS", message)
}

fn named<'a>(account: &'a Account<'_>, id: &str) -> Option<(&'a Order, &'a Refund)> {
    let mut all =
        account.orders().flat_map(|order| order.refunds.iter().map(move |it| (order, it)));
    all.find(|(_, refund)| merchants_number(refund) == id)
}

/// The dashboard makes one up.
pub(super) fn merchants_number(refund: &Refund) -> String {
    refund.refund_id.clone().unwrap_or_else(|| format!("REF{}", refund.number))
}

pub(super) fn status(order: &Order, refund: &Refund) -> &'static str {
    match refund.state {
        OrderState::Succeeded => "SUCCESS",
        OrderState::Failed => "CLOSED",
        _ if order.extra[&refund.number] == "abnormal" => "ABNORMAL",
        _ => "PROCESSING",
    }
}

/// The part of a refund that goes back as a coupon.
pub(super) fn coupon_share(order: &Order, refund: &Refund) -> Decimal {
    (refund.amount / order.amount * coupon(order)).round_dp(2)
}

fn describe(order: &Order, refund: &Refund) -> Value {
    let mut told = json!({
        "out_trade_no": order.order_id,
        "transaction_id": order.provider_ref,
        "out_refund_no": merchants_number(refund),
        "refund_id": refund.number,
        "user_received_account": "支付用户零钱",
        "amount": {
            "total": fen(order.amount),
            "refund": fen(refund.amount),
            "payer_total": fen(order.amount - coupon(order)),
            "payer_refund": fen(refund.amount - coupon_share(order, refund)),
        },
    });
    if refund.state == OrderState::Succeeded {
        told["success_time"] = wire::time(refund.changed_at.unwrap_or(refund.created_at)).into();
    }
    told
}

/// The status and the content of the notification, if the event is a refund's and has one.
pub(super) fn news(event: &Event) -> Option<(&'static str, Value)> {
    let order = &event.order;
    let held = |number: &str| order.refunds.iter().find(|it| it.number == number).cloned();
    let refund = match &event.topic {
        // A callback that was made without a sandbox has no books behind it.
        Topic::Refund { number, amount } => {
            held(number).unwrap_or(Refund { number: number.clone(), ..Refund::new(*amount) })
        }
        Topic::Other { data, .. } => held(data.as_str()?)?,
        _ => return None,
    };
    let (status, mut told) = (status(order, &refund), describe(order, &refund));
    (told["mchid"], told["refund_status"]) = (MCHID.into(), status.into());
    (status != "PROCESSING").then_some((status, told))
}

/// The payer's card cannot take a pending refund, which waits for the merchant.
pub(super) fn make_abnormal(account: &mut Account<'_>, order: &Order, id: &str) -> Result<()> {
    let is_named = |it: &&Refund| it.number == id || merchants_number(it) == id;
    let refund = order.refunds.iter().filter(|it| it.state == OrderState::Pending).find(is_named);
    let none = || Error::invalid(format!("the {} has no pending refund {id:?}", order.label()));
    let number = &refund.ok_or_else(none)?.number;
    account.remember(order, number, "abnormal".into())?;
    account.notify(order, None, "refund", number.as_str().into())
}
