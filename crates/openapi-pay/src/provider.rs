use std::pin::pin;

use payloom_core::{
    Acknowledgement, Balance, Callback, CallbackRequest, Capabilities, Capability, Direction,
    MerchantAccount, Order, OrderKey, OrderQuery, PaymentProvider, PaymentRequest, PayoutRequest,
    Result, async_trait, diagnostics::Diagnostics,
};

use crate::{KIND, OpenApiPay, callback};

#[async_trait]
impl PaymentProvider for OpenApiPay {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::new()
            .with(Capability::FindOrder)
            .with(Capability::SignedCallbacks)
            .with(Capability::RepeatableCreates);
        if self.credentials.signer(Direction::Payment).is_ok() {
            capabilities = capabilities.with(Capability::Payments).with(Capability::Balances);
        }
        if self.credentials.signer(Direction::Payout).is_ok() {
            capabilities = capabilities.with(Capability::Payouts);
        }
        capabilities
    }

    fn merchant_account(&self) -> Option<MerchantAccount> {
        Some(self.transport.merchant_account(&self.credentials.merchant_no))
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let create = pin!(async { self.send_payment(request).await.map(Order::from) });
        let find = async { self.find_order(&request.query()).await };
        self.transport.create_order(create, find, |order| request.check_reply(order)).await
    }

    async fn create_payout(&self, request: &PayoutRequest) -> Result<Order> {
        let create = pin!(async { self.send_payout(request).await.map(Order::from) });
        let find = async { self.find_order(&request.query()).await };
        self.transport.create_order(create, find, |order| request.check_reply(order)).await
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let key = OrderKey::OrderId(query.order_id());
        Ok(match query.direction() {
            Direction::Payment => self.pay_query(key).await?.map(Order::from),
            Direction::Payout => self.payout_query(key).await?.map(Order::from),
        })
    }

    async fn balances(&self) -> Result<Vec<Balance>> {
        self.balance(None).await
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        callback::read(&self.credentials, request)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("success")
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}
