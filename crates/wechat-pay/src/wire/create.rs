//! Making a payment. Nothing in the request comes from the clock: WeChat Pay takes a repeat only
//! with exactly the same fields.

use std::collections::BTreeMap;

use jiff::SignedDuration;
use payloom_core::{
    Direction, Error, ErrorKind, Order, PaymentRequest, Result, Status, Timestamp, json::Value,
};
use payloom_transport::reqwest::Url;
use serde::Deserialize;
use serde_json::json;

use super::values::{CHINA, CURRENCY, ORDER_ID, shortened, to_fen};
use crate::{
    KIND, Overrides,
    sign::{Merchant, lines, nonce},
};

const DESCRIPTION_BYTES: usize = 127;
const ATTACH_BYTES: usize = 128;

/// How long a QR code or a `prepay_id` is good for.
const LIFETIME: SignedDuration = SignedDuration::from_hours(2);

/// What the settings put in each payment.
#[derive(Debug)]
pub(crate) struct Shop {
    pub(crate) mchid: String,
    pub(crate) appid: String,
    /// By method.
    pub(crate) appids: BTreeMap<String, String>,
    pub(crate) notify_url: String,
}

#[derive(Clone, Copy)]
pub(crate) enum Method {
    Qr,
    H5,
    App,
    Jsapi,
}

impl Method {
    pub(crate) fn named(name: &str) -> Result<Self, &'static str> {
        match name {
            "qr" => Ok(Self::Qr),
            "h5" => Ok(Self::H5),
            "app" => Ok(Self::App),
            "jsapi" => Ok(Self::Jsapi),
            _ => Err("must name `qr`, `h5`, `app` or `jsapi` at WeChat Pay"),
        }
    }
}

pub(crate) struct Payment<'a> {
    request: &'a PaymentRequest,
    method: Method,
    appid: &'a str,
    expiry: Option<Timestamp>,
    pub(crate) body: String,
}

/// The reply has one field, by which the payer goes on.
#[derive(Deserialize)]
pub(crate) struct Prepared {
    code_url: Option<String>,
    h5_url: Option<String>,
    prepay_id: Option<String>,
}

impl<'a> Payment<'a> {
    pub(crate) fn new(request: &'a PaymentRequest, shop: &'a Shop) -> Result<Self> {
        request.refuse_manual_capture(KIND)?;
        let total = to_fen(request.amount())?;
        let method =
            Method::named(request.method()).map_err(|it| Error::invalid_request("method", it))?;
        ORDER_ID.check(request.order_id())?;
        let appid = shop.appids.get(request.method()).unwrap_or(&shop.appid);
        let Overrides { openid, expiry } = request.overrides().cloned().unwrap_or_default();
        let subject = request.subject().map(str::trim).filter(|subject| !subject.is_empty());
        let mut body = json!({
            "appid": appid,
            "mchid": shop.mchid,
            "out_trade_no": request.order_id(),
            "description": shortened(subject.unwrap_or(request.order_id()), DESCRIPTION_BYTES),
            "notify_url": shop.notify_url,
            "amount": { "total": total, "currency": CURRENCY },
        });
        if let Some(time) = expiry {
            body["time_expire"] = format!("{:.0}", time.display_with_offset(CHINA)).into();
        }
        if !request.extra().is_empty() {
            body["attach"] = attach(request)?;
        }
        let needed = |field| {
            Error::invalid_request(
                field,
                format!("is needed for the method `{}`", request.method()),
            )
        };
        match method {
            Method::H5 => {
                let ip = request.customer().ip().ok_or_else(|| needed("customer.ip"))?;
                body["scene_info"] = json!({ "payer_client_ip": ip, "h5_info": { "type": "Wap" } });
            }
            Method::Jsapi => {
                let openid = openid.filter(|id| !id.is_empty()).ok_or_else(|| needed("openid"))?;
                body["payer"] = json!({ "openid": openid });
            }
            Method::Qr | Method::App => {}
        }
        Ok(Self { request, method, appid, expiry, body: body.to_string() })
    }

    pub(crate) fn path(&self) -> String {
        let kind = if matches!(self.method, Method::Qr) { "native" } else { self.request.method() };
        format!("v3/pay/transactions/{kind}")
    }

    /// The reply names neither the order nor its amount.
    pub(crate) fn to_order(
        &self,
        reply: Prepared,
        merchant: &Merchant,
        now: Timestamp,
    ) -> Result<Order> {
        let given = |field: Option<String>| field.filter(|it| !it.is_empty()).ok_or_else(no_way);
        let mut order =
            Order::new(Direction::Payment, self.request.order_id(), Status::Pending, "NOTPAY");
        order.expires_at = now.checked_add(LIFETIME).into_iter().chain(self.expiry).min();
        let steps = &mut order.next_steps;
        match self.method {
            Method::Qr => steps.qr_content = Some(given(reply.code_url)?),
            Method::H5 => {
                let mut link = Url::parse(&given(reply.h5_url)?).map_err(|_| no_way())?;
                if let Some(url) = self.request.return_url() {
                    link.query_pairs_mut().append_pair("redirect_url", url);
                }
                steps.link = Some(link.into());
            }
            Method::App | Method::Jsapi => {
                // The order exists, whatever stops us from signing.
                let params = self.app_params(&given(reply.prepay_id)?, merchant, now);
                steps.app_params = Some(params.map_err(|_| no_way())?.to_string());
            }
        }
        Ok(order)
    }

    /// What WeChat's own SDK takes, in an app or in a page.
    fn app_params(&self, prepay_id: &str, merchant: &Merchant, now: Timestamp) -> Result<Value> {
        let (appid, time, nonce) = (self.appid, now.as_second().to_string(), nonce()?);
        let sign =
            |last| merchant.key.sign(&lines(&[appid, &time, &nonce, last].map(str::as_bytes)));
        let package = format!("prepay_id={prepay_id}");
        Ok(match self.method {
            Method::App => json!({
                "appId": appid,
                "partnerId": merchant.mchid,
                "prepayId": prepay_id,
                "packageValue": "Sign=WXPay",
                "nonceStr": nonce,
                "timeStamp": time,
                "sign": sign(prepay_id)?,
            }),
            _ => json!({
                "appId": appid,
                "timeStamp": time,
                "nonceStr": nonce,
                "package": package,
                "signType": "RSA",
                "paySign": sign(&package)?,
            }),
        })
    }
}

fn attach(request: &PaymentRequest) -> Result<Value> {
    // A user's program may have made the map keep the order in which it was filled.
    let mut extra = Value::Object(request.extra().clone());
    extra.sort_all_objects();
    let text = extra.to_string();
    if text.len() > ATTACH_BYTES {
        let fault = format!("is {} bytes as JSON, and WeChat Pay keeps {ATTACH_BYTES}", text.len());
        return Err(Error::invalid_request("extra", fault));
    }
    Ok(text.into())
}

fn no_way() -> Error {
    Error::new(ErrorKind::InvalidReply, "the reply gives no way to pay").with_retryable(true)
}
