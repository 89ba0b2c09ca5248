//! The trait: our model to WeChat Pay's and back.

use std::sync::OnceLock;

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, MerchantAccount, Order, OrderQuery, PaymentProvider, PaymentRequest, Refund,
    RefundQuery, RefundRequest, Result, Status, async_trait, diagnostics::Diagnostics,
};

use crate::{
    KIND, WechatPay,
    error::has_code,
    wire::values::{ORDER_ID, REFUND_ID},
};

#[async_trait]
impl PaymentProvider for WechatPay {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        let always = [Payments, FindOrder, SignedCallbacks, RepeatableCreates, Refunds, Cancel];
        always.into_iter().chain(cfg!(feature = "statement").then_some(Statement)).collect()
    }

    fn merchant_account(&self) -> Option<MerchantAccount> {
        Some(self.transport.merchant_account(&self.shop.mchid))
    }

    fn default_method(&self) -> Option<&str> {
        Some("qr")
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let (query, taken) = (request.query(), OnceLock::new());
        let exists = async { self.get_transaction(request.order_id()).await };
        let create = or_conflict(self.post_payment(request), exists);
        let find = async {
            self.find_order(&query).await.inspect_err(|error| {
                if error.kind() == ErrorKind::Conflict {
                    taken.get_or_init(|| error.clone());
                }
            })
        };
        let check = |order: Order| {
            // An unpaid order may not show its amount, and WeChat Pay has refused to call it this one.
            if order.found && order.amount.is_none() && !order.reply_lost {
                return Err(Error::new(ErrorKind::Conflict, "it is closed, or has other details"));
            }
            request.check_reply(order)
        };
        let created = self.transport.create_order(create, find, check).await;
        // No attempt can have made an order under an id that another application holds.
        taken.into_inner().map_or(created, Err)
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        if query.direction() != Direction::Payment || !ORDER_ID.allows(query.order_id()) {
            return Ok(None);
        }
        let Some(found) = self.get_transaction(query.order_id()).await? else { return Ok(None) };
        let is_ours = found.is_of(&self.shop);
        let order = found.into_order().map_err(|error| {
            Error::new(ErrorKind::InvalidReply, format!("the reply's {}", error.message()))
        })?;
        let order = query.check_reply(order)?;
        let message = "the order id belongs to an application that is not in `appid` or `appids`";
        if is_ours {
            Ok(Some(order))
        } else {
            Err(Error::new(ErrorKind::Conflict, message).with_field("order_id"))
        }
    }

    async fn create_refund(&self, request: &RefundRequest) -> Result<Refund> {
        ORDER_ID.check(request.payment().order_id())?;
        REFUND_ID.check(request.refund_id())?;
        let total = match request.payment_amount() {
            Some(total) => total,
            None => {
                let payment = self.look_first(request.payment()).await?;
                request.made_of(&payment)?;
                let message = "WeChat Pay does not say what the payment's amount is";
                payment.amount.ok_or_else(|| Error::new(ErrorKind::Refused, message))?
            }
        };
        let (id, check) = (request.refund_id(), |refund| request.check_reply(refund));
        let create = or_conflict(self.post_refund(request, total), self.get_refund(id));
        self.transport.create_refund(create, self.get_refund(id), check).await
    }

    async fn find_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        if !REFUND_ID.allows(query.refund_id()) {
            return Ok(None);
        }
        // A refund id is unique across the merchant. If another payment has it, this one never will.
        let is_of_another = |refund: &Refund| {
            refund.refund_id.as_deref() == Some(query.refund_id())
                && refund.order_id.as_deref() != Some(query.payment().order_id())
        };
        let found = self.get_refund(query.refund_id()).await?.filter(|it| !is_of_another(it));
        found.map(|refund| query.check_reply(refund)).transpose()
    }

    /// It looks first, so that it never closes another application's order.
    async fn cancel_payment(&self, query: &OrderQuery) -> Result<Order> {
        let mut order = self.look_first(query).await?;
        if order.status.is_final() {
            return Ok(order);
        }
        if let Err(error) = self.post_close(query.order_id()).await {
            // The payer, or an attempt whose reply was lost, may have been quicker.
            let now = self.find_order(query).await.ok().flatten();
            return now.filter(|order| order.status.is_final()).ok_or(error);
        }
        (order.status, order.raw_status) = (Status::Cancelled, "CLOSED".to_owned());
        Ok(order)
    }

    #[cfg(feature = "statement")]
    async fn statement(
        &self,
        query: &payloom_core::StatementQuery,
    ) -> Result<payloom_core::StatementPage> {
        self.one_day(query).await
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        self.notification(request).map(Callback::Verified)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::json(r#"{"code":"SUCCESS"}"#)
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}

impl WechatPay {
    /// The payment as it stands before a call that changes it, which a failure here stops.
    async fn look_first(&self, query: &OrderQuery) -> Result<Order> {
        self.find_order(query).await.map_err(Error::before_sending)?.ok_or_else(|| {
            let message = format!("WeChat Pay has no payment {}", query.order_id());
            Error::new(ErrorKind::NotFound, message)
        })
    }
}

/// One code stands both for a broken rule and for an id that was sent before with other details.
/// Only a query, `holder`, tells them apart.
async fn or_conflict<T, H>(
    create: impl Future<Output = Result<T>>,
    holder: impl Future<Output = Result<Option<H>>>,
) -> Result<T> {
    let error = match create.await {
        Err(error) if has_code(&error, "INVALID_REQUEST") => error,
        settled => return settled,
    };
    if !matches!(holder.await, Ok(Some(_))) {
        return Err(error);
    }
    let conflict = Error::new(ErrorKind::Conflict, "this id was sent before with other details");
    Err(conflict.with_outcome(error.outcome()).with_provider_code("INVALID_REQUEST"))
}
