//! When a payment may be captured or cancelled.
//!
//! The provider decides every race between a capture, a cancel and the payer. The order stays open,
//! and so is polled, until it has said who won.

use payloom_core::{Error, ErrorKind, Money};

use super::input::{Effect, NewEvent, Source};
use super::observation::Observation;
use super::state::{Capture, State};
use super::step::Step;
use crate::error::{self, Result};
use crate::model::{EventKind, OrderStatus};
use crate::time::{Millis, after};

impl Step<'_> {
    /// Records the amount first, so that a success for it is no underpayment.
    pub(super) fn send_capture(&mut self, amount: Option<Money>) -> Result<()> {
        let state = &mut *self.state;
        let (id, held, amount) = (&state.order_id, state.amount, amount.unwrap_or(state.amount));
        match (state.status, &state.capture) {
            _ if state.is_payout() => return Err(error::conflict(format!("{id} is a payout"))),
            (OrderStatus::Succeeded, _) if state.paid == Some(amount) => return Ok(()),
            (OrderStatus::Succeeded, _) => {
                let paid = state.paid.unwrap_or(held);
                return Err(error::conflict(format!("{paid} of {id} has been collected already")));
            }
            _ if state.awaits_person() => {
                return Err(error::conflict("this order has an open review: decide that first"));
            }
            (OrderStatus::Authorized, Some(earlier)) if earlier.amount != amount => {
                let message = format!("a capture of {} of {id} may be under way", earlier.amount);
                return Err(error::uncertain(Error::new(ErrorKind::Conflict, message))
                    .with_field("amount")
                    .with_advice("Repeat that capture, or wait for the ledger's event."));
            }
            (OrderStatus::Authorized, _) => {}
            (status, _) => {
                let message =
                    format!("only an authorized payment can be captured, and {id} is {status}");
                return Err(error::conflict(message));
            }
        }
        if !amount.partial_cmp(&held).is_some_and(|order| order.is_le()) {
            return Err(Error::invalid_request(
                "amount",
                format!("is {amount}, and {held} is held"),
            ));
        }
        let calls = state.capture.as_ref().map_or(1, |earlier| earlier.calls.saturating_add(1));
        let until = after(self.now, self.settings.create_timeout);
        let doubt_since = state.capture.as_ref().and_then(|earlier| earlier.doubt_since);
        state.capture = Some(Capture { amount, calls, until, doubt_since });
        self.effects.push(Effect::Send { attempt: calls });
        Ok(())
    }

    pub(super) fn send_cancel(&mut self) -> Result<()> {
        use OrderStatus::*;
        let id = &self.state.order_id;
        match self.state.status {
            _ if self.state.is_payout() => Err(error::conflict(format!("{id} is a payout"))),
            // It may be someone else's order.
            _ if self.state.asks_whose_it_is() => {
                Err(error::conflict("this order has an open review: decide that first"))
            }
            Pending | Processing | Authorized | Expired => {
                self.effects.push(Effect::Send { attempt: 1 });
                Ok(())
            }
            Succeeded | Failed | Cancelled | Reversed => Ok(()),
            status @ (Unknown | Refused | Disputed) => {
                Err(error::conflict(format!("{id} cannot be cancelled while it is {status}")))
            }
        }
    }

    /// A capture or a cancel failed. `refused` is set if a capture certainly did nothing.
    pub(super) fn not_closed(&mut self, refused: bool) {
        self.state.capture.take_if(|capture| refused && capture.calls == 1);
        self.state
            .capture
            .iter_mut()
            .for_each(|it| it.doubt_since = it.doubt_since.or(Some(self.now)));
        self.ask();
    }

    /// The provider says that a payment with no outcome has its money held.
    pub(super) fn authorized(&mut self, seen: Observation, source: Source) {
        match (self.state.status, source) {
            (OrderStatus::Authorized, Source::Answer(at)) => self.still_authorized(at),
            (OrderStatus::Authorized, _)
            | (OrderStatus::Disputed, Source::Callback | Source::Reply) => {}
            (status, _) => {
                self.set_status(OrderStatus::Authorized);
                (self.state.raw_status, self.state.expires_at) = (seen.raw_status, None);
                let late = status == OrderStatus::Expired;
                self.emit(NewEvent { late, ..self.event(EventKind::PaymentAuthorized) });
            }
        }
        self.state.expires_at = seen.expires_at.or(self.state.expires_at);
    }

    /// An answer from `at` shows the money still held. A capture that has not arrived by now never will.
    fn still_authorized(&mut self, at: Millis) {
        let latest = after(self.now, self.settings.create_timeout);
        let Some(capture) = &mut self.state.capture else { return };
        capture.until = capture.until.min(latest);
        if at >= capture.until {
            capture.doubt_since.get_or_insert(self.now);
        }
        if at >= after(capture.until, self.settings.stale_after) {
            self.state.capture = None;
            // A shop that waits for the capture's event would let the hold lapse.
            let reason = Some("the provider never received the capture".to_owned());
            self.emit(NewEvent { reason, ..self.event(EventKind::PaymentAuthorized) });
        }
    }
}

impl State {
    /// A capture that has been sent, and that the provider does not show yet.
    pub(crate) fn open_capture(&self) -> Option<&Capture> {
        self.capture.as_ref().filter(|_| self.status == OrderStatus::Authorized)
    }
}
