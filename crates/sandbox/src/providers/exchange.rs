//! exchange-gateway: signed requests, unsigned callbacks, and no idempotency.

use axum::http::{Method, StatusCode};
use axum::response::Response;
use jiff::Timestamp;
use jiff::tz::Offset;
use serde_json::{Value, json};

use super::Provider;
use super::fields::{self, Fields, Invalid};
use crate::callback::{Sender, SignedCallback, Topic};
use crate::credentials::{
    EXCHANGE_ALIPAY_CHANNEL, EXCHANGE_BANK_CHANNEL, EXCHANGE_MERCHANT_ID, EXCHANGE_SECRET,
};
use crate::gateway::{self, Call};
use crate::lifecycle::Ruling;
use crate::order::Order;
use crate::records::{Direction, OrderState};
use crate::world::World;
use crate::{amount, signing};

pub(super) const CURRENCY: &str = "CNY";
const PAYMENT: &str = "v1/exchange/ad/order/match";
const PAYOUT: &str = "v1/exchange/ad/merchant/sell/up";
const QUERY: &str = "v1/exchange/order/detail";
pub(super) const ENDPOINTS: &[&str] = &[PAYMENT, PAYOUT, QUERY];

/// The first five, the last and the count are documented. The rest fill the gap.
pub(super) const RETRY_PAUSES: &[u64] =
    &[10, 30, 60, 120, 300, 600, 900, 1200, 1800, 2400, 3000, 3600, 5400, 7200, 7200, 7200];

const INVALID_PARAMETER: u32 = 401_015;
/// The sandbox's own: the vendor documents no code for this.
const INSUFFICIENT_BALANCE: u32 = 409_001;

struct Refusal(StatusCode, u32, String);

impl Refusal {
    fn http(status: StatusCode, message: &str) -> Self {
        Self(status, status.as_u16().into(), message.to_owned())
    }

    fn into_response(self) -> Response {
        gateway::json(self.0, &json!({ "code": self.1, "data": "", "msg": self.2 }))
    }
}

impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        Self(StatusCode::OK, INVALID_PARAMETER, invalid.0)
    }
}

pub(super) fn busy(status: StatusCode) -> Response {
    Refusal::http(status, "try again later").into_response()
}

pub(super) fn answer(world: &mut World, call: &Call) -> Response {
    let data = authenticate(world, call).and_then(|()| match (&call.method, call.endpoint) {
        (&Method::GET, QUERY) => query(world, call),
        (&Method::POST, PAYMENT) => create(world, call, Direction::Payment),
        (&Method::POST, PAYOUT) => create(world, call, Direction::Payout),
        _ => Err(Refusal::http(StatusCode::METHOD_NOT_ALLOWED, "wrong HTTP method")),
    });
    match data {
        Ok(data) => {
            gateway::json(StatusCode::OK, &json!({ "code": 200, "data": data, "msg": "success" }))
        }
        Err(refusal) => refusal.into_response(),
    }
}

fn authenticate(world: &World, call: &Call) -> Result<(), Refusal> {
    let refuse = |why: &str| Refusal::http(StatusCode::UNAUTHORIZED, why);
    let header = |name| call.header(name).ok_or_else(|| refuse(&format!("{name} is missing")));
    let (merchant, timestamp) = (header("X-Merchant-ID")?, header("X-Timestamp")?);
    if merchant != EXCHANGE_MERCHANT_ID.to_string() {
        return Err(refuse("unknown merchant"));
    }
    if !timestamp.parse().is_ok_and(|seconds| world.is_fresh(seconds)) {
        return Err(refuse("X-Timestamp is more than five minutes off"));
    }
    let expected =
        signing::exchange(EXCHANGE_SECRET, merchant, timestamp, &call.params, &call.body);
    if header("X-Signature")? != expected {
        return Err(refuse("X-Signature does not match"));
    }
    Ok(())
}

fn create(world: &mut World, call: &Call, direction: Direction) -> Result<Value, Refusal> {
    if !call.is_json() {
        return Err(Invalid::field("Content-Type", "must be application/json").into());
    }
    let order = read_order(world, Fields(&fields::parse(&call.body)?), direction)?;
    if !order.is_payment() && !world.can_afford(&order) {
        return Err(Refusal(StatusCode::OK, INSUFFICIENT_BALANCE, "insufficient balance".into()));
    }
    // Nothing looks for the number: a repeat makes a second order.
    let index = world.open(order);
    world.announce(index, &Topic::State);
    let order = &world.orders[index];
    Ok(match direction {
        Direction::Payment => describe(world, order),
        Direction::Payout => json!({
            "ad": { "id": ad_id(order) },
            "order": { "orderno": order.provider_ref, "status": 1, "out_orderno": order.order_id },
        }),
    })
}

fn read_order(world: &World, body: Fields<'_>, direction: Direction) -> Result<Order, Invalid> {
    let is_payment = direction == Direction::Payment;
    match body.integer("symbolid")? {
        104 => {}
        102 if is_payment && world.is_newer(Provider::Exchange) => {}
        _ => return Err(Invalid::field("symbolid", "is not a known token")),
    }
    if body.text("method")? != "api" {
        return Err(Invalid::field("method", "must be api"));
    }
    let amount = amount::parse_positive(body.text("amount")?, Provider::Exchange.places())
        .map_err(|error| Invalid(error.to_string()))?;
    let finance = body.object("finance")?;
    let form = finance.object("html_field")?;
    let (method, bank_name) = match if is_payment { body } else { finance }.text("finance_no")? {
        EXCHANGE_ALIPAY_CHANNEL => ("alipay", "支付宝"),
        EXCHANGE_BANK_CHANNEL => ("bank", "银行卡"),
        _ => return Err(Invalid::field("finance_no", "is not one of this merchant's channels")),
    };
    let id = body.text("out_orderno")?;
    let mut order = Order::new(Provider::Exchange, direction, id, amount, CURRENCY, world.now());
    order.details.method = Some(method.to_owned());
    order.details.attachment = body.optional_text("attach_params")?.unwrap_or_default().to_owned();
    if is_payment {
        form.optional_text("userName")?;
    } else {
        form.text("receiver")?;
        order.details.account = Some(form.text("bank_no")?.to_owned());
        if form.text("bank_name")? != bank_name {
            return Err(Invalid::field(
                "bank_name",
                &format!("must be {bank_name} on this channel"),
            ));
        }
    }
    Ok(order)
}

fn query(world: &World, call: &Call) -> Result<Value, Refusal> {
    let param = |name| call.params.get(name).filter(|value| !value.is_empty());
    let index = match (param("orderno"), param("out_orderno")) {
        (Some(theirs), _) => world.by_ref(theirs),
        (None, Some(ours)) => {
            let newest = |direction| world.by_id(Provider::Exchange, direction, ours);
            newest(Direction::Payment).max(newest(Direction::Payout))
        }
        (None, None) => return Err(Invalid("give orderno or out_orderno".into()).into()),
    };
    let order = index
        .map(|index| &world.orders[index])
        .filter(|order| order.provider == Provider::Exchange)
        .ok_or_else(|| Refusal::http(StatusCode::NOT_FOUND, "no such order"))?;
    let mut data = describe(world, order);
    if order.is_payment() && world.is_newer(Provider::Exchange) {
        data["body"] = json!({ "pay_url": order.pay_url(&world.origin) });
    }
    Ok(data)
}

fn describe(world: &World, order: &Order) -> Value {
    let newer = world.is_newer(Provider::Exchange);
    let status = match order.state {
        OrderState::Pending => 1,
        OrderState::ClaimedPaid => 2,
        OrderState::Succeeded => 3,
        OrderState::Failed => 4,
        OrderState::Cancelled | OrderState::Expired | OrderState::Reversed => 5,
        OrderState::Disputed => 6,
        OrderState::Releasing => 7,
    };
    let fee = amount::fee(order.amount, Provider::Exchange.places()).normalize().to_string();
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
        "cancel_reason": order.last_failure.filter(|_| matches!(status, 4 | 5)).unwrap_or_default(),
        "status": status,
        "settlement": settlement,
        "expire_at": china_time(order.expires_at),
        "release_at": null,
        "completed_at": completed_at,
        "paid_at": completed_at,
        "created_at": china_time(order.created_at),
    })
}

pub(crate) fn callback(order: &Order, topic: &Topic, sender: Sender<'_>) -> Option<SignedCallback> {
    let kind = match (topic, order.state) {
        (Topic::Ruling(_), _) => "DISPUTE_RESULT",
        (Topic::Refund { .. } | Topic::Ticket { .. }, _) | (_, OrderState::Disputed) => {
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
        "attach_params": order.details.attachment,
    });
    if sender.newer {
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
    Some(SignedCallback { signature_header: None, body: body.to_string() })
}

fn business(order: &Order) -> u8 {
    if order.is_payment() { 3 } else { 4 }
}

/// Past 32 bits, to catch a client that keeps ids in too small an integer.
fn ad_id(order: &Order) -> u64 {
    (1 << 32) + order.serial as u64
}

fn china_time(time: Timestamp) -> String {
    format!("{:.3}", time.display_with_offset(Offset::constant(8)))
}
