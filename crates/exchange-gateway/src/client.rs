use payloom_core::{
    Direction, OrderKey, PaymentRequest, PayoutRequest, Result, Timestamp, sign::Signer,
};
use payloom_transport::{Repeat, Reply, Request, Transport};
use serde::de::DeserializeOwned;

use crate::{
    CreatedPayout, OrderDetail,
    error::unrepeatable,
    sign,
    wire::{create, envelope},
};

/// A merchant's account at the gateway, made by [`Settings::build`](crate::Settings::build).
/// Cheap to clone.
///
/// Prefer the `PaymentProvider` methods for orders: they also settle a lost reply and fetch the
/// payment link. The methods here are one endpoint each, and refuse a reply about another order.
#[derive(Debug, Clone)]
pub struct ExchangeGateway {
    pub(crate) transport: Transport,
    pub(crate) signer: Signer,
    pub(crate) merchant_id: String,
    pub(crate) routing: create::Routing,
    pub(crate) not_found_codes: Vec<i64>,
}

impl ExchangeGateway {
    /// `ad/order/match`, which opens a payment. **Not safe to repeat** after an unknown outcome.
    pub async fn match_order(&self, request: &PaymentRequest) -> Result<OrderDetail> {
        let body = create::payment(&self.routing, request)?;
        let detail: OrderDetail = self.post("v1/exchange/ad/order/match", "payment", body).await?;
        let order = detail.clone().into_order(Direction::Payment, request.order_id());
        request.check_reply(order).map_err(unrepeatable)?;
        Ok(detail)
    }

    /// `ad/merchant/sell/up`, which asks for a payout. **Not safe to repeat** after an unknown
    /// outcome: the gateway may pay twice. Unlike `create_payout`, it does not look for the
    /// order first.
    pub async fn sell_up(&self, request: &PayoutRequest) -> Result<CreatedPayout> {
        self.send_payout(request, create::payout(&self.routing, request)?).await
    }

    pub(crate) async fn send_payout(
        &self,
        request: &PayoutRequest,
        body: Vec<u8>,
    ) -> Result<CreatedPayout> {
        let payout: CreatedPayout =
            self.post("v1/exchange/ad/merchant/sell/up", "payout", body).await?;
        let order = payout.order.clone().into_order(Direction::Payout, request.order_id());
        request.check_reply(order).map_err(unrepeatable)?;
        Ok(payout)
    }

    /// `order/detail`: the order, or `None` if the gateway has none under that id.
    ///
    /// Never credit an order found by the gateway's id from a callback. The reply may lack the
    /// merchant's id, so a forger could pair an order of their own with someone else's.
    pub async fn order_detail(&self, key: OrderKey<'_>) -> Result<Option<OrderDetail>> {
        let query = sign::query(vec![key.field("out_orderno", "orderno")?]);
        let build = |now| {
            let request = Request::get("v1/exchange/order/detail").with_query(&query);
            self.sign(request.with_header("content-type", "application/json")?, now, &query, b"")
        };
        let read = |reply: &Reply| match envelope::open::<OrderDetail>(reply) {
            Err(_) if envelope::is_not_found(reply, &self.not_found_codes) => Ok(None),
            Err(error) => Err(error),
            Ok(detail) => key
                .check_reply(detail.out_orderno.as_deref(), Some(&detail.orderno))
                .map(|()| Some(detail)),
        };
        self.transport.call("order query", Repeat::Safe, build, read).await
    }

    /// Shows how the gateway answers for an order that it lacks.
    pub(crate) async fn query_unused_id(&self) -> Result<Option<OrderDetail>> {
        self.order_detail(OrderKey::OrderId("payloom-check")).await
    }

    async fn post<T: DeserializeOwned>(&self, path: &str, name: &str, body: Vec<u8>) -> Result<T> {
        let build = |now| self.sign(Request::post_json(path, body.clone()), now, "", &body);
        self.transport.call(name, Repeat::Never, build, envelope::open).await.map_err(unrepeatable)
    }

    fn sign<'a>(
        &self,
        request: Request<'a>,
        now: Timestamp,
        query: &str,
        body: &[u8],
    ) -> Result<Request<'a>> {
        let timestamp = now.as_second().to_string();
        let text = sign::signed_text(&self.merchant_id, &timestamp, query, body);
        request
            .with_header("x-merchant-id", &self.merchant_id)?
            .with_header("x-timestamp", &timestamp)?
            .with_header("x-signature", &self.signer.sign(&text))
    }
}
