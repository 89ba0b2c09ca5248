//! Sending refunds: record, send, record the reply.

use std::sync::Arc;

use payloom_core::{Error, ErrorKind, Money, Outcome, PaymentProvider, RefundRequest};
use sha2::{Digest, Sha256};
use tokio::time::Instant;

use super::ledger::Ledger;
use super::sending::{self, detached};
use crate::error::{self, Result};
use crate::model::{RefundRecord, RefundStatus};
use crate::query;
use crate::rules::{Command, Configured, Input, RefundObservation, State, bounded};
use crate::write::Change;

const IN_DOUBT: &str = "The outcome is unknown. Repeat this call with the same refund id, or wait \
                        for the ledger's event; do not send it under a new id.";

impl Ledger {
    /// Records a refund, and then asks the payment's provider for it. The request need only name the
    /// payment by its order id.
    ///
    /// One refund id refunds at most once, however often this is called and wherever the process
    /// dies. A repeat returns the stored refund, in whatever status it now has. Refunds from any
    /// number of processes never add up to more than was paid. Dropping the future does not stop the
    /// call. `refunded` is emitted once the money has gone back, and `refund_failed` if it does not.
    ///
    /// # Errors
    /// Nothing is sent after `InvalidRequest`, for more than
    /// [remains](crate::OrderRecord::refundable_amount) or another currency. Nor after `Conflict`, for
    /// a payment that is unpaid, in doubt, disputed or in review, or an id that belongs to another
    /// refund. Otherwise it is the provider's error:
    ///
    /// - After `NotApplied` the refund is [`Refused`](RefundStatus::Refused), and may be sent again.
    /// - After `Unknown` it holds its amount while the workers find out, and an event tells how it
    ///   ended. A failure of the database is `Unknown` too.
    pub async fn create_refund(&self, request: &RefundRequest) -> Result<RefundRecord> {
        let (ledger, request) = (self.clone(), request.clone());
        detached(IN_DOUBT, async move { ledger.record_and_refund(&request).await }).await
    }

    /// The request for a refund of `amount`, or of all that remains. It records and sends nothing, so
    /// a person can be shown it first. Under an id that is in use, no amount means that refund's.
    ///
    /// # Errors
    /// Whatever [`create_refund`](Self::create_refund) would refuse a new refund with just now.
    pub async fn prepare_refund(
        &self,
        order_id: &str,
        refund_id: &str,
        amount: Option<Money>,
    ) -> Result<RefundRequest> {
        let state = self.must_have(order_id).await.map_err(hidden)?.state;
        let amount = match state.live_refund(refund_id) {
            Some(known) => amount.unwrap_or(known.amount),
            None => {
                self.refunder(&state)?;
                state.admit_refund(amount)?
            }
        };
        RefundRequest::new(query::naming(&state)?, refund_id, amount)
    }

    fn refunder(&self, state: &State) -> Result<(&Configured, Arc<dyn PaymentProvider>)> {
        let (configured, provider) = query::provider_of(&self.context, state)?;
        if !configured.refunds {
            return Err(Error::unsupported(provider.kind(), "refunds")
                .with_advice("Make the refund at the provider, and record it in the ledger."));
        }
        Ok((configured, provider))
    }

    async fn record_and_refund(&self, request: &RefundRequest) -> Result<RefundRecord> {
        let (order_id, id) = (request.payment().order_id(), request.refund_id());
        let order = self.must_have(order_id).await.map_err(hidden)?;
        let (configured, provider) = self.refunder(&order.state).map_err(|error| {
            let is_repeat = order.state.live_refund(id).is_some();
            if is_repeat && error.kind() != ErrorKind::Unsupported {
                in_doubt(error)
            } else {
                error
            }
        })?;
        let refund = RefundObservation::sent_to(configured.origin(), id, request.amount());
        let command = Command::SendRefund { refund, fingerprint: fingerprint(request) };
        let input = Input::Decided(command, self.decision(request.reason())?);

        let patience = Instant::now() + self.settings().create_wait;
        let mut has_waited = false;
        let order = loop {
            let deadline = self.deadline();
            let done =
                self.writer.commit(Change::apply(order_id, input.clone())).await.map_err(hidden)?;
            let (attempt, order) = (done.attempt, done.into_order()?);
            if let Some(attempt) = attempt {
                let full = with_all_ids(request, &order.state)?;
                let call = async { full.check_reply(provider.create_refund(&full).await?) };
                let reply = self.send_by(deadline, call).await;
                if let Err(error) = &reply {
                    query::note_wait(&self.writer, order_id, error).await;
                }
                let input = match &reply {
                    Ok(refund) => Input::refund_replied(configured.origin(), id, refund),
                    Err(error) => Input::RefundNotSent {
                        refund_id: id.to_owned(),
                        attempt,
                        not_applied: error.outcome() == Outcome::NotApplied,
                        may_end_late: error.provider_code().is_some()
                            && error.http_status().is_some_and(|status| status >= 500),
                        reason: bounded(&error.to_string()),
                    },
                };
                let order = self.keep_reply(|| Change::apply(order_id, input.clone())).await;
                return answer(&order.map_err(in_doubt)?.state, id, reply.err());
            }
            let is_sending = |state: &State, now| state.is_sending_refund(id, now);
            if has_waited || !is_sending(&order.state, self.context.now()) {
                break order;
            }
            self.await_other_call(order, patience, is_sending).await.map_err(hidden)?;
            has_waited = true;
        };
        if order.state.refund_record(id).is_none_or(|it| it.status != RefundStatus::Unknown) {
            return answer(&order.state, id, None);
        }
        let context = "an earlier call may have made this refund";
        let order = query::refresh(&self.writer, &order.state).await;
        answer(&order.map_err(|error| in_doubt(error.with_context(context)))?.state, id, None)
    }
}

/// A hash of what a repeat must not change, besides the amount.
fn fingerprint(request: &RefundRequest) -> String {
    let mut parts = vec![request.reason()];
    if let Some(payee) = request.payee() {
        parts.extend([Some(payee.account()), payee.name(), payee.bank_code(), payee.bank_name()]);
    }
    let parts: Vec<_> = parts.into_iter().map(Option::unwrap_or_default).collect();
    hex::encode(&Sha256::digest(parts.join("\n"))[..16])
}

/// The request, with all that the ledger knows of its payment.
fn with_all_ids(request: &RefundRequest, state: &State) -> Result<RefundRequest> {
    let full = RefundRequest::new(query::naming(state)?, request.refund_id(), request.amount())?;
    let full = full.with_payment_amount(state.sum_paid());
    let full = request.payee().cloned().into_iter().try_fold(full, RefundRequest::with_payee)?;
    request.reason().into_iter().try_fold(full, RefundRequest::with_reason)
}

fn answer(state: &State, id: &str, error: Option<Error>) -> Result<RefundRecord> {
    let refund = state.refund_record(id).ok_or_else(|| error::damaged("a refund is missing"));
    match (refund.map_err(in_doubt)?, error) {
        (refund, Some(error)) if refund.status == RefundStatus::Refused => Err(error),
        (refund, error)
            if matches!(refund.status, RefundStatus::Unknown | RefundStatus::Refused) =>
        {
            let message = "an earlier call may have made this refund, so it is not sent again";
            Err(in_doubt(error.unwrap_or_else(|| Error::new(ErrorKind::Unavailable, message))))
        }
        (refund, _) => Ok(refund),
    }
}

fn in_doubt(error: Error) -> Error {
    sending::in_doubt(error, IN_DOUBT)
}

fn hidden(error: Error) -> Error {
    sending::hidden(error, IN_DOUBT)
}
