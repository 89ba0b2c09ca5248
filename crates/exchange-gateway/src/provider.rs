use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, MerchantAccount, Order, OrderKey, OrderQuery, PaymentProvider, PaymentRequest,
    PayoutRequest, Result, async_trait, diagnostics::Diagnostics,
};
use tokio::time::{Instant, timeout, timeout_at};

use crate::{
    ExchangeGateway, KIND, UnverifiedCallback,
    error::{is_about_the_id, possible_not_found_code, unrepeatable, unsent},
    wire::create,
};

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

    fn merchant_account(&self) -> Option<MerchantAccount> {
        Some(self.transport.merchant_account(&self.merchant_id))
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let end = Instant::now() + self.transport.deadline();
        let query = request.query();
        let create = async {
            Ok(self.match_order(request).await?.into_order(Direction::Payment, request.order_id()))
        };
        let check = |order| request.check_reply(order);
        let settled = self.transport.create_order(create, self.find_order(&query), check);
        let mut order = settled.await.map_err(unrepeatable)?;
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
        let end = Instant::now() + self.transport.deadline();
        let (body, query) = (create::payout(&self.routing, request)?, request.query());
        if let Some(mut order) = self.earlier_payout(&query).await.map_err(unsent)? {
            order.found = true;
            return Ok(order);
        }
        let create = async {
            let payout = self.send_payout(request, body).await?;
            Ok(payout.order.into_order(Direction::Payout, request.order_id()))
        };
        let check = |order| request.check_reply(order);
        let settled = self.transport.create_order(create, self.find_order(&query), check);
        timeout_at(end, settled).await.unwrap_or_else(|_| Err(too_slow())).map_err(unrepeatable)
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

impl ExchangeGateway {
    /// The payout that an earlier call made under this id, which the gateway would make again.
    ///
    /// This cannot see a create that is still on its way, so it does not make creates repeatable.
    async fn earlier_payout(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let look_up = async {
            match self.find_order(query).await {
                Err(error) if self.means_not_found(&error).await => Ok(None),
                answer => answer,
            }
        };
        // Most of the deadline is kept for the create and the query that may follow it.
        timeout(self.transport.deadline() / 3, look_up).await.unwrap_or_else(|_| Err(too_slow()))
    }

    /// The vendor does not say which code means "no such order". Until a setting does, it is one
    /// that blames the id, and that an unused id gets too. The second alone would prove nothing,
    /// since a busy gateway also gives every id the same code.
    async fn means_not_found(&self, error: &Error) -> bool {
        let Some(code) = possible_not_found_code(error) else { return false };
        self.not_found_codes.is_empty()
            && is_about_the_id(code)
            && (self.query_unused_id().await)
                .is_err_and(|error| possible_not_found_code(&error) == Some(code))
    }
}

fn too_slow() -> Error {
    Error::new(ErrorKind::Unavailable, format!("{KIND} payout: no reply came in time"))
}
