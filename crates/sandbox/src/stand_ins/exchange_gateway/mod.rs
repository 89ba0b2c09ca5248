//! exchange-gateway: signed requests, unsigned callbacks, and no idempotency.

mod sign;
mod wire;

use serde_json::{Value, json};

use crate::behaviour::Behaviour;
use crate::credentials::{
    EXCHANGE_ALIPAY_CHANNEL, EXCHANGE_BANK_CHANNEL, EXCHANGE_MERCHANT_ID, EXCHANGE_SECRET,
};
use crate::error::Error;
use crate::fields::{self, Fields, Invalid};
use crate::model::amount;
use crate::model::callback::SignedCallback;
use crate::model::records::Direction;
use crate::stand_in::{
    Account, Call, CallbackAddress, Capability, Event, Order, Profile, Reply, StandIn,
};

const CURRENCY: &str = "CNY";
const PAYMENT: &str = "v1/exchange/ad/order/match";
const PAYOUT: &str = "v1/exchange/ad/merchant/sell/up";
const QUERY: &str = "v1/exchange/order/detail";

/// The first five, the last and the count are documented. The rest fill the gap.
const RETRY_PAUSES: &[u64] =
    &[10, 30, 60, 120, 300, 600, 900, 1200, 1800, 2400, 3000, 3600, 5400, 7200, 7200, 7200];

const INVALID_PARAMETER: u32 = 401_015;
/// The sandbox's own: the vendor documents no code for this.
const INSUFFICIENT_BALANCE: u32 = 409_001;

struct Refusal(u16, u32, String);

impl Refusal {
    fn http(status: u16, message: &str) -> Self {
        Self(status, status.into(), message.to_owned())
    }

    fn into_reply(self) -> Reply {
        Reply::json(self.0, &json!({ "code": self.1, "data": "", "msg": self.2 }))
    }
}

impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        Self(200, INVALID_PARAMETER, invalid.0)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Server {
    behaviour: Behaviour,
}

impl StandIn for Server {
    fn profile(&self) -> Profile {
        Profile {
            base_path: "/exchange",
            endpoints: &[PAYMENT, PAYOUT, QUERY],
            payment_endpoint: Some(PAYMENT),
            payout_endpoint: Some(PAYOUT),
            payment_prefix: "TE",
            payout_prefix: "BE",
            currencies: &[CURRENCY],
            any_currency: false,
            method: "alipay",
            places: wire::PLACES,
            capabilities: &[Capability::Cancel, Capability::Escrow, Capability::Disputes],
            callback_address: CallbackAddress::Console,
            retry_pauses: RETRY_PAUSES,
            settings: &[Behaviour::KEY],
            ..Profile::new("exchange", "exchange-gateway")
        }
    }

    fn config(&self, base_url: &str, _: &str) -> Vec<(&'static str, Value)> {
        let channels = json!({ "alipay": EXCHANGE_ALIPAY_CHANNEL, "bank": EXCHANGE_BANK_CHANNEL });
        vec![
            ("base_url", base_url.into()),
            ("merchant_id", EXCHANGE_MERCHANT_ID.into()),
            ("secret", EXCHANGE_SECRET.into()),
            ("channels", channels),
        ]
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        let newer = self.behaviour != Behaviour::Older;
        let data =
            authenticate(account, call).and_then(|()| match (call.method(), call.endpoint()) {
                ("GET", QUERY) => query(account, call, newer),
                ("POST", PAYMENT) => create(account, call, Direction::Payment, newer),
                ("POST", PAYOUT) => create(account, call, Direction::Payout, newer),
                _ => Err(Refusal::http(405, "wrong HTTP method")),
            });
        match data {
            Ok(data) => Reply::json(200, &json!({ "code": 200, "data": data, "msg": "success" })),
            Err(refusal) => refusal.into_reply(),
        }
    }

    fn busy(&self, status: u16) -> Reply {
        Refusal::http(status, "try again later").into_reply()
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        wire::callback(event, self.behaviour != Behaviour::Older)
    }

    fn is_acknowledgement(&self, status: u16, body: &str) -> bool {
        status == 200 && body.contains("SUCCESS")
    }

    fn set(&mut self, _: &mut Account<'_>, _: &str, value: &str) -> Result<(), Error> {
        self.behaviour = Behaviour::parse(value)?;
        Ok(())
    }
}

fn authenticate(account: &Account<'_>, call: &Call) -> Result<(), Refusal> {
    let refuse = |why: &str| Refusal::http(401, why);
    let header = |name| call.header(name).ok_or_else(|| refuse(&format!("{name} is missing")));
    let (merchant, timestamp) = (header("X-Merchant-ID")?, header("X-Timestamp")?);
    if merchant != EXCHANGE_MERCHANT_ID.to_string() {
        return Err(refuse("unknown merchant"));
    }
    if !timestamp.parse().is_ok_and(|seconds| account.is_fresh(seconds)) {
        return Err(refuse("X-Timestamp is more than five minutes off"));
    }
    let expected =
        sign::signature(EXCHANGE_SECRET, merchant, timestamp, &call.query(), call.body());
    if header("X-Signature")? != expected {
        return Err(refuse("X-Signature does not match"));
    }
    Ok(())
}

fn create(
    account: &mut Account<'_>,
    call: &Call,
    direction: Direction,
    newer: bool,
) -> Result<Value, Refusal> {
    if !call.is_json() {
        return Err(Invalid::field("Content-Type", "must be application/json").into());
    }
    let order = read_order(Fields(&fields::parse(call.body())?), direction, newer)?;
    if !order.is_payment() && !account.can_afford(&order) {
        return Err(Refusal(200, INSUFFICIENT_BALANCE, "insufficient balance".into()));
    }
    // Nothing looks for the number: a repeat makes a second order.
    let order = account.open(order).map_err(Invalid::from)?;
    account.announce(&order).map_err(Invalid::from)?;
    Ok(match direction {
        Direction::Payment => wire::describe(&order, newer),
        Direction::Payout => json!({
            "ad": { "id": wire::ad_id(&order) },
            "order": { "orderno": order.provider_ref, "status": 1, "out_orderno": order.order_id },
        }),
    })
}

fn read_order(body: Fields<'_>, direction: Direction, newer: bool) -> Result<Order, Invalid> {
    let is_payment = direction == Direction::Payment;
    match body.integer("symbolid")? {
        104 => {}
        102 if is_payment && newer => {}
        _ => return Err(Invalid::field("symbolid", "is not a known token")),
    }
    if body.text("method")? != "api" {
        return Err(Invalid::field("method", "must be api"));
    }
    let amount = amount::parse_positive(body.text("amount")?, wire::PLACES)?;
    let finance = body.object("finance")?;
    let form = finance.object("html_field")?;
    let (method, bank_name) = match if is_payment { body } else { finance }.text("finance_no")? {
        EXCHANGE_ALIPAY_CHANNEL => ("alipay", "支付宝"),
        EXCHANGE_BANK_CHANNEL => ("bank", "银行卡"),
        _ => return Err(Invalid::field("finance_no", "is not one of this merchant's channels")),
    };
    let id = body.text("out_orderno")?;
    let mut order = Order::new(direction, id, amount, CURRENCY);
    order.method = Some(method.to_owned());
    order.extra = body.optional_text("attach_params")?.into();
    if is_payment {
        form.optional_text("userName")?;
    } else {
        form.text("receiver")?;
        order.account = Some(form.text("bank_no")?.to_owned());
        if form.text("bank_name")? != bank_name {
            return Err(Invalid::field(
                "bank_name",
                &format!("must be {bank_name} on this channel"),
            ));
        }
    }
    Ok(order)
}

fn query(account: &Account<'_>, call: &Call, newer: bool) -> Result<Value, Refusal> {
    let query = call.query();
    let param = |name| query.get(name).filter(|value| !value.is_empty());
    let order = match (param("orderno"), param("out_orderno")) {
        (Some(theirs), _) => account.order_by_ref(theirs),
        (None, Some(ours)) => [Direction::Payment, Direction::Payout]
            .into_iter()
            .filter_map(|direction| account.order(direction, ours))
            .max_by_key(|order| order.serial),
        (None, None) => return Err(Invalid("give orderno or out_orderno".into()).into()),
    };
    let order = order.ok_or_else(|| Refusal::http(404, "no such order"))?;
    let mut data = wire::describe(&order, newer);
    if order.is_payment() && newer {
        data["body"] = json!({ "pay_url": order.link });
    }
    Ok(data)
}
