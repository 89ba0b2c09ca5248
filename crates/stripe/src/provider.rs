//! The trait: our model to Stripe's and back.

use std::sync::OnceLock;

use payloom_core::{
    Acknowledgement, Balance, Callback, CallbackRequest, Capabilities, Capability, CaptureRequest,
    Order, OrderQuery, PaymentProvider, PaymentRequest, Refund, RefundQuery, RefundRequest, Result,
    StatementPage, StatementQuery, async_trait, diagnostics::Diagnostics,
};

use crate::{
    KIND, Stripe, callback,
    find::intent_of,
    sign,
    wire::{balance::Balances, create::AUTO},
};

#[async_trait]
impl PaymentProvider for Stripe {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        let calls =
            [Payments, FindOrder, Balances, RepeatableCreates, Refunds, Capture, Cancel, Statement];
        calls.into_iter().chain(self.signer.is_some().then_some(SignedCallbacks)).collect()
    }

    fn default_method(&self) -> Option<&str> {
        Some(AUTO)
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let (began, replayed) = (self.transport.now(), OnceLock::new());
        let find = async {
            let query = request.query().with_not_before(began);
            self.find(&replayed.get().into_iter().fold(query, OrderQuery::with_provider_ref)).await
        };
        let check = |order| request.check_reply(order);
        self.transport.create_order(self.post_payment(request, &replayed), find, check).await
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        self.find(query).await
    }

    /// It looks first. Stripe forgets a key after a day, and takes a refund's amount in the payment's
    /// currency, whatever that is.
    async fn create_refund(&self, request: &RefundRequest) -> Result<Refund> {
        let payment = self.look_first(request.payment()).await?;
        if let Some(made) = request.made_of(&payment)? {
            return Ok(made);
        }
        let query = RefundQuery::new(OrderQuery::from(&payment), request.refund_id())?;
        let (create, find) =
            (self.post_refund(request, intent_of(&payment)?), self.find_one_refund(&query));
        self.transport.create_refund(create, find, |refund| request.check_reply(refund)).await
    }

    async fn find_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        self.find_one_refund(query).await
    }

    async fn capture_payment(&self, request: &CaptureRequest) -> Result<Order> {
        self.capture(request).await
    }

    async fn cancel_payment(&self, query: &OrderQuery) -> Result<Order> {
        self.cancel(query).await
    }

    async fn balances(&self) -> Result<Vec<Balance>> {
        self.get::<Balances>("v1/balance", None, &[]).await?.by_currency()
    }

    async fn statement(&self, query: &StatementQuery) -> Result<StatementPage> {
        self.balance_transactions(query).await
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        let body = sign::verified(self.signer()?, request, self.transport.now())?;
        callback::read(body, &self.shop, self.live)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("ok")
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}
