use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, Order, OrderKey, OrderQuery, PaymentProvider, PaymentRequest, PayoutRequest, Result,
    async_trait, diagnostics::Diagnostics,
};
use tokio::time::{Instant, timeout_at};

use crate::{ExchangeGateway, KIND, UnverifiedCallback};

#[async_trait]
impl PaymentProvider for ExchangeGateway {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::new()
            .with(Capability::Payments)
            .with(Capability::Payouts)
            .with(Capability::FindOrder)
            .with(Capability::HintCallbacks)
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let end = Instant::now() + self.transport.deadline();
        let query = request.query();
        let create = async {
            Ok(self.match_order(request).await?.into_order(Direction::Payment, request.order_id()))
        };
        let check = |order| request.check(order);
        let mut order = self.transport.create_order(create, self.find_order(&query), check).await?;
        // Only a query gives the link. The order exists whether or not that query works.
        if !order.found
            && order.next_steps.link.is_none()
            && let Ok(Ok(Some(queried))) = timeout_at(end, self.find_order(&query)).await
            && queried.provider_ref == order.provider_ref
        {
            order.next_steps = queried.next_steps;
        }
        Ok(order)
    }

    async fn create_payout(&self, request: &PayoutRequest) -> Result<Order> {
        let create = async {
            Ok(self.sell_up(request).await?.order.into_order(Direction::Payout, request.order_id()))
        };
        let find = async { self.find_order(&request.query()).await };
        self.transport.create_order(create, find, |order| request.check(order)).await
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let detail = self.order_detail(OrderKey::OrderId(query.order_id())).await?;
        let Some(detail) = detail else { return Ok(None) };
        match detail.business {
            Some(direction) if direction == query.direction() => {
                Ok(Some(detail.into_order(direction, query.order_id())))
            }
            // One query serves both directions, so this order may hide one that shares its id.
            Some(other) => {
                let message = format!("{} is the id of a {other} at the gateway", query.order_id());
                Err(Error::new(ErrorKind::Conflict, message).with_field("order_id"))
            }
            None => Err(Error::new(ErrorKind::InvalidReply, "the reply has no `business`")),
        }
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        UnverifiedCallback::parse(request)?.into_hint().map(Callback::Hint)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("SUCCESS")
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}
