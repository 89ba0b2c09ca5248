//! Creating, finding and test-completing payments and payouts.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::precheck::Precheck;
use super::wire::{Refusal, from_units, iso_time, number_fields, to_units};
use super::{catalogue, newest, sign};
use crate::behaviour::Behaviour;
use crate::fields::{Fields, Invalid};
use crate::model::records::{CallbackState, Direction, OrderState};
use crate::stand_in::{Account, Order, Step};

const LARGEST_UNITS: i64 = 1_000_000_000_000_000;

pub(super) fn status(order: &Order) -> &'static str {
    match order.state {
        OrderState::Succeeded => "success",
        OrderState::Failed | OrderState::Cancelled | OrderState::Reversed => "failed",
        _ => "pending",
    }
}

/// The fields that every reply and callback about an order starts with.
pub(super) fn summary(order: &Order) -> Value {
    let (theirs, ours) = number_fields(order.direction);
    json!({
        theirs: order.provider_ref,
        ours: order.order_id,
        "amount": to_units(order.amount),
        "currency": order.currency,
        "status": status(order),
    })
}

/// Adds what was paid, the fee and the rest, each null until the payment succeeds.
pub(super) fn add_paid_amounts(data: &mut Value, order: &Order) {
    let units = |value| json!((order.state == OrderState::Succeeded).then(|| to_units(value)));
    data["actual_amount"] = units(order.paid);
    data["fee_amount"] = units(order.fee());
    data["net_amount"] = units(order.paid - order.fee());
}

/// Adds how and when the order ended, as both a query and a callback tell it.
pub(super) fn add_ending(data: &mut Value, order: &Order) {
    data["channel_order_no"] = Value::Null;
    if order.is_payment() {
        let paid_at = order.finished_at.filter(|_| order.state == OrderState::Succeeded);
        data["paid_at"] = json!(paid_at.map(iso_time));
    } else {
        data["finished_at"] = json!(order.finished_at.map(iso_time));
        data["failed_reason"] =
            json!(order.last_failure.as_ref().filter(|_| status(order) == "failed"));
    }
}

pub(super) fn create(
    account: &mut Account<'_>,
    body: Fields<'_>,
    direction: Direction,
    behaviour: Behaviour,
    opened: impl FnOnce(&mut Account<'_>, &Order) -> Result<(), Refusal>,
) -> Result<Value, Refusal> {
    let order = read_order(account, body, direction, behaviour == Behaviour::Newest)?;
    let order = &match account.order(direction, &order.order_id) {
        Some(first) if behaviour == Behaviour::Older && first.extra == order.extra => first,
        Some(_) => {
            let code = if order.is_payment() { 300_101 } else { 300_201 };
            return Err(Refusal::new(code, "This order number has been used"));
        }
        None if !order.is_payment() && !account.can_afford(&order) => {
            return Err(Refusal::new(300_501, "Insufficient balance"));
        }
        None => {
            let order = account.open(order).map_err(Invalid::from)?;
            opened(account, &order)?;
            order
        }
    };
    let mut data = summary(order);
    if order.is_payment() {
        data["pay_url"] = json!(order.link);
        data["qrcode_content"] = data["pay_url"].clone();
        data["pay_params"] = Value::Null;
        data["expire_at"] = iso_time(order.expires_at).into();
    } else {
        data["review_status"] = Value::Null;
        data["fee_amount"] = to_units(order.fee()).into();
        data["freeze_amount"] = to_units(order.amount + order.fee()).into();
    }
    Ok(data)
}

fn read_amount(body: Fields<'_>, name: &str) -> Result<Decimal, Refusal> {
    match body.get(name).map(Value::as_i64) {
        Some(Some(units @ 1..=LARGEST_UNITS)) => Ok(from_units(units)),
        Some(_) => {
            let message = format!("\"{name}\" must be an integer from 1 to {LARGEST_UNITS}");
            Err(Refusal::http(400, &message))
        }
        None => Err(Invalid::field(name, "is required").into()),
    }
}

fn read_order(
    account: &Account<'_>,
    body: Fields<'_>,
    direction: Direction,
    newest: bool,
) -> Result<Order, Refusal> {
    let id = body.text(number_fields(direction).1)?;
    let amount = read_amount(body, "amount")?;
    let (currency, method) = (body.text("currency")?, body.text("pay_method")?);
    let notify_url = body.text("notify_url")?;
    account
        .check_address(notify_url)
        .map_err(|error| Invalid::field("notify_url", &format!("is refused: {error}")))?;
    for name in ["remark", "client_ip", "account_name", "bank_name"] {
        body.optional_text(name)?;
    }
    if let Some(extra) = body.optional_object("extra")?
        && let Some(customer) = extra.optional_object("customer")?
    {
        for name in ["name", "first_name", "last_name", "email", "phone"] {
            customer.optional_text(name)?;
        }
    }
    if newest {
        newest::check(body, amount, currency)?;
    }
    let payee = match direction {
        Direction::Payment => None,
        Direction::Payout => Some(body.text("account_no")?.to_owned()),
    };
    catalogue::check_route(method, body.optional_text("country")?, currency)?;
    if direction == Direction::Payout {
        check_bank(
            catalogue::has_banks(method, currency, newest),
            body.optional_text("bank_code")?,
        )?;
    }

    let mut business = body.0.clone();
    business.retain(|name, _| name != "timestamp" && name != "nonce");
    let mut order = Order::new(direction, id, amount, currency);
    order.method = Some(method.to_owned());
    order.subject = body.optional_text("subject")?.map(str::to_owned);
    order.account = payee;
    order.notify_url = Some(notify_url.to_owned());
    order.return_url = body.optional_text("return_url")?.map(str::to_owned);
    // A digest of every business field, which tells a repeat from a conflict.
    order.extra = sign::signature("", &business).into();
    Ok(order)
}

fn check_bank(is_needed: bool, code: Option<&str>) -> Result<(), Refusal> {
    match code {
        None if is_needed => Err(Refusal {
            data: json!({ "missing_fields": ["bank_code"] }),
            ..Refusal::new(300_406, "A required order parameter is missing")
        }),
        Some(code) if !catalogue::is_bank(code) => Err(Refusal::new(300_407, "Invalid bank code")),
        _ => Ok(()),
    }
}

pub(super) fn find(
    account: &Account<'_>,
    body: Fields<'_>,
    direction: Direction,
) -> Result<Order, Refusal> {
    let (theirs, ours) = number_fields(direction);
    let (provider_ref, order_id) = (body.optional_text(theirs)?, body.optional_text(ours)?);
    let order = match (provider_ref, order_id) {
        (Some(provider_ref), _) => account.order_by_ref(provider_ref),
        (None, Some(order_id)) => account.order(direction, order_id),
        (None, None) => return Err(Invalid(format!("give {theirs} or {ours}")).into()),
    };
    order
        .filter(|order| {
            order.direction == direction && order_id.is_none_or(|id| id == order.order_id)
        })
        .ok_or_else(|| Refusal::new(300_301, "Order does not exist"))
}

pub(super) fn query(
    account: &Account<'_>,
    body: Fields<'_>,
    direction: Direction,
    newer: bool,
) -> Result<Value, Refusal> {
    let order = &find(account, body, direction)?;
    let mut data = summary(order);
    add_ending(&mut data, order);
    let callback = account.callbacks(order).rfind(|c| c.kind == direction.to_string());
    data["notify_status"] = json!(match callback.map(|callback| callback.state) {
        None | Some(CallbackState::Pending) => "pending",
        Some(CallbackState::Acknowledged) => "success",
        Some(CallbackState::Dropped | CallbackState::Abandoned) => "failed",
    });
    if !order.is_payment() {
        data["sub_state"] = json!(order.state.is_open().then_some("processing"));
    } else if newer {
        add_paid_amounts(&mut data, order);
    }
    Ok(data)
}

pub(super) fn complete(
    account: &mut Account<'_>,
    body: Fields<'_>,
    direction: Direction,
    newest: bool,
    precheck: &Precheck,
) -> Result<Value, Refusal> {
    let step = match body.text("result")? {
        "success" if newest && body.get("actual_amount").is_some_and(|paid| paid == 0) => {
            Step::SettleFor(Decimal::ZERO)
        }
        "success" if direction == Direction::Payment && body.get("actual_amount").is_some() => {
            Step::SettleFor(read_amount(body, "actual_amount")?)
        }
        "success" => Step::Settle,
        "failed" => Step::Fail,
        _ => return Err(Invalid::field("result", "must be success or failed").into()),
    };
    let mut order = find(account, body, direction)?;
    if precheck.holds(&order) {
        return Err(Invalid("the pre-check has not approved this payout".to_owned()).into());
    }
    // A repeat, as after a lost reply, finds the order already where it asks.
    if status(&order) != body.text("result")? {
        order = account.step(&order, step).map_err(Invalid::from)?;
    }
    let order = &order;
    if newest {
        let number = number_fields(direction).0;
        return Ok(json!({ "ok": true, number: order.provider_ref, "status": status(order) }));
    }
    let mut data = summary(order);
    if order.is_payment() {
        data["actual_amount"] = json!((!order.paid.is_zero()).then(|| to_units(order.paid)));
    }
    if let Some(fields) = data.as_object_mut() {
        fields.remove("currency");
    }
    Ok(data)
}
