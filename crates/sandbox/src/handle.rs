//! The controls of one order.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::amount;
use crate::callback::{Sender, SignedCallback, Topic, silence};
use crate::error::{Error, ErrorKind, Result};
use crate::lifecycle::{Ruling, Step};
use crate::order::Order;
use crate::providers::Provider;
use crate::records::{CallbackRecord, CallbackState, Direction, OrderRecord, OrderState};
use crate::world::{Shared, World};

/// Plays the payer, the bank and the provider's staff for one order.
///
/// Get one from [`Sandbox::payment`](crate::Sandbox::payment) or
/// [`Sandbox::payout`](crate::Sandbox::payout). It finds its order at each call; where the exchange
/// holds two under one number, it finds the newer. A step takes effect before it returns, and
/// queues whatever callback the provider sends for it.
///
/// # Errors
///
/// Every method fails, changing nothing, if there is no such order, the provider has no such step,
/// or the order's state does not allow it.
#[derive(Clone)]
#[must_use]
pub struct OrderHandle {
    shared: Arc<Shared>,
    provider: String,
    direction: Direction,
    order_id: String,
}

impl fmt::Debug for OrderHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OrderHandle")
            .field("provider", &self.provider)
            .field("direction", &self.direction)
            .field("order_id", &self.order_id)
            .finish_non_exhaustive()
    }
}

impl OrderHandle {
    pub(crate) fn new(shared: Arc<Shared>, provider: &str, direction: Direction, id: &str) -> Self {
        Self { shared, provider: provider.to_owned(), direction, order_id: id.to_owned() }
    }

    fn with<T>(&self, act: impl FnOnce(&mut World, usize) -> Result<T>) -> Result<T> {
        let mut world = self.shared.world();
        let index = world.find(Provider::parse(&self.provider)?, self.direction, &self.order_id)?;
        act(&mut world, index)
    }

    fn step(&self, step: Step) -> Result<OrderRecord> {
        self.with(|world, index| {
            world.step(index, step)?;
            Ok(world.orders[index].record(&world.origin))
        })
    }

    /// Makes a pending order at `oc`, which has no API to make one through.
    pub fn create(&self, amount: &str, currency: &str) -> Result<OrderRecord> {
        let provider = Provider::parse(&self.provider)?;
        if provider != Provider::Oc {
            let message = format!("make orders at {} through its API", provider.name());
            return Err(Error::unsupported(message));
        }
        if self.order_id.is_empty() {
            return Err(Error::invalid("the order id is empty"));
        }
        let amount = amount::parse_positive(amount, provider.places())?;
        let currency = provider.parse_currency(currency)?;
        let mut world = self.shared.world();
        let order =
            Order::new(provider, self.direction, &self.order_id, amount, &currency, world.now());
        if world.by_id(provider, self.direction, &self.order_id).is_some() {
            let message = format!("the {} already exists", order.label());
            return Err(Error::new(ErrorKind::WrongState, message));
        }
        let index = world.open(order);
        Ok(world.orders[index].record(&world.origin))
    }

    /// The order as it really stands.
    pub fn record(&self) -> Result<OrderRecord> {
        self.with(|world, index| Ok(world.orders[index].record(&world.origin)))
    }

    /// Pays the order in full. One that failed, expired or was cancelled can still be paid.
    pub fn settle(&self) -> Result<OrderRecord> {
        self.step(Step::Settle)
    }

    /// Pays a payment at `wallets` or `oc` with less, or more, than was ordered.
    pub fn settle_for(&self, paid: &str) -> Result<OrderRecord> {
        let places = Provider::parse(&self.provider)?.places();
        self.step(Step::SettleFor(amount::parse_positive(paid, places)?))
    }

    /// Fails an unpaid order. `wallets` sends no callback for a failed payment.
    pub fn fail(&self) -> Result<OrderRecord> {
        self.step(Step::Fail)
    }

    /// Cancels an unpaid order at `exchange`, or rejects it at `oc`.
    pub fn cancel(&self) -> Result<OrderRecord> {
        self.step(Step::Cancel)
    }

    /// Lets an unpaid payment run out. `exchange` cancels it; `wallets` goes on calling it
    /// pending; `oc` says nothing.
    pub fn expire(&self) -> Result<OrderRecord> {
        self.step(Step::Expire)
    }

    /// Takes back a paid order, as when a bank returns a payout. The provider then calls it
    /// failed, or at `exchange` cancelled.
    pub fn reverse(&self) -> Result<OrderRecord> {
        self.step(Step::Reverse)
    }

    /// Has the payer at `exchange` say they paid (status 2). No money has moved.
    pub fn claim_paid(&self) -> Result<OrderRecord> {
        self.step(Step::ClaimPaid)
    }

    /// Has an order at `exchange` wait for release (status 7). No money has moved.
    pub fn await_release(&self) -> Result<OrderRecord> {
        self.step(Step::AwaitRelease)
    }

    /// Opens a dispute at `exchange` (status 6), on a finished order too. Only the ruling has a
    /// callback.
    pub fn dispute(&self) -> Result<OrderRecord> {
        self.step(Step::Dispute)
    }

    /// Ends a dispute.
    pub fn resolve(&self, ruling: Ruling) -> Result<OrderRecord> {
        self.step(Step::Resolve(ruling))
    }

    /// Refunds some or all of a paid payment, and returns the provider's number for the refund.
    /// Only `wallets` sends a callback for it.
    pub fn refund(&self, amount: &str) -> Result<String> {
        self.with(|world, index| world.refund(index, amount))
    }

    /// Has `wallets` send a support-ticket reply about the order. It moves no money.
    pub fn reply_to_ticket(&self, content: &str) -> Result<()> {
        self.with(|world, index| world.reply_to_ticket(index, content))
    }

    /// The callback for the order as it stands, for you to deliver yourself.
    pub fn signed_callback(&self) -> Result<SignedCallback> {
        self.with(|world, index| current_callback(world, &world.orders[index]))
    }

    /// Sends the callback for the order as it stands once more.
    pub fn resend_callback(&self) -> Result<()> {
        self.with(|world, index| {
            world.callback_url(&world.orders[index])?;
            current_callback(world, &world.orders[index])?;
            world.announce(index, &Topic::State);
            Ok(())
        })
    }

    /// Posts a forger's claim that the order was paid in full, and returns the receiver's HTTP
    /// status. The order does not change.
    ///
    /// For `wallets` and `oc` it is signed with a wrong secret, and must be refused. The exchange
    /// signs nothing, so its forgery looks real: a receiver may well answer 200, but must not
    /// credit the order.
    pub async fn send_forged_callback(&self) -> Result<u16> {
        let (provider, url, callback) = self.with(|world, index| {
            let mut order = world.orders[index].clone();
            order.enter(OrderState::Succeeded, order.amount, world.now());
            let url = world.callback_url(&order)?.to_owned();
            let forger = Sender { forger: true, ..world.sender(&order) };
            let callback = forger.write(&order, &Topic::State);
            Ok((order.provider, url, callback.ok_or_else(|| silence(&order, &Topic::State))?))
        })?;
        let (status, _) = self.shared.courier.post(provider, &url, &callback).await?;
        Ok(status)
    }

    /// The order's callbacks, oldest first.
    pub fn callbacks(&self) -> Result<Vec<CallbackRecord>> {
        self.with(|world, index| Ok(world.outbox.of_order(index).cloned().collect()))
    }

    /// Waits until the order has a callback that was sent, and all that were sent are acknowledged.
    ///
    /// # Errors
    ///
    /// If the provider gives up on one, or `limit` passes. The error says what the receiver last
    /// answered.
    pub async fn wait_until_acknowledged(&self, limit: Duration) -> Result<()> {
        let index =
            self.with(|world, index| world.callback_url(&world.orders[index]).map(|_| index))?;
        let verdict = self.shared.wait_for(limit, |world| {
            let any = |state| world.outbox.of_order(index).any(|callback| callback.state == state);
            if any(CallbackState::Abandoned) {
                return Some(false);
            }
            (any(CallbackState::Acknowledged) && !any(CallbackState::Pending)).then_some(true)
        });
        if verdict.await == Some(true) {
            return Ok(());
        }
        Err(unacknowledged(&self.shared.world(), index))
    }
}

fn current_callback(world: &World, order: &Order) -> Result<SignedCallback> {
    let callback = world.sender(order).write(order, &Topic::State);
    callback.ok_or_else(|| silence(order, &Topic::State))
}

fn unacknowledged(world: &World, index: usize) -> Error {
    let order = &world.orders[index];
    let stuck = world.outbox.of_order(index).rfind(|c| c.state != CallbackState::Acknowledged);
    let why = match stuck {
        None => format!("none was sent, and the order is {}", order.state),
        Some(callback) if callback.state == CallbackState::Dropped => "a fault dropped it".into(),
        Some(callback) => match callback.attempts.last().and_then(|last| last.error.as_ref()) {
            Some(error) => format!("attempt {} failed: {error}", callback.attempts.len()),
            None => "it is held back, or the receiver has not answered yet".into(),
        },
    };
    let message = format!("a callback for the {} is not acknowledged: {why}", order.label());
    Error::new(ErrorKind::NotAcknowledged, message)
}
