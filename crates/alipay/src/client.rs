//! Alipay's calls. All go to one address, and differ by `method`.

use std::sync::Arc;

use payloom_core::{
    Order, OrderQuery, PayoutRequest, Refund, RefundQuery, RefundRequest, Result, Timestamp,
};
use payloom_transport::{Repeat, Reply, Request, Transport};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{
    error::if_found,
    shop::Shop,
    sign::{Keys, Parameters, joined},
    wire::{
        envelope,
        payment::{Closed, Create, Precreated, Trade},
        payout::{self, Transfer},
        refund::{self, Return},
        write_time,
    },
};

const REFUND: &str = "alipay.trade.refund";
const TRANSFER: &str = "alipay.fund.trans.uni.transfer";
const FORM: &str = "application/x-www-form-urlencoded;charset=utf-8";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// An application at Alipay, made by [`Settings::build`](crate::Settings::build). Cheap to clone.
#[derive(Debug, Clone)]
pub struct Alipay {
    pub(crate) transport: Transport,
    pub(crate) keys: Arc<Keys>,
    pub(crate) shop: Arc<Shop>,
}

impl Alipay {
    pub(crate) async fn precreate(&self, create: &Create) -> Result<Order> {
        let read = |made: Precreated| {
            let mut order = create.to_order(&made.out_trade_no);
            order.next_steps.qr_content = Some(made.qr_code);
            Ok(order)
        };
        self.call(addressed(create), Repeat::SameOrder, read).await
    }

    /// A payment that the payer's browser or app takes to Alipay, as a query string.
    pub(crate) fn carried(&self, create: &Create) -> Result<String> {
        Ok(encoded(self.signed(addressed(create), self.transport.now())?))
    }

    pub(crate) async fn query_trade(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let own = own("alipay.trade.query", &json!({ "out_trade_no": query.order_id() }));
        let read = |trade: Trade| query.check_reply(trade.into_order()?);
        if_found(self.call(own, Repeat::Safe, read).await)
    }

    /// Not `alipay.trade.cancel`, which would refund a payment that has just been paid.
    pub(crate) async fn close(&self, query: &OrderQuery) -> Result<Order> {
        let own = own("alipay.trade.close", &json!({ "out_trade_no": query.order_id() }));
        self.call(own, Repeat::Safe, |closed: Closed| query.check_reply(closed.into_order())).await
    }

    pub(crate) async fn refund(&self, request: &RefundRequest) -> Result<Refund> {
        let own = own(REFUND, &refund::create(request)?);
        self.call(own, Repeat::SameOrder, |reply: Return| reply.made(request)).await
    }

    pub(crate) async fn query_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        let own = own("alipay.trade.fastpay.refund.query", &refund::query(query));
        let found = self.call(own, Repeat::Safe, |reply: Return| reply.found(query)).await;
        if_found(found).map(Option::flatten)
    }

    pub(crate) async fn transfer(&self, request: &PayoutRequest) -> Result<Order> {
        let own = own(TRANSFER, &payout::create(request, &self.shop)?);
        self.call(own, Repeat::SameOrder, Transfer::into_order).await
    }

    pub(crate) async fn query_transfer(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let own = own("alipay.fund.trans.common.query", &payout::query(query.order_id()));
        let read = |transfer: Transfer| query.check_reply(transfer.into_order()?);
        if_found(self.call(own, Repeat::Safe, read).await)
    }

    pub(crate) async fn call<R: DeserializeOwned, T>(
        &self,
        own: Parameters,
        repeat: Repeat,
        read: impl Fn(R) -> Result<T>,
    ) -> Result<T> {
        let method = own["method"].as_str();
        let build = |now| {
            let mut parameters = self.signed(own.clone(), now)?;
            let body = encoded(parameters.remove_entry("biz_content")).into_bytes();
            let request = Request::new(payloom_core::http::Method::POST, "");
            Ok(request.with_query(encoded(parameters)).with_body(FORM, body))
        };
        let moves_money = [REFUND, TRANSFER].contains(&method);
        let read = |reply: &Reply| read(envelope::open(&self.keys, method, moves_money, reply)?);
        self.transport.call(method, repeat, build, read).await
    }

    /// Adds the common parameters and the signature.
    fn signed(&self, mut parameters: Parameters, now: Timestamp) -> Result<Parameters> {
        parameters.extend([
            ("app_id", self.shop.app_id.clone()),
            ("charset", "utf-8".into()),
            ("format", "json".into()),
            ("sign_type", "RSA2".into()),
            ("timestamp", write_time(now)),
            ("version", "1.0".into()),
        ]);
        if let Some((app, root)) = self.keys.serials.clone() {
            parameters.extend([("app_cert_sn", app), ("alipay_root_cert_sn", root)]);
        }
        parameters.retain(|_, value| !value.is_empty());
        parameters.insert("sign", self.keys.private.sign(&joined(&parameters))?);
        Ok(parameters)
    }
}

/// The parameters that are a call's own.
pub(crate) fn own(method: &str, content: &Value) -> Parameters {
    [("method", method.to_owned()), ("biz_content", content.to_string())].into()
}

fn addressed(create: &Create) -> Parameters {
    let mut parameters = own(create.method, &create.content);
    parameters.extend(create.notify_url.clone().map(|url| ("notify_url", url)));
    parameters.extend(create.return_url.clone().map(|url| ("return_url", url)));
    parameters
}

fn encoded(pairs: impl IntoIterator<Item = (&'static str, String)>) -> String {
    let pair =
        |(name, value): (_, String)| format!("{name}={}", utf8_percent_encode(&value, ESCAPED));
    pairs.into_iter().map(pair).collect::<Vec<_>>().join("&")
}
