//! Capturing and cancelling payments: record, send, record the reply.

use payloom_core::{Capability, CaptureRequest, Error, Money, Outcome};

use super::ledger::Ledger;
use super::sending::{self, detached};
use crate::error::Result;
use crate::model::{OrderRecord, OrderStatus};
use crate::query;
use crate::rules::{Command, Input, Observation};
use crate::write::Change;

const IN_DOUBT: &str = "The outcome is unknown. Repeat this call, or wait for the ledger's event.";

#[derive(Clone, Copy)]
enum Closing {
    Capture(Option<Money>),
    Cancel,
}

impl Ledger {
    /// Records a capture, and then has the provider collect a payment that is
    /// [authorized](OrderStatus::Authorized). The request need only name the payment by its order id.
    ///
    /// Safe to repeat, and dropping the future does not stop the call. `payment_succeeded` is emitted
    /// for the amount captured, and capturing less than was held opens no review.
    ///
    /// # Errors
    /// Nothing is sent after `InvalidRequest`, for more than is held, nor after `Conflict`, for a
    /// payment that is not authorized or has a capture for another amount. Otherwise it is the
    /// provider's error, and after `Unknown` the workers find out.
    pub async fn capture_payment(&self, request: &CaptureRequest) -> Result<OrderRecord> {
        self.close_payment(request.payment().order_id(), Closing::Capture(request.amount())).await
    }

    /// Records a cancel, and then has the provider stop a payment or release its hold.
    ///
    /// Safe to repeat. It returns the order as it then stands, so look at the status: if the payer
    /// was quicker, the order has succeeded. A cancel never refunds.
    ///
    /// # Errors
    /// `Conflict` while the create's outcome is unknown. Otherwise it is the provider's error, and
    /// the payment may still be paid.
    pub async fn cancel_payment(&self, order_id: &str) -> Result<OrderRecord> {
        self.close_payment(order_id, Closing::Cancel).await
    }

    async fn close_payment(&self, order_id: &str, closing: Closing) -> Result<OrderRecord> {
        let (ledger, order_id) = (self.clone(), order_id.to_owned());
        detached(IN_DOUBT, async move { ledger.record_and_close(&order_id, closing).await }).await
    }

    async fn record_and_close(&self, order_id: &str, closing: Closing) -> Result<OrderRecord> {
        let hidden = |error| sending::hidden(error, IN_DOUBT);
        let mut order = self.must_have(order_id).await.map_err(hidden)?;
        let (configured, provider) = query::provider_of(&self.context, &order.state)?;
        let (command, needed, name) = match closing {
            Closing::Capture(amount) => {
                (Command::Capture(amount), Capability::Capture, "manual capture")
            }
            Closing::Cancel => (Command::Cancel, Capability::Cancel, "cancelling payments"),
        };
        if !provider.capabilities().has(needed) {
            return Err(Error::unsupported(provider.kind(), name));
        }
        // The shop may hear of an authorization from the payer's browser before any callback comes.
        let may_have_moved = match order.state.status {
            OrderStatus::Pending | OrderStatus::Processing | OrderStatus::Expired => {
                needed == Capability::Capture
            }
            status => status == OrderStatus::Unknown,
        };
        if may_have_moved {
            order = query::refresh(&self.writer, &order.state).await.unwrap_or(order);
        }
        let payment = query::naming(&order.state)?;
        let deadline = self.deadline();
        let change = Change::apply(order_id, Input::Decided(command, self.decision(None)?));
        let done = self.writer.commit(change).await.map_err(hidden)?;
        let Some(calls) = done.attempt else { return done.into_order()?.into_record() };
        let call = async {
            payment.check_reply(match closing {
                Closing::Capture(amount) => {
                    let request = CaptureRequest::new(payment.clone())?;
                    let request =
                        amount.into_iter().try_fold(request, CaptureRequest::with_amount)?;
                    provider.capture_payment(&request).await?
                }
                Closing::Cancel => provider.cancel_payment(&payment).await?,
            })
        };
        let reply = self.send_by(deadline, call).await;
        // A repeat may be refused because the first call did the work.
        let refused =
            reply.as_ref().is_err_and(|it| it.outcome() == Outcome::NotApplied) && calls == 1;
        let input = match &reply {
            Ok(order) => Input::Replied(Observation::new(configured.origin(), order)),
            Err(_) => Input::NotClosed { refused: refused && needed == Capability::Capture },
        };
        let order = self.keep_reply(|| Change::apply(order_id, input.clone())).await;
        let order = order.map_err(|error| sending::in_doubt(error, IN_DOUBT))?.into_record()?;
        let is_done = match closing {
            Closing::Capture(amount) => order.paid_amount == Some(amount.unwrap_or(order.amount)),
            Closing::Cancel => !order.status.is_open() && order.status != OrderStatus::Expired,
        };
        match reply {
            Err(error) if !is_done && refused => Err(error),
            Err(error) if !is_done => Err(sending::in_doubt(error, IN_DOUBT)),
            _ => Ok(order),
        }
    }
}
