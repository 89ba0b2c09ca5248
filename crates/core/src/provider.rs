use std::fmt::Debug;

use async_trait::async_trait;

use crate::{
    Acknowledgement, Balance, Callback, CallbackRequest, Capabilities, CaptureRequest, Error,
    ErrorKind, Event, MerchantAccount, Order, OrderQuery, PaymentRequest, PayoutRequest, Refund,
    RefundQuery, RefundRequest, Result, StatementPage, StatementQuery, diagnostics::Diagnostics,
};

/// A service that takes payments, sends payouts or reports on them.
///
/// It is meant to be held as `Arc<dyn PaymentProvider>`. A call that is not among the provider's
/// [`capabilities`](Self::capabilities) fails with `Unsupported`. Methods added later will have
/// defaults too, so an implementation keeps compiling.
///
/// Dropping the future of a create call does not recall a request that has left: treat that as
/// an unknown outcome.
#[async_trait]
pub trait PaymentProvider: Debug + Send + Sync {
    /// The provider's `type` in configuration, such as `openapi-pay`.
    fn kind(&self) -> &'static str;

    /// What this provider can do, as it is configured.
    fn capabilities(&self) -> Capabilities;

    /// The merchant's account that it is configured for. Without one, a ledger knows the provider
    /// only by its name, and cannot tell when that is pointed at another account.
    fn merchant_account(&self) -> Option<MerchantAccount> {
        None
    }

    /// The method to ask for when the shop leaves the choice to the provider, if it can be left.
    fn default_method(&self) -> Option<&str> {
        None
    }

    /// Opens a payment, and says how the payer goes on to pay it.
    ///
    /// `Ok` means that the order exists, in whatever status it gives. Repeating the call is safe
    /// after a `NotApplied` outcome, and for an hour after any with
    /// [`RepeatableCreates`](crate::Capability::RepeatableCreates).
    ///
    /// # Errors
    /// After an `Unknown` outcome the order may exist: use [`find_order`](Self::find_order).
    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let _ = request;
        Err(Error::unsupported(self.kind(), "payments"))
    }

    /// Asks for a payout. `Ok` means that the order exists, not yet that the payee has the money.
    ///
    /// Repeating the call is safe after a `NotApplied` outcome, and for an hour after any with
    /// [`RepeatableCreates`](crate::Capability::RepeatableCreates).
    ///
    /// # Errors
    /// After an `Unknown` outcome the money may be on its way: use
    /// [`find_order`](Self::find_order), and never send it again under a new id.
    async fn create_payout(&self, request: &PayoutRequest) -> Result<Order> {
        let _ = request;
        Err(Error::unsupported(self.kind(), "payouts"))
    }

    /// Asks the provider where an order stands. Safe to repeat.
    ///
    /// `None` means that the provider said it has no such order just now. A create that is still
    /// on its way can arrive afterwards. A provider that cannot tell from this query, as when it
    /// needs its own id and has none, gives an error: `None` can lead to a second payout.
    ///
    /// # Errors
    /// An error says nothing about the order, whatever its outcome.
    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let _ = query;
        Err(Error::unsupported(self.kind(), "order queries"))
    }

    /// Gives back some or all of a payment. `Ok` means that the refund exists, in whatever status it
    /// gives: only `Succeeded` means that the money has gone back.
    ///
    /// A repeat with the same refund id and amount gives that same refund. For an hour that holds
    /// even while the first call is still on its way.
    ///
    /// # Errors
    /// `Conflict` when the id belongs to a refund of another amount. After an `Unknown` outcome the
    /// refund may exist: repeat the call or use [`find_refund`](Self::find_refund), and never send
    /// it again under a new id.
    async fn create_refund(&self, request: &RefundRequest) -> Result<Refund> {
        let _ = request;
        Err(Error::unsupported(self.kind(), "refunds"))
    }

    /// Asks the provider where a refund stands. Safe to repeat. `None` and errors mean what they do
    /// for [`find_order`](Self::find_order).
    async fn find_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        let _ = query;
        Err(Error::unsupported(self.kind(), "refunds"))
    }

    /// Collects a payment that is authorized, and gives it as it then stands, with what was
    /// collected as its `paid_amount`.
    ///
    /// Safe to repeat: a payment is captured once, and a repeat for the same amount gives it again.
    ///
    /// # Errors
    /// `Conflict` when it was captured for another amount, and `Refused` when it is not authorized.
    /// After an `Unknown` outcome the money may have been collected.
    async fn capture_payment(&self, request: &CaptureRequest) -> Result<Order> {
        let _ = request;
        Err(Error::unsupported(self.kind(), "manual capture"))
    }

    /// Stops a payment from being paid, or releases the money that it holds. Safe to repeat.
    ///
    /// It gives the payment as it then stands, so look at the status: that is `Succeeded` if the
    /// payer was quicker. A cancel never refunds.
    ///
    /// # Errors
    /// `Refused` when the payment is under way and cannot be stopped. After any error it may still
    /// be paid.
    async fn cancel_payment(&self, query: &OrderQuery) -> Result<Order> {
        let _ = query;
        Err(Error::unsupported(self.kind(), "cancelling payments"))
    }

    /// What the merchant holds with the provider, in each currency. Safe to repeat.
    async fn balances(&self) -> Result<Vec<Balance>> {
        Err(Error::unsupported(self.kind(), "balances"))
    }

    /// One page of the provider's own list of the money that moved in a period. Safe to repeat.
    ///
    /// Read on until a page has no `next`. No line is given twice for one period.
    ///
    /// # Errors
    /// A statement that is not ready yet is an error that can be retried, never an empty page.
    async fn statement(&self, query: &StatementQuery) -> Result<StatementPage> {
        let _ = query;
        Err(Error::unsupported(self.kind(), "statements"))
    }

    /// Reads a callback with no I/O: a verified event, or a hint that still has to be confirmed.
    ///
    /// # Errors
    /// A forged, altered, oversized or malformed callback is an error, never an event.
    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback>;

    /// The response that tells the provider to stop repeating a callback.
    fn acknowledgement(&self) -> Acknowledgement;

    /// Reads a callback, and confirms a hint with [`find_order`](Self::find_order). This is what
    /// most applications call. Leave it to its default: the ledger does not call it.
    ///
    /// # Errors
    /// Answer the provider with [`Error::callback_status`], and do not acknowledge.
    async fn verify_callback(&self, request: &CallbackRequest<'_>) -> Result<Event> {
        match self.read_callback(request)? {
            Callback::Verified(event) => Ok(event),
            Callback::Hint(hint) => match self.find_order(hint.query()).await {
                // The id belongs to an order of the other direction, so the hint is false.
                Err(error) if error.kind() == ErrorKind::Conflict => hint.confirm(None),
                found => hint.confirm(found?),
            },
            Callback::PayoutCheck(_) => {
                let message = "this is a provider's check of a payout, which needs an answer";
                Err(Error::new(ErrorKind::UnverifiedCallback, message).with_advice(
                    "Let the ledger take it, or answer the `PayoutCheck` that `read_callback` \
                     gives. The provider rejects a payout whose check has no answer.",
                ))
            }
        }
    }

    /// The tools behind `payloom sign`, `verify --explain` and `check`, if the provider has them.
    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        None
    }
}
