//! Plays the stories in which a paid payment is refunded.

use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use futures_util::future::try_join_all;
use payloom::Money;
use payloom::ledger::OrderStatus;
use payloom::sandbox::stand_in::Capability;
use payloom::sandbox::{CallbackState, ErrorKind, Fault, OrderHandle, OrderState};
use tokio::time::sleep;

use crate::Result;
use crate::plan::{Refunding, Script, Story};
use crate::shop::{CREATE_TIMEOUT, LATEST_REQUEST, Refund, RefundAnswer};
use crate::stage::{Stage, part, pause, until};
use crate::trace::Trace;

/// Enough to outlast a call that a kill left running, and so to have the refund sent again.
const TRIES: usize = 8;

pub(crate) struct Refunder<'a> {
    pub(crate) stage: &'a Stage,
    pub(crate) script: &'a Script,
    pub(crate) order: &'a OrderHandle,
    pub(crate) dice: &'a mut Rng,
    pub(crate) trace: &'a mut Trace,
}

impl Refunder<'_> {
    pub(crate) async fn play(&mut self, refunding: Refunding) -> Result {
        let paid = self.script.order.amount;
        let some = self.script.percent(self.dice.i64(10..50))?;
        match refunding {
            Refunding::Recorded { whole } => return self.record_two(whole).await,
            Refunding::SameId => {
                self.send(&[("a", some); 3]).await?;
                // Two refunds of one amount are still two refunds.
                let second = if self.dice.bool() { some } else { paid.checked_sub(some)? };
                self.send(&[("b", second); 2]).await?;
            }
            Refunding::TooMuch => {
                let each = self.script.percent(self.dice.i64(35..=100))?;
                self.send(&[("a", each), ("b", each), ("c", each)]).await?;
            }
            Refunding::Pending { .. } => self.send(&[("a", some)]).await?,
            Refunding::FailsLate { whole } => {
                self.send(&[("a", if whole { paid } else { some })]).await?;
            }
            Refunding::Dashboard { fails } => {
                let refund_ref = self.in_dashboard(some).await?;
                if fails {
                    self.fail_late(&refund_ref).await?;
                }
            }
            Refunding::BesideDashboard => {
                // The shop may not have heard yet that there is no room for its own.
                self.in_dashboard(some).await?;
                let ours = if self.dice.bool() { some } else { paid };
                self.send(&[("a", ours)]).await?;
            }
        }
        let fails = match refunding {
            Refunding::Pending { fails } => fails,
            Refunding::FailsLate { .. } => false,
            _ => self.dice.bool(),
        };
        self.end_pending(fails).await?;
        if let Refunding::FailsLate { .. } = refunding {
            self.fail_late(&self.refund("a", some).refund_id).await?;
        }
        if let Refunding::FailsLate { .. } | Refunding::Pending { fails: true } = refunding
            && self.dice.bool()
        {
            // Only the amount that the failure has freed makes room for this.
            pause(self.dice).await;
            self.send(&[("b", paid)]).await?;
            self.end_pending(false).await?;
        }
        Ok(())
    }

    fn refund(&self, letter: &str, amount: Money) -> Refund {
        let order_id = self.script.order.id.clone();
        Refund { refund_id: format!("{order_id}-{letter}"), order_id, amount }
    }

    /// Asks the shop for all these at once. One caller in five never repeats an unknown outcome.
    async fn send(&mut self, refunds: &[(&str, Money)]) -> Result {
        let (stage, provider) = (self.stage, &self.script.provider);
        if let Some(endpoint) = provider.endpoint_to("refund").filter(|_| self.dice.bool()) {
            // Three in a row outlast the client's own retries.
            let fault = match self.dice.u8(..3) {
                0 => Fault::lose_reply().times(3),
                1 => Fault::lose_request().times(3),
                _ => Stage::hindrance(self.dice),
            };
            stage.sandbox.inject(provider.profile.name, fault.on(endpoint))?;
        }
        if provider.profile.has(Capability::RefundStates) {
            // The setting is the whole account's, so it meets other stories' refunds too.
            let waits = matches!(self.script.story, Story::Refunded(Refunding::Pending { .. }));
            let state = if waits || self.dice.u8(..4) == 0 { "pending" } else { "succeeded" };
            stage.sandbox.set(provider.profile.name, "refunds", state)?;
        }
        let tries = if self.dice.u8(..5) == 0 { 1 } else { TRIES };
        let calls = refunds.iter().map(|&(letter, amount)| self.refund(letter, amount));
        let calls = try_join_all(calls.map(|refund| async move {
            let call = stage.customer.call::<RefundAnswer>("refunds/send", &refund, tries).await?;
            Result::Ok((refund, call))
        }));
        let calls = calls.await?;
        if calls.iter().any(|(_, call)| call.answer.is_none()) {
            // It may still be on its way, and the story must see it if it arrives.
            sleep(CREATE_TIMEOUT + LATEST_REQUEST).await;
        }
        self.trace.asked.extend(calls);
        Ok(())
    }

    async fn end_pending(&mut self, fails: bool) -> Result {
        let mut refunds = self.stage.sandbox.refunds();
        refunds.retain(|it| it.order_id == self.script.order.id && it.state == OrderState::Pending);
        for refund in refunds {
            pause(self.dice).await;
            let end = if fails { OrderHandle::fail_refund } else { OrderHandle::settle_refund };
            end(self.order, &refund.refund_ref)?;
            self.trace.pending.push(refund.refund_ref);
        }
        Ok(())
    }

    async fn in_dashboard(&mut self, amount: Money) -> Result<String> {
        pause(self.dice).await;
        let first = self.order.callbacks()?.len();
        let refund_ref = self.order.refund(&amount.to_fixed(2)?)?;
        self.trace.note(self.order, first, Some(refund_ref.clone()))?;
        Ok(refund_ref)
    }

    async fn fail_late(&mut self, id: &str) -> Result {
        pause(self.dice).await;
        let first = self.order.callbacks()?.len();
        match self.order.fail_refund(id) {
            // It never arrived.
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            failed => self.trace.note(self.order, first, Some(failed?.refund_ref)),
        }
    }

    /// Refunds twice at the provider, and has the shop record what no callback told it.
    async fn record_two(&mut self, whole: bool) -> Result {
        let (Script { order, provider, .. }, at_provider) = (self.script, self.order);
        let (dice, places) = (&mut *self.dice, provider.places());
        let delivered = || until(|| Ok(!has_callback(at_provider, CallbackState::Pending)?));
        if !provider.has_query() {
            delivered().await?;
            // Nobody refunds a payment that they have not heard of.
            if !has_callback(at_provider, CallbackState::Acknowledged)? {
                return Ok(());
            }
        }
        let first = dice.i64(1..order.amount.to_units(places)? * 3 / 4);
        let first = Money::from_units(first, places, order.amount.currency())?;
        let rest = order.amount.checked_sub(first)?;
        // Two refunds of one amount are still two refunds.
        let twin = dice.bool() && first.value() < rest.value();
        let second = match (whole, twin) {
            (true, _) => rest,
            (false, true) => first,
            (false, false) => part(rest, places, dice)?,
        };
        let mut refunds = Vec::new();
        for amount in [first, second] {
            pause(dice).await;
            let refund_id = at_provider.refund(&amount.to_fixed(2)?)?;
            refunds.push(Refund { order_id: order.id.clone(), refund_id, amount });
        }
        // Where a refund has a callback, most are left to that.
        let by_callback = provider.profile.has(Capability::RefundCallbacks) && dice.u8(..4) > 0;
        for refund in refunds {
            if by_callback {
                delivered().await?;
                if at_provider.callbacks()?.iter().any(|callback| {
                    callback.state == CallbackState::Acknowledged
                        && callback.body.contains(&refund.refund_id)
                }) {
                    self.stage.called_back_refunds.fetch_add(1, Relaxed);
                    continue;
                }
            }
            let recorded = self.stage.customer.post::<OrderStatus>("refunds/record", &refund);
            if let Err(error) = recorded.await {
                // The books are now wrong, and the verdict will say how.
                eprintln!("{}: {error}", order.id);
                break;
            }
            self.stage.recorded_refunds.fetch_add(1, Relaxed);
        }
        Ok(())
    }
}

fn has_callback(order: &OrderHandle, state: CallbackState) -> Result<bool> {
    Ok(order.callbacks()?.iter().any(|callback| callback.state == state))
}
