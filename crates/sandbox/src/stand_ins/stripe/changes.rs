//! The calls that change a payment: expire, cancel, capture and refund.

use serde_json::json;

use super::money;
use super::objects::Kind;
use super::params::{Params, required};
use super::payment::Payment;
use super::reads::{expansions, owner};
use super::refusal::{Answer, Refusal};
use crate::model::records::OrderState::{self, *};
use crate::model::returns::Refund;
use crate::stand_in::{Account, Order, Step};

fn unexpected_state(order: &Order, verb: &str) -> Refusal {
    let (payment, status) = (Payment(order), Payment(order).intent_status());
    Refusal::state(&format!("This PaymentIntent cannot be {verb}: its status is {status}."))
        .with("code", "payment_intent_unexpected_state")
        .with("payment_intent", payment.intent())
}

pub(super) fn expire(account: &mut Account<'_>, id: &str, mut params: Params) -> Answer {
    let expand = expansions(&mut params, Kind::Session, "")?;
    params.finish()?;
    let order = owner(account, Kind::Session, "id", id)?;
    match Payment(&order).session_status() {
        "open" => Ok(Payment(&account.step(&order, Step::Expire)?).object(id, &expand)),
        status => Err(Refusal::state(&format!("Only an open session can expire. It is {status}."))),
    }
}

pub(super) fn cancel(account: &mut Account<'_>, id: &str, mut params: Params) -> Answer {
    let expand = expansions(&mut params, Kind::Intent, "")?;
    let reasons = ["abandoned", "duplicate", "fraudulent", "requested_by_customer"];
    let reason = params.choice("cancellation_reason", &reasons)?;
    params.finish()?;
    let order = owner(account, Kind::Intent, "id", id)?;
    match order.state {
        Pending | Failed if Payment(&order).has_session() => {
            Err(Refusal::state("This PaymentIntent is a session's: expire the session instead."))
        }
        Pending | Failed | Authorized => {
            account.remember(&order, "cancellation_reason", reason.into())?;
            Ok(Payment(&account.step(&order, Step::Cancel)?).object(id, &expand))
        }
        _ => Err(unexpected_state(&order, "canceled")),
    }
}

pub(super) fn capture(account: &mut Account<'_>, id: &str, mut params: Params) -> Answer {
    const AMOUNT: &str = "amount_to_capture";
    let (expand, units) = (expansions(&mut params, Kind::Intent, "")?, params.integer(AMOUNT)?);
    let metadata = params.metadata("metadata")?;
    params.choice("final_capture", &["true"])?;
    params.ignore("", &["statement_descriptor", "statement_descriptor_suffix"]);
    params.finish()?;
    let order = owner(account, Kind::Intent, "id", id)?;
    let amount = units.map(|units| money::from_units(AMOUNT, units, &order.currency));
    let amount = amount.unwrap_or(Ok(order.amount))?;
    if order.state != Authorized {
        return Err(unexpected_state(&order, "captured"));
    }
    if amount > order.amount {
        let refusal = Refusal::state("That is more than the amount that can be captured.");
        return Err(refusal.with("code", "amount_too_large").with("param", AMOUNT));
    }
    let both = [&order.extra["metadata"], &metadata].map(|one| one.as_object().cloned());
    account.remember(&order, "metadata", both.into_iter().flatten().flatten().collect())?;
    Ok(Payment(&account.step(&order, Step::Capture(amount))?).object(id, &expand))
}

/// Makes a refund that begins in `state`.
pub(super) fn refund(account: &mut Account<'_>, state: OrderState, mut params: Params) -> Answer {
    let (expand, units) = (expansions(&mut params, Kind::Refund, "")?, params.integer("amount")?);
    let reason = params.choice("reason", &["duplicate", "fraudulent", "requested_by_customer"])?;
    let extra = json!({ "metadata": params.metadata("metadata")?, "reason": reason });
    let (kind, param) = match params.has("charge") {
        true => (Kind::Charge, "charge"),
        false => (Kind::Intent, "payment_intent"),
    };
    let id = required(param, params.text(param, 5000)?)?;
    params.ignore("", &["instructions_email"]);
    params.finish()?;
    let order = owner(account, kind, param, &id)?;
    let left = order.refundable();
    let amount =
        units.map_or(Ok(left), |units| money::from_units("amount", units, &order.currency))?;
    let refuse = |code, message| Err(Refusal::state(message).with("code", code));
    match order.state {
        Disputed | Reversed => return refuse("charge_disputed", "The charge was charged back."),
        Succeeded if left.is_zero() => {
            return refuse("charge_already_refunded", "The charge has already been refunded.");
        }
        Succeeded if amount > left => {
            let message = format!("The amount is more than the {left} that is left to refund.");
            return Err(Refusal::state(&message).with("param", "amount"));
        }
        Succeeded => {}
        _ => return Err(Refusal::state("This PaymentIntent has no captured charge to refund.")),
    }
    let refund_id = extra["metadata"]["refund_id"].as_str().map(str::to_owned);
    let refund = Refund { refund_id, state, extra, ..Refund::new(amount) };
    let number = account.open_refund(&order, refund)?;
    Ok(Payment(&owner(account, kind, param, &id)?).object(&number, &expand))
}
