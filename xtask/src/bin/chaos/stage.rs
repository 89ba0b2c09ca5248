//! Plays everyone but the shop: the customer who orders, and the provider's side of each story.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;
use payloom::ledger::OrderStatus;
use payloom::sandbox::stand_in::Capability;
use payloom::sandbox::{ErrorKind, Fault, OrderHandle, Sandbox};
use payloom::{Decimal, Direction, Money};
use serde::Serialize;
use tokio::time::sleep;

use crate::Result;
use crate::customer::Customer;
use crate::plan::{Order, Script, Story};
use crate::refunds::Refunder;
use crate::shop::LATEST_REQUEST;
use crate::trace::Trace;

const GLANCE: Duration = Duration::from_millis(25);

pub(crate) struct Stage {
    pub(crate) sandbox: Sandbox,
    pub(crate) customer: Customer,
    pub(crate) doubled_orders: AtomicUsize,
    pub(crate) forgeries: AtomicUsize,
    pub(crate) recorded_refunds: AtomicUsize,
    pub(crate) called_back_refunds: AtomicUsize,
}

/// The sandbox's controls for `order`, found by our id for it or the provider's.
fn handle(sandbox: &Sandbox, order: &Order, id: &str) -> OrderHandle {
    match order.direction {
        Direction::Payment => sandbox.payment(&order.provider, id),
        Direction::Payout => sandbox.payout(&order.provider, id),
    }
}

impl Stage {
    pub(crate) fn new(sandbox: Sandbox, shop_url: String) -> Result<Arc<Self>> {
        let [doubled_orders, forgeries, recorded_refunds, called_back_refunds] = Default::default();
        Ok(Arc::new(Self {
            sandbox,
            customer: Customer::new(shop_url)?,
            doubled_orders,
            forgeries,
            recorded_refunds,
            called_back_refunds,
        }))
    }

    /// Plays a script, and returns it with one more for each time that it was sent again.
    pub(crate) async fn play(self: Arc<Self>, mut script: Script) -> Result<Vec<Script>> {
        let mut dice = Rng::with_seed(script.seed);
        let mut played = Vec::new();
        loop {
            let mut trace = Trace::default();
            let status = self.play_once(&script, &mut dice, &mut trace).await;
            let status = status.map_err(|error| format!("{}: {error}", script.order.id))?;
            played.push(Script { trace, ..script.clone() });
            // This is how a wrong "failed" pays twice: the shop believes it, and uses a new id.
            let payout = script.order.direction == Direction::Payout;
            if !(payout && script.story == Story::Paid && status == OrderStatus::Failed) {
                return Ok(played);
            }
            script.order.id.push('x');
        }
    }

    /// Returns the status that the shop gave the customer.
    async fn play_once(
        &self,
        script: &Script,
        dice: &mut Rng,
        trace: &mut Trace,
    ) -> Result<OrderStatus> {
        let order = &script.order;
        let at_provider = handle(&self.sandbox, order, &order.id);
        let hindered_in_eight = if order.direction == Direction::Payout { 3 } else { 1 };
        let mut wait = Duration::ZERO;
        if let Some(endpoint) = script.endpoint {
            if dice.u8(..8) < hindered_in_eight {
                self.sandbox.inject(&order.provider, Self::hindrance(dice).on(endpoint))?;
            }
        } else {
            at_provider.create(&order.amount.to_fixed(2)?, &order.amount.currency().to_string())?;
            // Its callback then often comes before the shop has heard of it.
            wait = Duration::from_millis(if dice.u8(..4) == 0 { 1000 } else { 0 });
        }
        let (doubled, placed) = (dice.u8(..5) == 0, AtomicBool::new(false));
        let place = async {
            sleep(wait).await;
            let status = self.customer.post("orders", order);
            let status = if doubled {
                self.doubled_orders.fetch_add(1, Relaxed);
                tokio::try_join!(status, self.customer.post::<OrderStatus>("orders", order))?.0
            } else {
                status.await?
            };
            placed.store(true, Relaxed);
            Ok(status)
        };
        // The provider does not wait for the shop to learn that its create arrived.
        let act = async {
            while at_provider.record().is_err() {
                if placed.load(Relaxed) {
                    return Ok(());
                }
                sleep(GLANCE).await;
            }
            // By the provider's number, so that the story stays with it if a second is made.
            let first = handle(&self.sandbox, order, &at_provider.record()?.provider_ref);
            self.act(script, &first, &placed, dice, trace).await
        };
        Ok(tokio::try_join!(place, act)?.0)
    }

    /// A fault for a request that moves money, beyond the standing loss of replies.
    pub(crate) fn hindrance(dice: &mut Rng) -> Fault {
        match dice.u8(..6) {
            0 | 1 => Fault::lose_request(),
            2 | 3 => Fault::delay_request(LATEST_REQUEST),
            4 => Fault::bad_gateway().after_applying(),
            _ => Fault::rate_limited(Duration::from_secs(1)),
        }
    }

    async fn act(
        &self,
        script: &Script,
        order: &OrderHandle,
        placed: &AtomicBool,
        dice: &mut Rng,
        trace: &mut Trace,
    ) -> Result {
        let (provider, amount) = (&script.provider, script.order.amount);
        pause(dice).await;
        // A payment that is under way can be neither held nor stopped.
        let is_by_card =
            script.order.manual_capture || matches!(script.story, Story::Cancelled { .. });
        if provider.profile.has(Capability::Escrow) && !is_by_card && dice.bool() {
            order.claim_paid()?;
            if dice.bool() {
                order.await_release()?;
            }
            pause(dice).await;
        }
        match script.story {
            Story::Paid => order.settle()?,
            Story::Underpaid => {
                order.settle_for(&part(amount, provider.places(), dice)?.to_fixed(2)?)?
            }
            Story::Failed if provider.profile.has(Capability::Cancel) && dice.bool() => {
                order.cancel()?
            }
            Story::Failed => order.fail()?,
            Story::Abandoned => order.expire()?,
            Story::Forged => {
                until(|| Ok(placed.load(Relaxed))).await?;
                // A kill may cut it off, and a forger does not try again.
                if order.send_forged_callback().await.is_ok() {
                    self.forgeries.fetch_add(1, Relaxed);
                }
                pause(dice).await;
                order.fail()?
            }
            Story::PaidLate => {
                order.fail()?;
                pause(dice).await;
                order.settle()?
            }
            Story::Reversed => {
                order.settle()?;
                pause(dice).await;
                order.reverse()?
            }
            Story::Disputed { paid, ruling } => {
                if paid {
                    order.settle()?;
                    pause(dice).await;
                }
                order.dispute()?;
                sleep(Duration::from_millis(dice.u64(..3000))).await;
                order.resolve(ruling)?
            }
            Story::DisputedInPart(ruling) => {
                order.settle()?;
                pause(dice).await;
                let first = order.callbacks()?.len();
                order.dispute_for(&part(amount, provider.places(), dice)?.to_fixed(2)?)?;
                sleep(Duration::from_millis(dice.u64(..3000))).await;
                order.resolve(ruling)?;
                return trace.note(order, first, None);
            }
            Story::Refunded(refunding) => {
                order.settle()?;
                until(|| Ok(placed.load(Relaxed))).await?;
                return Refunder { stage: self, script, order, dice, trace }.play(refunding).await;
            }
            Story::Captured { .. } | Story::Released => {
                order.settle()?;
                until(|| Ok(placed.load(Relaxed))).await?;
                pause(dice).await;
                let (id, part) =
                    (&script.order.id, Some(script.price()?).filter(|it| *it != amount));
                trace.closed_as = Some(match script.story {
                    Story::Released => self.close(script, "cancel", id, dice).await?,
                    _ => self.close(script, "capture", &(id, part), dice).await?,
                });
                return Ok(());
            }
            Story::Cancelled { lead } => {
                until(|| Ok(placed.load(Relaxed))).await?;
                let pay = async {
                    sleep(lead).await;
                    match order.settle() {
                        Err(error) if error.kind() != ErrorKind::WrongState => Err(error.into()),
                        _ => Ok(()),
                    }
                };
                let cancel = self.close(script, "cancel", &script.order.id, dice);
                trace.closed_as = Some(tokio::try_join!(cancel, pay)?.0);
                return Ok(());
            }
        };
        Ok(())
    }

    /// Has two callers ask the shop at once to `capture` or `cancel`. They must be told the same.
    async fn close(
        &self,
        script: &Script,
        verb: &str,
        body: &impl Serialize,
        dice: &mut Rng,
    ) -> Result<OrderStatus> {
        if let Some(endpoint) = script.provider.endpoint_to(verb).filter(|_| dice.bool()) {
            self.sandbox.inject(&script.order.provider, Self::hindrance(dice).on(endpoint))?;
        }
        let route = format!("{verb}s");
        let call = || self.customer.post::<OrderStatus>(&route, body);
        match tokio::try_join!(call(), call())? {
            (one, other) if one == other => Ok(one),
            (one, other) => Err(format!("one {verb} left it {one}, and the other {other}").into()),
        }
    }
}

/// Often none at all, so that steps race each other.
pub(crate) async fn pause(dice: &mut Rng) {
    sleep(Duration::from_millis(if dice.u8(..3) == 0 { 0 } else { dice.u64(..1000) })).await;
}

pub(crate) async fn until(done: impl Fn() -> Result<bool>) -> Result {
    while !done()? {
        sleep(GLANCE).await;
    }
    Ok(())
}

/// More than nothing and less than all, and now and then short by only the smallest unit.
pub(crate) fn part(whole: Money, places: u32, dice: &mut Rng) -> Result<Money> {
    let units = whole.to_units(places)?;
    let units = if dice.u8(..4) == 0 { units - 1 } else { dice.i64(1..units) };
    Ok(Money::new(Decimal::new(units, places), whole.currency()))
}
