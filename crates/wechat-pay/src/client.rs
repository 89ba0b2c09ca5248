//! WeChat Pay's endpoints. Every request is signed, and every success is verified before it is read.

use std::sync::Arc;

use payloom_core::{
    CallbackRequest, Error, ErrorKind, Money, Order, PaymentRequest, Refund, RefundRequest, Result,
    Timestamp, http::Method, json, rsa::Certificate,
};
use payloom_transport::{Repeat, Reply, Request, Transport};
use serde::Deserialize;
use serde_json::json;

use crate::{
    error::refusal,
    sign::{Cipher, Encrypted, Keys, Merchant, SERIAL, SIGNATURE, Signed},
    wire::{
        create::{Payment, Shop},
        refund::{self, Return},
        transaction::Transaction,
    },
};

const ORDERS: &str = "v3/pay/transactions/out-trade-no";
const REFUNDS: &str = "v3/refund/domestic/refunds";

/// A merchant at WeChat Pay, made by [`Settings::build`](crate::Settings::build). Cheap to clone.
#[derive(Debug, Clone)]
pub struct WechatPay {
    pub(crate) transport: Transport,
    pub(crate) merchant: Arc<Merchant>,
    pub(crate) shop: Arc<Shop>,
    pub(crate) keys: Arc<Keys>,
    pub(crate) cipher: Arc<Cipher>,
}

impl WechatPay {
    pub(crate) async fn post_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let payment = Payment::new(request, &self.shop)?;
        let read = |reply: &Reply| {
            payment.to_order(self.verified(reply)?.json()?, &self.merchant, self.transport.now())
        };
        let path = payment.path();
        self.call("payment", Repeat::SameOrder, || post(&path), &payment.body, read).await
    }

    pub(crate) fn order_query<'a>(&self, order_id: &'a str) -> Request<'a> {
        Request::get(ORDERS).with_segment(order_id).with_parameter("mchid", &self.shop.mchid)
    }

    pub(crate) async fn get_transaction(&self, order_id: &str) -> Result<Option<Transaction>> {
        let read = |reply: &Reply| self.verified(reply)?.json();
        if_found(self.get("query", || self.order_query(order_id), read).await)
    }

    pub(crate) async fn post_close(&self, order_id: &str) -> Result<()> {
        let request = || post(ORDERS).with_segment(order_id).with_segment("close");
        let body = json!({ "mchid": self.shop.mchid }).to_string();
        self.call("close", Repeat::Safe, request, &body, |it| self.verified(it).map(drop)).await
    }

    pub(crate) async fn post_refund(
        &self,
        request: &RefundRequest,
        total: Money,
    ) -> Result<Refund> {
        let body = refund::body(request, total, &self.shop.notify_url)?;
        let read = |reply: &Reply| self.verified(reply)?.json::<Return>()?.into_refund();
        self.call("refund", Repeat::SameOrder, || post(REFUNDS), &body, read).await
    }

    pub(crate) async fn get_refund(&self, refund_id: &str) -> Result<Option<Refund>> {
        let read = |reply: &Reply| self.verified(reply)?.json::<Return>()?.into_refund();
        let request = || Request::get(REFUNDS).with_segment(refund_id);
        if_found(self.get("refund query", request, read).await)
    }

    /// The reply is verified with a certificate inside it, unless it names the public key.
    pub(crate) async fn platform_certs(&self) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct List {
            data: Vec<Entry>,
        }
        #[derive(Deserialize)]
        struct Entry {
            encrypt_certificate: Encrypted,
        }
        let read = |reply: &Reply| {
            if reply.status() != 200 {
                return Err(refusal(reply));
            }
            let (mut keys, mut all) = (Keys::default(), Vec::new());
            keys.public_key.clone_from(&self.keys.public_key);
            for Entry { encrypt_certificate } in reply.json::<List>()?.data {
                let pem = self.cipher.open(&encrypt_certificate, ErrorKind::InvalidReply)?;
                let pem = String::from_utf8_lossy(&pem).into_owned();
                keys.add(&Certificate::parse("encrypt_certificate", &pem)?)?;
                all.push(pem);
            }
            self.verify(reply, &keys).map(|()| all)
        };
        self.get("certificates", || Request::get("v3/certificates"), read).await
    }

    pub(crate) async fn get<'a, T>(
        &self,
        name: &str,
        request: impl Fn() -> Request<'a>,
        read: impl Fn(&Reply) -> Result<T>,
    ) -> Result<T> {
        self.call(name, Repeat::Safe, request, "", read).await
    }

    /// Sends `request` with `body`, which is empty for a `GET`.
    async fn call<'a, T>(
        &self,
        name: &str,
        repeat: Repeat,
        request: impl Fn() -> Request<'a>,
        body: &str,
        read: impl Fn(&Reply) -> Result<T>,
    ) -> Result<T> {
        let build = |now: Timestamp| {
            let mut request = request();
            if !body.is_empty() {
                request = request.with_body("application/json", body.into());
            }
            let target = self.transport.target(&request)?;
            let (header, _) = self.merchant.authorise(&target, body.as_bytes(), now.as_second())?;
            if let Some((id, _)) = &self.keys.public_key {
                request = request.with_header(SERIAL, id)?;
            }
            request.with_header("authorization", &header)?.with_header("accept", "application/json")
        };
        let read = |reply: &Reply| read(reply).map_err(|error| with_request_id(error, reply));
        self.transport.call(name, repeat, build, read).await
    }

    /// The reply if it is a genuine success, and otherwise its error. An error may be unsigned.
    pub(crate) fn verified<'r>(&self, reply: &'r Reply) -> Result<&'r Reply> {
        let is_success = matches!(reply.status().as_u16(), 200 | 204);
        if reply.headers().contains_key(SIGNATURE) {
            self.verify(reply, &self.keys)?;
        } else if is_success && json::not_json(reply.body()).is_none() {
            return Err(unverified(&format!("the header `{SIGNATURE}` is missing")));
        } else if is_success {
            return Err(reply.error());
        }
        if is_success { Ok(reply) } else { Err(refusal(reply)) }
    }

    fn verify(&self, reply: &Reply, keys: &Keys) -> Result<()> {
        let signed = Signed::of(&CallbackRequest::new(reply.headers(), &[]));
        let signed = signed.map_err(|fault| unverified(&fault))?;
        let verdict = signed.verify(reply.body(), keys);
        verdict.map_err(|fault| unverified(&fault).with_retryable(signed.is_probe()))?;
        // If our clock is wrong, the refusal that says so must get through.
        if reply.status() == 401 {
            return Ok(());
        }
        signed.check_time(self.transport.now()).map_err(|fault| unverified(&fault))
    }
}

fn post(path: &str) -> Request<'_> {
    Request::new(Method::POST, path)
}

fn unverified(fault: &str) -> Error {
    Error::new(ErrorKind::InvalidReply, format!("the reply cannot be verified: {fault}"))
}

/// WeChat Pay's support asks for it.
fn with_request_id(error: Error, reply: &Reply) -> Error {
    match reply.headers().get("request-id").and_then(|id| id.to_str().ok()) {
        Some(id) => error.with_context(format_args!("request {id:.80}")),
        None => error,
    }
}

fn if_found<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}
