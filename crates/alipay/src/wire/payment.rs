//! A payment, which Alipay calls a trade.

use jiff::{SignedDuration, Timestamp};
use payloom_core::{Direction, Error, Order, PaymentRequest, Result, Status, json};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{number, read_amount, read_time, write_amount, write_time};
use crate::{KIND, shop::Shop};

const LONGEST_QR: SignedDuration = SignedDuration::from_hours(2);
const SUBJECT_CHARS: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Qr,
    Web,
    H5,
    App,
}

impl Kind {
    pub(crate) fn named(method: &str) -> Option<Self> {
        let all = [("qr", Self::Qr), ("web", Self::Web), ("h5", Self::H5), ("app", Self::App)];
        all.into_iter().find(|(name, _)| *name == method).map(|(_, kind)| kind)
    }
}

/// A payment that is checked and written, and not yet signed.
pub(crate) struct Create {
    pub(crate) kind: Kind,
    pub(crate) method: &'static str,
    pub(crate) content: Value,
    pub(crate) notify_url: Option<String>,
    pub(crate) return_url: Option<String>,
    expires_at: Timestamp,
}

impl Create {
    pub(crate) fn new(request: &PaymentRequest, shop: &Shop, now: Timestamp) -> Result<Self> {
        request.refuse_manual_capture(KIND)?;
        let name = if request.method() == KIND { &shop.default_method } else { request.method() };
        let kind = Kind::named(name).ok_or_else(|| {
            Error::invalid_request("method", "must be qr, web, h5, app or alipay")
        })?;
        let (method, product) = match kind {
            Kind::Qr => ("alipay.trade.precreate", shop.qr_product_code.as_str()),
            Kind::Web => ("alipay.trade.page.pay", "FAST_INSTANT_TRADE_PAY"),
            Kind::H5 => ("alipay.trade.wap.pay", "QUICK_WAP_WAY"),
            Kind::App => ("alipay.trade.app.pay", "QUICK_MSECURITY_PAY"),
        };
        let lifetime = if kind == Kind::Qr { shop.expiry.min(LONGEST_QR) } else { shop.expiry };
        let expires_at = Timestamp::from_second(now.as_second() + lifetime.as_secs());
        let expires_at = expires_at.unwrap_or(Timestamp::MAX);
        let mut content = json!({
            "out_trade_no": number("order_id", request.order_id())?,
            "total_amount": write_amount(request.amount(), 1)?,
            "subject": subject(request),
            "product_code": product,
            "time_expire": write_time(expires_at),
        });
        let return_url = request.return_url().or(shop.return_url.as_deref());
        let return_url = return_url.filter(|_| matches!(kind, Kind::Web | Kind::H5));
        if let (Kind::H5, Some(url)) = (kind, return_url) {
            content["quit_url"] = url.into();
        }
        let (notify_url, return_url) = (shop.notify_url.clone(), return_url.map(str::to_owned));
        Ok(Self { kind, method, content, notify_url, return_url, expires_at })
    }

    /// Alipay has no trade, and so no status or id for it, until the payer scans or signs in.
    pub(crate) fn to_order(&self, order_id: &str) -> Order {
        let mut order = Order::new(Direction::Payment, order_id, Status::Pending, "");
        order.expires_at = Some(self.expires_at);
        order
    }
}

/// Alipay forbids three signs. It echoes the subject in the signed text of notifications, where
/// `&` and `=` would let whoever chose the subject add fields.
fn subject(request: &PaymentRequest) -> String {
    let subject = request.subject().filter(|subject| !subject.trim().is_empty());
    let allowed = |c: char| match c {
        '/' => '／',
        '=' => '＝',
        '&' => '＆',
        _ if c.is_control() => ' ',
        _ => c,
    };
    subject.unwrap_or(request.order_id()).chars().take(SUBJECT_CHARS).map(allowed).collect()
}

#[derive(Deserialize)]
pub(crate) struct Precreated {
    pub(crate) out_trade_no: String,
    pub(crate) qr_code: String,
}

#[derive(Deserialize)]
pub(crate) struct Closed {
    out_trade_no: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    trade_no: Option<String>,
}

impl Closed {
    pub(crate) fn into_order(self) -> Order {
        let mut order =
            Order::new(Direction::Payment, self.out_trade_no, Status::Cancelled, "TRADE_CLOSED");
        order.provider_ref = self.trade_no;
        order
    }
}

/// A trade, as a query or a notification gives it.
#[derive(Deserialize)]
pub(crate) struct Trade {
    pub(crate) out_trade_no: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    pub(crate) trade_no: Option<String>,
    pub(crate) trade_status: String,
    /// What the payer and Alipay's coupons paid together. The other amounts leave coupons out.
    #[serde(deserialize_with = "json::text")]
    pub(crate) total_amount: String,
    #[serde(default, rename = "send_pay_date", deserialize_with = "json::optional_text")]
    pub(crate) paid_at: Option<String>,
}

impl Trade {
    /// `TRADE_CLOSED` is also the status of a trade that nobody paid.
    pub(crate) fn is_refunded_in_full(&self) -> bool {
        self.trade_status == "TRADE_CLOSED" && self.paid_at.is_some()
    }

    pub(crate) fn into_order(self) -> Result<Order> {
        let (amount, is_refunded) = (read_amount(&self.total_amount)?, self.is_refunded_in_full());
        let status = match self.trade_status.as_str() {
            "WAIT_BUYER_PAY" => Status::Pending,
            "TRADE_SUCCESS" | "TRADE_FINISHED" => Status::Succeeded,
            "TRADE_CLOSED" if is_refunded => Status::Succeeded,
            "TRADE_CLOSED" => Status::Cancelled,
            _ => Status::Unknown,
        };
        let mut order =
            Order::new(Direction::Payment, self.out_trade_no, status, self.trade_status);
        (order.provider_ref, order.amount) = (self.trade_no, Some(amount));
        if status == Status::Succeeded {
            order.paid_amount = Some(amount);
            order.refunded_amount = is_refunded.then_some(amount);
            order.finished_at = read_time(self.paid_at.as_deref());
        }
        Ok(order)
    }
}
