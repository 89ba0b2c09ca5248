//! Plays everyone but the shop: the customer who orders, and the provider's side of each story.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;
use payloom::ledger::OrderStatus;
use payloom::sandbox::stand_in::Capability;
use payloom::sandbox::{CallbackState, Fault, OrderHandle, Sandbox};
use payloom::{Decimal, Direction, Money};
use reqwest::StatusCode;
use serde::Serialize;
use tokio::time::{Instant, sleep};

use crate::Result;
use crate::plan::{Order, Script, Story};
use crate::shop::{LATEST_REQUEST, Refund};

/// How long one request to the shop is repeated before the run fails.
const PATIENCE: Duration = Duration::from_secs(120);
const GLANCE: Duration = Duration::from_millis(25);

pub(crate) struct Stage {
    sandbox: Sandbox,
    client: reqwest::Client,
    shop_url: String,
    pub(crate) doubled_orders: AtomicUsize,
    pub(crate) forgeries: AtomicUsize,
    pub(crate) recorded_refunds: AtomicUsize,
}

/// The sandbox's controls for `order`, found by our id for it or the provider's.
pub(crate) fn handle(sandbox: &Sandbox, order: &Order, id: &str) -> OrderHandle {
    match order.direction {
        Direction::Payment => sandbox.payment(&order.provider, id),
        Direction::Payout => sandbox.payout(&order.provider, id),
    }
}

impl Stage {
    pub(crate) fn new(sandbox: Sandbox, shop_url: String) -> Result<Arc<Self>> {
        // A new connection each time, so that a repeat may reach another shop.
        let client = reqwest::Client::builder().no_proxy().pool_max_idle_per_host(0).build()?;
        let [doubled_orders, forgeries, recorded_refunds] = Default::default();
        Ok(Arc::new(Self {
            sandbox,
            client,
            shop_url,
            doubled_orders,
            forgeries,
            recorded_refunds,
        }))
    }

    /// Plays a script, and returns it with one more for each time that it was sent again.
    pub(crate) async fn play(self: Arc<Self>, mut script: Script) -> Result<Vec<Script>> {
        let mut dice = Rng::with_seed(script.seed);
        let mut played = Vec::new();
        loop {
            let status = self.play_once(&script, &mut dice).await;
            let status = status.map_err(|error| format!("{}: {error}", script.order.id))?;
            played.push(script.clone());
            // This is how a wrong "failed" pays twice: the shop believes it, and uses a new id.
            let payout = script.order.direction == Direction::Payout;
            if !(payout && script.story == Story::Paid && status == OrderStatus::Failed) {
                return Ok(played);
            }
            script.order.id.push('x');
        }
    }

    /// Returns the status that the shop gave the customer.
    async fn play_once(&self, script: &Script, dice: &mut Rng) -> Result<OrderStatus> {
        let order = &script.order;
        let at_provider = handle(&self.sandbox, order, &order.id);
        let hindered_in_eight = if order.direction == Direction::Payout { 3 } else { 1 };
        let mut wait = Duration::ZERO;
        if let Some(endpoint) = script.provider.create_endpoint(order.direction) {
            if dice.u8(..8) < hindered_in_eight {
                self.hinder_create(order, endpoint, dice)?;
            }
        } else {
            at_provider.create(&order.amount.to_fixed(2)?, &order.amount.currency().to_string())?;
            // Its callback then often comes before the shop has heard of it.
            wait = Duration::from_millis(if dice.u8(..4) == 0 { 1000 } else { 0 });
        }
        let (doubled, placed) = (dice.u8(..5) == 0, AtomicBool::new(false));
        let place = async {
            sleep(wait).await;
            let status = self.post("orders", order);
            let status = if doubled {
                self.doubled_orders.fetch_add(1, Relaxed);
                tokio::try_join!(status, self.post("orders", order))?.0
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
            self.act(script, &first, &placed, dice).await
        };
        Ok(tokio::try_join!(place, act)?.0)
    }

    /// Arms a fault, beyond the standing loss of replies, for the next create of this kind.
    fn hinder_create(&self, order: &Order, endpoint: &str, dice: &mut Rng) -> Result {
        let fault = match dice.u8(..6) {
            0 | 1 => Fault::lose_request(),
            2 | 3 => Fault::delay_request(LATEST_REQUEST),
            4 => Fault::bad_gateway().after_applying(),
            _ => Fault::rate_limited(Duration::from_secs(1)),
        };
        Ok(self.sandbox.inject(&order.provider, fault.on(endpoint))?)
    }

    async fn act(
        &self,
        script: &Script,
        order: &OrderHandle,
        placed: &AtomicBool,
        dice: &mut Rng,
    ) -> Result {
        let (provider, amount) = (&script.provider, script.order.amount);
        pause(dice).await;
        if provider.profile.has(Capability::Escrow) && dice.bool() {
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
            Story::Refunded { whole } => {
                order.settle()?;
                until(|| Ok(placed.load(Relaxed))).await?;
                return self.refund_twice(script, order, whole, dice).await;
            }
        };
        Ok(())
    }

    async fn refund_twice(
        &self,
        script: &Script,
        at_provider: &OrderHandle,
        whole: bool,
        dice: &mut Rng,
    ) -> Result {
        let (order, places) = (&script.order, script.provider.places());
        let delivered = || until(|| Ok(!has_callback(at_provider, CallbackState::Pending)?));
        if !script.provider.has_query() {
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
        let by_callback =
            script.provider.profile.has(Capability::RefundCallbacks) && dice.u8(..4) > 0;
        for refund in refunds {
            if by_callback {
                delivered().await?;
                if at_provider.callbacks()?.iter().any(|callback| {
                    callback.state == CallbackState::Acknowledged
                        && callback.body.contains(&refund.refund_id)
                }) {
                    continue;
                }
            }
            if let Err(error) = self.post("refunds", &refund).await {
                // The books are now wrong, and the verdict will say how.
                eprintln!("{}: {error}", order.id);
                break;
            }
            self.recorded_refunds.fetch_add(1, Relaxed);
        }
        Ok(())
    }

    /// Repeats a request until the shop gives an answer.
    async fn post(&self, route: &str, body: &impl Serialize) -> Result<OrderStatus> {
        let (url, body) = (format!("{}/{route}", self.shop_url), serde_json::to_string(body)?);
        let give_up = Instant::now() + PATIENCE;
        let mut wait = Duration::from_millis(50);
        loop {
            let reply = async {
                let reply = self.client.post(&url).timeout(PATIENCE).body(body.clone()).send();
                let reply = reply.await?;
                reqwest::Result::Ok((reply.status(), reply.text().await?))
            };
            let failure = match reply.await {
                Ok((StatusCode::OK, status)) => return Ok(status.parse()?),
                Ok((StatusCode::SERVICE_UNAVAILABLE, why)) => why,
                Ok((_, why)) => return Err(format!("the shop refused /{route}: {why}").into()),
                Err(error) => error.to_string(),
            };
            if Instant::now() > give_up {
                return Err(format!("/{route} still fails after {PATIENCE:?}: {failure}").into());
            }
            sleep(wait).await;
            wait = Duration::from_secs(1).min(wait * 2);
        }
    }
}

/// Often none at all, so that steps race each other.
async fn pause(dice: &mut Rng) {
    sleep(Duration::from_millis(if dice.u8(..3) == 0 { 0 } else { dice.u64(..1000) })).await;
}

async fn until(done: impl Fn() -> Result<bool>) -> Result {
    while !done()? {
        sleep(GLANCE).await;
    }
    Ok(())
}

fn has_callback(order: &OrderHandle, state: CallbackState) -> Result<bool> {
    Ok(order.callbacks()?.iter().any(|callback| callback.state == state))
}

/// More than nothing and less than all, and now and then short by only the smallest unit.
fn part(whole: Money, places: u32, dice: &mut Rng) -> Result<Money> {
    let units = whole.to_units(places)?;
    let units = if dice.u8(..4) == 0 { units - 1 } else { dice.i64(1..units) };
    Ok(Money::new(Decimal::new(units, places), whole.currency()))
}
