//! The trait: our model to Alipay's and back.

use std::sync::OnceLock;

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, MerchantAccount, Order, OrderQuery, Outcome, PaymentProvider, PaymentRequest,
    PayoutRequest, Refund, RefundQuery, RefundRequest, Result, async_trait,
    diagnostics::Diagnostics,
};

use crate::{
    Alipay, KIND, callback,
    error::{has_moved_on, is_another_payout},
    wire::payment::{Create, Kind},
};

impl Alipay {
    fn offers_payouts(&self) -> Result<()> {
        let refusal = || Error::unsupported(KIND, "payouts without `app_cert`");
        self.keys.serials.as_ref().map(drop).ok_or_else(refusal)
    }

    async fn create_qr(&self, request: &PaymentRequest, create: &Create) -> Result<Order> {
        let taken = |error: Error| match error.provider_code() {
            Some(code) if has_moved_on(&error) => {
                Error::new(ErrorKind::Conflict, "a payment with this id is paid or closed")
                    .with_outcome(error.outcome())
                    .with_provider_code(code)
            }
            _ => error,
        };
        let (query, create) =
            (request.query(), async { self.precreate(create).await.map_err(taken) });
        let check = |order| request.check_reply(order);
        self.transport.create_order(create, self.query_trade(&query), check).await
    }
}

#[async_trait]
impl PaymentProvider for Alipay {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        [Payments, FindOrder, SignedCallbacks, RepeatableCreates, Refunds, Cancel]
            .into_iter()
            .chain(self.keys.serials.is_some().then_some(Payouts))
            .chain(cfg!(feature = "statement").then_some(Statement))
            .collect()
    }

    fn merchant_account(&self) -> Option<MerchantAccount> {
        Some(self.transport.merchant_account(&self.shop.app_id))
    }

    fn default_method(&self) -> Option<&str> {
        Some(&self.shop.default_method)
    }

    /// Only `qr` makes a call. The other methods sign what the payer then takes to Alipay.
    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let create = Create::new(request, &self.shop, self.transport.now())?;
        let mut order = create.to_order(request.order_id());
        let steps = &mut order.next_steps;
        match create.kind {
            Kind::Qr => return self.create_qr(request, &create).await,
            Kind::App => steps.app_params = Some(self.carried(&create)?),
            Kind::Web | Kind::H5 => {
                steps.link = Some(self.transport.resolve(&format!("?{}", self.carried(&create)?))?);
            }
        }
        Ok(order)
    }

    async fn create_payout(&self, request: &PayoutRequest) -> Result<Order> {
        self.offers_payouts()?;
        let (query, check) = (request.query(), |order| request.check_reply(order));
        // A query shows no payee, so it must not settle a payout that Alipay says is another.
        let is_another = OnceLock::new();
        let note = |error: &Error| _ = is_another.set(is_another_payout(error));
        let create = async { self.transfer(request).await.inspect_err(note) };
        let find = async {
            if is_another.get() == Some(&true) {
                Ok(None)
            } else {
                self.query_transfer(&query).await
            }
        };
        self.transport.create_order(create, find, check).await
    }

    /// A payment is `None` until its payer scans or signs in, and can be paid all the same.
    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        if query.direction() == Direction::Payment {
            return self.query_trade(query).await;
        }
        self.offers_payouts()?;
        self.query_transfer(query).await
    }

    async fn create_refund(&self, request: &RefundRequest) -> Result<Refund> {
        let (query, check) = (request.query(), |refund| request.check_reply(refund));
        let (create, find) = (self.refund(request), self.query_refund(&query));
        match self.transport.create_refund(create, find, check).await {
            // This very refund may have closed the payment, in an earlier call.
            Err(error) if error.outcome() == Outcome::NotApplied && has_moved_on(&error) => {
                match self.query_refund(&query).await {
                    Ok(Some(made)) if made.amount == request.amount() => Ok(made),
                    Ok(_) => Err(error),
                    Err(_) => Err(error.with_outcome(Outcome::Unknown).with_retryable(true)),
                }
            }
            result => result,
        }
    }

    async fn find_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        self.query_refund(query).await
    }

    async fn cancel_payment(&self, query: &OrderQuery) -> Result<Order> {
        if query.direction() != Direction::Payment {
            return Err(Error::invalid_request("order_id", "names a payout"));
        }
        let error = match self.close(query).await {
            Ok(closed) => return Ok(closed),
            Err(error) => error,
        };
        // The payer, or an attempt whose reply was lost, may have been quicker.
        match self.query_trade(query).await {
            Ok(Some(order)) if order.status.is_final() => Ok(order),
            _ if error.kind() == ErrorKind::NotFound => {
                let message = "Alipay cannot close a payment until its payer scans or signs in";
                Err(Error::new(ErrorKind::Refused, message)
                    .with_advice("Nothing was applied: it can be paid until it expires."))
            }
            _ => Err(error),
        }
    }

    #[cfg(feature = "statement")]
    async fn statement(
        &self,
        query: &payloom_core::StatementQuery,
    ) -> Result<payloom_core::StatementPage> {
        self.bill_page(query).await
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        callback::read(request, &self.keys, &self.shop).map(Callback::Verified)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("success")
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}
