//! WeChat Pay: API v3 for a direct merchant, with signed replies and encrypted notifications.

mod bill;
mod payments;
mod refunds;
mod sign;
mod wire;

use std::time::Duration;

use self::sign::{Mode, Signer};
use self::wire::{Answer, Refusal};
use crate::error::{Error, Result};
use crate::keys::{MERCHANT, PROVIDER};
use crate::model::amount;
use crate::model::callback::SignedCallback;
use crate::model::records::OrderState;
use crate::model::returns::Refund;
use crate::stand_in::{
    Account, Call, CallbackAddress, Capability, Event, Order, Profile, Reply, StandIn, Topic,
    Value, json,
};

const NATIVE: &str = "POST v3/pay/transactions/native";
const FIND: &str = "GET v3/pay/transactions/out-trade-no/{id}";
const FIND_BY_REF: &str = "GET v3/pay/transactions/id/{id}";
const CLOSE: &str = "POST v3/pay/transactions/out-trade-no/{id}/close";
const REFUND: &str = "POST v3/refund/domestic/refunds";
const FIND_REFUND: &str = "GET v3/refund/domestic/refunds/{id}";
const BILL: &str = "GET v3/bill/tradebill";
const DOWNLOAD: &str = "GET v3/billdownload/file";
const CERTIFICATES: &str = "GET v3/certificates";
const ENDPOINTS: &[&str] = &[
    NATIVE,
    "POST v3/pay/transactions/h5",
    "POST v3/pay/transactions/app",
    "POST v3/pay/transactions/jsapi",
    FIND,
    FIND_BY_REF,
    CLOSE,
    REFUND,
    FIND_REFUND,
    BILL,
    DOWNLOAD,
    CERTIFICATES,
];

const RETRY_PAUSES: &[u64] =
    &[15, 15, 30, 180, 600, 1200, 1800, 1800, 1800, 3600, 10800, 10800, 10800, 21600, 21600];

#[derive(Debug, Default)]
pub(crate) struct Server {
    mode: Mode,
    refunds_wait: bool,
    bills_wait: bool,
    /// The next reply has a wrong signature, as a test of the merchant.
    probes: bool,
    bills: bill::Links,
}

impl Server {
    fn run(&mut self, account: &mut Account<'_>, call: &Call) -> Answer {
        sign::admit(account, call)?;
        let id = call.parameter("id").unwrap_or_default();
        match call.endpoint() {
            FIND | FIND_BY_REF => payments::find(account, call, id, call.endpoint() == FIND),
            CLOSE => payments::close(account, call, id),
            REFUND if self.refunds_wait => refunds::create(account, call, OrderState::Pending),
            REFUND => refunds::create(account, call, OrderState::Succeeded),
            FIND_REFUND => refunds::find(account, id),
            BILL if self.bills_wait => {
                Err(Refusal::new(400, "STATEMENT_CREATING", "The bill is being made."))
            }
            BILL => self.bills.offer(account, call),
            DOWNLOAD => self.bills.download(account, call),
            CERTIFICATES => sign::certificates(self.mode),
            create => {
                payments::create(account, call, create.rsplit('/').next().unwrap_or_default())
            }
        }
    }
}

impl StandIn for Server {
    fn profile(&self) -> Profile {
        use Capability::*;
        Profile {
            endpoints: ENDPOINTS,
            payment_endpoint: Some(NATIVE),
            payment_prefix: "4200",
            refund_prefix: "5030",
            currencies: &["CNY"],
            any_currency: false,
            method: "qr",
            capabilities: &[Cancel, RefundCallbacks, RefundStates, FinalEndings],
            callback_address: CallbackAddress::PerOrder,
            callback_timeout: Duration::from_secs(5),
            retry_pauses: RETRY_PAUSES,
            settings: &["signs_with", "refunds", "bills"],
            actions: &["coupon", "pending_refund", "abnormal_refund", "probe"],
            ..Profile::new("wechat", "wechat-pay")
        }
    }

    fn config(&self, base_url: &str, callback_url: &str) -> Vec<(&'static str, Value)> {
        let mut config = vec![
            ("base_url", base_url.into()),
            ("mchid", wire::MCHID.into()),
            ("appid", wire::APPID.into()),
            ("notify_url", callback_url.into()),
            ("api_v3_key", sign::API_V3_KEY.into()),
            ("serial_no", sign::MERCHANT_SERIAL.into()),
            ("private_key", MERCHANT.private_pem().into()),
        ];
        if self.mode != Mode::Certificate {
            config.push(("public_key_id", sign::PUBLIC_KEY_ID.into()));
            config.push(("public_key", PROVIDER.public_pem().into()));
        }
        if self.mode != Mode::PublicKey {
            config.push(("platform_certs", json!([sign::certificate()])));
        }
        config
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        let reply = self.run(account, call).unwrap_or_else(Refusal::reply);
        let reply = reply.with_header("request-id", &account.next_number("08"));
        if call.endpoint() == DOWNLOAD {
            return reply;
        }
        let signer = if std::mem::take(&mut self.probes) { Signer::Probe } else { Signer::Genuine };
        let serial = self.mode.serial(call.header("wechatpay-serial"));
        let headers = sign::headers(signer, serial, account.now(), reply.body());
        headers.iter().fold(reply, |reply, (name, value)| reply.with_header(name, value))
    }

    fn busy(&self, status: u16) -> Reply {
        let code = if status == 429 { "FREQUENCY_LIMITED" } else { "SYSTEM_ERROR" };
        Refusal::new(status, code, "Send the same request again later.").reply()
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        let (event_type, kind, resource) = match &event.topic {
            Topic::State if event.order.state == OrderState::Succeeded => {
                ("TRANSACTION.SUCCESS".to_owned(), "transaction", payments::paid(&event.order))
            }
            _ => {
                let (status, resource) = refunds::news(event)?;
                (format!("REFUND.{status}"), "refund", resource)
            }
        };
        let body = json!({
            "id": event.id,
            "create_time": wire::time(event.happened_at),
            "event_type": event_type,
            "resource_type": "encrypt-resource",
            "resource": sign::encrypt(kind, &resource.to_string()),
        })
        .to_string();
        let signer = if event.forged { Signer::Forger } else { Signer::Genuine };
        let headers = sign::headers(signer, self.mode.serial(None), event.sent_at, body.as_bytes());
        let callback = SignedCallback::new(body);
        Some(headers.into_iter().fold(callback, |it, (name, value)| it.with_header(name, value)))
    }

    fn is_acknowledgement(&self, status: u16, _: &str) -> bool {
        matches!(status, 200 | 204)
    }

    fn set(&mut self, _: &mut Account<'_>, key: &str, value: &str) -> Result<()> {
        let refuse = |takes| Err(Error::invalid(format!("{key} is {takes}, not {value:?}")));
        match (key, value) {
            ("signs_with", "public_key") => self.mode = Mode::PublicKey,
            ("signs_with", "certificate") => self.mode = Mode::Certificate,
            ("signs_with", "both") => self.mode = Mode::Both,
            ("signs_with", _) => return refuse("public_key, certificate or both"),
            ("refunds", "pending" | "succeeded") => self.refunds_wait = value == "pending",
            ("refunds", _) => return refuse("pending or succeeded"),
            (_, "creating" | "ready") => self.bills_wait = value == "creating",
            _ => return refuse("creating or ready"),
        }
        Ok(())
    }

    fn control(
        &mut self,
        account: &mut Account<'_>,
        action: &str,
        order: Option<&Order>,
        body: &Value,
    ) -> Result<Value> {
        let text = |name| {
            body[name].as_str().ok_or_else(|| Error::invalid(format!("{action} needs {name:?}")))
        };
        match (action, order) {
            ("probe", None) => self.probes = true,
            ("probe", Some(_)) => return Err(Error::invalid("probe is about no order")),
            (_, None) => return Err(Error::invalid("name the order")),
            ("coupon", Some(order)) => {
                payments::use_coupon(account, order, amount::parse_positive(text("amount")?, 2)?)?;
            }
            ("pending_refund", Some(order)) => {
                let refund = Refund::new(amount::parse_positive(text("amount")?, 2)?);
                let refund = Refund { state: OrderState::Pending, ..refund };
                return Ok(json!({ "refund_ref": account.open_refund(order, refund)? }));
            }
            (_, Some(order)) => refunds::make_abnormal(account, order, text("refund")?)?,
        }
        Ok(json!({}))
    }
}
