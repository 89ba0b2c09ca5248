//! The controls of one order.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::shared::Shared;
use super::world::World;
use crate::error::{Error, ErrorKind, Result};
use crate::model::amount;
use crate::model::callback::{SignedCallback, Topic};
use crate::model::order::Order;
use crate::model::records::{
    CallbackRecord, CallbackState, Direction, OrderRecord, OrderState, RefundRecord,
};
use crate::model::step::{Ruling, Step};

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
        let provider = world.books.provider(&self.provider)?;
        let index = world.books.find(provider, self.direction, &self.order_id)?;
        act(&mut world, index)
    }

    fn step(&self, step: Step) -> Result<OrderRecord> {
        self.with(|world, index| {
            world.change(|books| books.step(index, step, None))?;
            Ok(world.books.orders[index].record())
        })
    }

    /// Makes a pending order at a provider that has no API to make one through, such as `oc`.
    pub fn create(&self, amount: &str, currency: &str) -> Result<OrderRecord> {
        self.shared.world().change(|books| {
            let provider = books.provider(&self.provider)?;
            let profile = &books.profiles[provider];
            if profile.takes_orders() || profile.is_sink {
                let message = format!("make orders at {} through its API", profile.name);
                return Err(Error::unsupported(message));
            }
            if self.order_id.is_empty() {
                return Err(Error::invalid("the order id is empty"));
            }
            let amount = amount::parse_positive(amount, profile.places)?;
            let currency = profile.parse_currency(currency)?;
            if let Some(first) = books.by_id(provider, self.direction, &self.order_id) {
                let message = format!("the {} already exists", books.orders[first].label());
                return Err(Error::new(ErrorKind::WrongState, message));
            }
            let order = Order::new(self.direction, &self.order_id, amount, &currency);
            let index = books.open(provider, order);
            Ok(books.orders[index].record())
        })
    }

    /// The order as it really stands.
    pub fn record(&self) -> Result<OrderRecord> {
        self.with(|world, index| Ok(world.books.orders[index].record()))
    }

    /// Pays the order in full, or authorizes a payment that is to be captured by hand. One that
    /// failed can still be paid, and except at `cards` so can one that expired or was cancelled.
    pub fn settle(&self) -> Result<OrderRecord> {
        self.step(Step::Settle)
    }

    /// Pays a payment at `wallets` or `oc` with less, or more, than was ordered.
    pub fn settle_for(&self, paid: &str) -> Result<OrderRecord> {
        self.step(Step::SettleFor(self.parse(paid)?))
    }

    fn parse(&self, text: &str) -> Result<Decimal> {
        let books = &self.shared.world().books;
        amount::parse_positive(text, books.profiles[books.provider(&self.provider)?].places)
    }

    /// Fails an unpaid order. `wallets` sends no callback for a failed payment.
    pub fn fail(&self) -> Result<OrderRecord> {
        self.step(Step::Fail)
    }

    /// Cancels an unpaid order at `exchange` or `cards`, or rejects it at `oc`.
    pub fn cancel(&self) -> Result<OrderRecord> {
        self.step(Step::Cancel)
    }

    /// Lets an unpaid payment run out. `exchange` cancels it; `wallets` goes on calling it
    /// pending; `oc` says nothing; `cards` expires its session, or lets its hold lapse.
    pub fn expire(&self) -> Result<OrderRecord> {
        self.step(Step::Expire)
    }

    /// Takes back a paid order, as when a bank returns a payout. The provider then calls it
    /// failed, or at `exchange` cancelled. At `cards` it is a chargeback that is lost at once.
    pub fn reverse(&self) -> Result<OrderRecord> {
        self.step(Step::Reverse)
    }

    /// Has the payer at `exchange` say they paid (status 2), or the payer at `cards` start a bank
    /// debit. No money has moved.
    pub fn claim_paid(&self) -> Result<OrderRecord> {
        self.step(Step::ClaimPaid)
    }

    /// Has an order at `exchange` wait for release (status 7). No money has moved.
    pub fn await_release(&self) -> Result<OrderRecord> {
        self.step(Step::AwaitRelease)
    }

    /// Opens a dispute at `exchange` (status 6), on a finished order too. Only the ruling has a
    /// callback. At `cards` it opens a chargeback of a whole payment.
    pub fn dispute(&self) -> Result<OrderRecord> {
        self.step(Step::Dispute)
    }

    /// Opens a chargeback of part of a payment at `cards`.
    pub fn dispute_for(&self, amount: &str) -> Result<OrderRecord> {
        self.step(Step::DisputeFor(self.parse(amount)?))
    }

    /// Ends a dispute.
    pub fn resolve(&self, ruling: Ruling) -> Result<OrderRecord> {
        self.step(Step::Resolve(ruling))
    }

    /// Refunds some or all of a paid payment, and returns the provider's number for the refund.
    /// It is made as in the dashboard, and only `wallets` and `cards` send a callback for it.
    pub fn refund(&self, amount: &str) -> Result<String> {
        self.with(|world, index| world.change(|books| books.refund(index, amount)))
    }

    /// Has a pending refund at `cards` succeed. Name it by your number or the provider's.
    pub fn settle_refund(&self, refund: &str) -> Result<RefundRecord> {
        self.end_refund(refund, OrderState::Succeeded)
    }

    /// Has a refund at `cards` fail, even after it succeeded. Its amount can be refunded again.
    pub fn fail_refund(&self, refund: &str) -> Result<RefundRecord> {
        self.end_refund(refund, OrderState::Failed)
    }

    fn end_refund(&self, refund: &str, state: OrderState) -> Result<RefundRecord> {
        self.with(|world, index| world.change(|books| books.end_refund(index, refund, state)))
    }

    /// Has `wallets` send a support-ticket reply about the order. It moves no money.
    pub fn reply_to_ticket(&self, content: &str) -> Result<()> {
        self.control("reply_to_ticket", &json!({ "content": content })).map(drop)
    }

    /// Has the stand-in do one of its own actions to this order, and returns its answer.
    pub fn control(&self, action: &str, body: &Value) -> Result<Value> {
        self.with(|world, index| {
            world.control(world.books.orders[index].owner, action, Some(index), body)
        })
    }

    /// The callback for the order as it stands, for you to deliver yourself.
    pub fn signed_callback(&self) -> Result<SignedCallback> {
        self.with(current_callback)
    }

    /// Sends the callback for the order as it stands once more.
    pub fn resend_callback(&self) -> Result<()> {
        self.with(|world, index| {
            world.books.callback_url(index)?;
            current_callback(world, index)?;
            world.change(|books| books.announce(index, Topic::State));
            Ok(())
        })
    }

    /// Posts a forger's claim that the order was paid in full, and returns the receiver's HTTP
    /// status. The order does not change.
    ///
    /// For `wallets`, `oc` and `cards` it is signed with a wrong secret, and must be refused. The
    /// exchange signs nothing, so its forgery looks real: a receiver may well answer 200, but must
    /// not credit the order.
    pub async fn send_forged_callback(&self) -> Result<u16> {
        let (url, callback, timeout) = self.with(|world, index| {
            world.books.callback_url(index)?;
            let mut event = world.books.event(index, Topic::State);
            event.order.enter(OrderState::Succeeded, event.order.amount, event.happened_at);
            event.forged = true;
            let timeout = world.books.profiles[event.order.owner].callback_timeout;
            Ok((event.url.clone(), world.write(&event)?, timeout))
        })?;
        Ok(self.shared.client.post(&url, &callback, timeout).await?.status())
    }

    /// The order's callbacks, oldest first.
    pub fn callbacks(&self) -> Result<Vec<CallbackRecord>> {
        self.with(|world, index| Ok(world.books.outbox.of_order(index).cloned().collect()))
    }

    /// Waits until the order has a callback that was sent, and all that were sent are acknowledged.
    ///
    /// # Errors
    ///
    /// If the provider gives up on one, or `limit` passes. The error says what the receiver last
    /// answered.
    pub async fn wait_until_acknowledged(&self, limit: Duration) -> Result<()> {
        let index = self.with(|world, index| world.books.callback_url(index).map(|_| index))?;
        let verdict = self.shared.wait_for(limit, |world| {
            let any =
                |state| world.books.outbox.of_order(index).any(|callback| callback.state == state);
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

fn current_callback(world: &mut World, index: usize) -> Result<SignedCallback> {
    let event = world.books.event(index, Topic::State);
    world.write(&event)
}

fn unacknowledged(world: &World, index: usize) -> Error {
    let order = &world.books.orders[index];
    let stuck =
        world.books.outbox.of_order(index).rfind(|c| c.state != CallbackState::Acknowledged);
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
