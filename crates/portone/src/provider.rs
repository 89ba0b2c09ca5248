//! The trait: our model to PortOne's and back.

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, MerchantAccount, NextSteps, Order, OrderQuery, Outcome, PaymentProvider,
    PaymentRequest, Refund, RefundQuery, RefundRequest, Result, StatementPage, StatementQuery,
    Status, async_trait, diagnostics::Diagnostics,
};

use crate::{
    KIND, Mode, PortOne, callback,
    store::VirtualAccount,
    wire::{
        create,
        payment::{AWAITS_DEPOSIT, Payment},
        refund,
    },
};

#[async_trait]
impl PaymentProvider for PortOne {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        let callbacks = self.signer.iter().flat_map(|_| [SignedCallbacks, HintCallbacks]);
        let calls = [Payments, FindOrder, RepeatableCreates, Refunds, Cancel, Statement];
        calls.into_iter().chain(callbacks).collect()
    }

    /// A store's two modes are two accounts, so that a ledger never takes one's orders for the other's.
    fn merchant_account(&self) -> Option<MerchantAccount> {
        let suffix = if self.store.mode == Mode::Test { "-test" } else { "" };
        Some(self.transport.merchant_account(&format!("{}{suffix}", self.store.id)))
    }

    fn default_method(&self) -> Option<&str> {
        Some("card")
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        request.refuse_manual_capture(KIND)?;
        match &self.store.virtual_account {
            Some(terms) if request.method() == create::VIRTUAL_ACCOUNT => {
                self.pay_by_deposit(request, terms).await
            }
            _ => self.pay_in_window(request).await,
        }
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        Ok(self.find(query).await?.map(|(order, _)| order))
    }

    /// It looks first. PortOne forgets a key after three hours, and takes a refund's amount in the
    /// payment's currency, whatever that is.
    async fn create_refund(&self, request: &RefundRequest) -> Result<Refund> {
        let found = self.find(request.payment()).await.map_err(Error::before_sending)?;
        let missing = || Error::new(ErrorKind::NotFound, "PortOne has no such payment");
        let (order, payment) = found.ok_or_else(missing)?;
        if let Some(made) = request.made_of(&order)? {
            return Ok(made);
        }
        let (body, query) = (refund::request(request, &payment, &self.store)?, request.query());
        let create = async {
            let made = self.cancel(&order.order_id, request.refund_id(), &body).await?;
            made.to_refund(&order.order_id, request.amount().currency())
        };
        let check = |refund| request.check_reply(refund);
        self.patient.create_refund(create, self.find_refund(&query), check).await
    }

    async fn find_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        let Some(order) = self.find_order(query.payment()).await? else {
            let message = "PortOne has no such payment, so it cannot say what was refunded";
            return Err(Error::new(ErrorKind::NotFound, message));
        };
        Ok(order.refunds.into_iter().find(|refund| match query.refund_ref() {
            Some(refund_ref) => refund.refund_ref == refund_ref,
            None => refund.refund_id.as_deref() == Some(query.refund_id()),
        }))
    }

    /// Closes a virtual account. Nothing can shut a payment window.
    async fn cancel_payment(&self, query: &OrderQuery) -> Result<Order> {
        let mut order = match self.find_order(query).await.map_err(Error::before_sending)? {
            Some(order) if order.raw_status == AWAITS_DEPOSIT => order,
            Some(order) if order.status.is_final() => return Ok(order),
            _ => {
                let message = "PortOne can stop only a virtual account that awaits its deposit";
                return Err(Error::new(ErrorKind::Refused, message));
            }
        };
        match self.close_account(query.order_id()).await {
            Ok(closed_at) => {
                (order.status, order.finished_at) = (Status::Cancelled, Some(closed_at));
                order.next_steps = NextSteps::default();
                Ok(order)
            }
            // The payer, or an attempt whose reply was lost, may have been quicker.
            Err(error) => {
                let now = self.find_order(query).await.ok().flatten();
                now.filter(|order| order.status.is_final()).ok_or(error)
            }
        }
    }

    async fn statement(&self, query: &StatementQuery) -> Result<StatementPage> {
        self.payment_events(query).await?.to_statement(query, &self.store)
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        callback::read(self.signer()?.verify(request, self.transport.now())?, &self.store.id)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("ok")
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}

impl PortOne {
    async fn find(&self, query: &OrderQuery) -> Result<Option<(Order, Payment)>> {
        if query.direction() != Direction::Payment {
            return Err(Error::unsupported(KIND, "payouts"));
        }
        let Some(payment) = self.get_payment(query.order_id()).await? else { return Ok(None) };
        Ok(Some((query.check_reply(payment.to_order(&self.store)?)?, payment)))
    }

    /// PortOne has no payment until the window is opened, so the order is what it has agreed to.
    async fn pay_in_window(&self, request: &PaymentRequest) -> Result<Order> {
        let (id, query) = (request.order_id(), request.query());
        let parameters = create::window(request, &self.store)?;
        let create = async {
            self.pre_register(id, &create::registration(request, &self.store)?).await?;
            let mut order = Order::new(Direction::Payment, id, Status::Pending, "PRE_REGISTERED");
            order.amount = Some(request.amount());
            Ok(order)
        };
        let check = |order| request.check_reply(order);
        let mut order = self.transport.create_order(create, self.find_order(&query), check).await?;
        if order.status == Status::Pending && order.next_steps.is_empty() {
            order.next_steps.app_params = Some(parameters.to_string());
        }
        Ok(order)
    }

    /// It looks first, since a repeat after its key is forgotten may issue a second account.
    async fn pay_by_deposit(
        &self,
        request: &PaymentRequest,
        terms: &VirtualAccount,
    ) -> Result<Order> {
        let (id, query) = (request.order_id(), request.query());
        let body = create::account(request, &self.store, terms)?;
        let create = async {
            if self.get_payment(id).await.map_err(Error::before_sending)?.is_some() {
                return Err(Error::new(ErrorKind::Conflict, "a payment with this id exists"));
            }
            self.issue_account(id, &body).await?;
            let unseen = || Error::new(ErrorKind::Unavailable, "PortOne does not show it yet");
            self.find_order(&query).await.and_then(|order| order.ok_or_else(unseen)).map_err(
                |error| error.with_outcome(Outcome::Unknown).with_context("an account was issued"),
            )
        };
        let check = |order| request.check_reply(order);
        self.patient.create_order(create, self.find_order(&query), check).await
    }
}
