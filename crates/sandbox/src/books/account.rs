//! A stand-in's view of the books.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::Value;

use super::address;
pub use super::store::Balance;
use super::store::{Books, FollowUp};
use crate::error::{Error, ErrorKind, Result};
use crate::model::amount;
use crate::model::callback::{Inquiry, Topic};
use crate::model::order::Order;
use crate::model::records::{CallbackRecord, Direction};
use crate::model::returns::Refund;
use crate::model::step::Step;

/// The merchant's account at one provider: its orders, its balances and its clock.
///
/// Orders are handed out as copies, and change only through these methods. Callbacks and inquiries
/// go out once the stand-in's method has returned.
#[derive(Debug)]
pub struct Account<'a> {
    pub(crate) books: &'a mut Books,
    pub(crate) provider: usize,
}

impl Account<'_> {
    /// The provider's clock, which a test can move.
    pub fn now(&self) -> Timestamp {
        self.books.now()
    }

    /// Whether a request's Unix time is within five minutes of that clock.
    pub fn is_fresh(&self, timestamp: i64) -> bool {
        self.now().as_second().abs_diff(timestamp) <= 300
    }

    /// The sandbox's origin, such as `http://127.0.0.1:41234`.
    pub fn origin(&self) -> &str {
        &self.books.origin
    }

    /// `prefix` and digits that were never given before, also by an earlier sandbox.
    pub fn next_number(&mut self, prefix: &str) -> String {
        self.books.next_number(prefix)
    }

    /// Checks an address that the merchant gave, as the engine will before it sends there.
    ///
    /// # Errors
    ///
    /// If it is not HTTP, or is not loopback and remote callbacks are not allowed.
    pub fn check_address(&self, url: &str) -> Result<()> {
        address::check(url, self.books.settings.remote_callbacks)
    }

    /// The newest order under the merchant's number.
    pub fn order(&self, direction: Direction, order_id: &str) -> Option<Order> {
        Some(self.books.orders[self.books.by_id(self.provider, direction, order_id)?].clone())
    }

    /// The order with this provider's number.
    pub fn order_by_ref(&self, provider_ref: &str) -> Option<Order> {
        Some(self.books.orders[self.index(provider_ref).ok()?].clone())
    }

    /// Every order, oldest first.
    pub fn orders(&self) -> impl DoubleEndedIterator<Item = &Order> {
        self.books.orders.iter().filter(|order| order.owner == self.provider)
    }

    /// An order's callbacks, oldest first.
    pub fn callbacks(&self, order: &Order) -> impl DoubleEndedIterator<Item = &CallbackRecord> {
        let index = self.index(&order.provider_ref).ok();
        index.into_iter().flat_map(|index| self.books.outbox.of_order(index))
    }

    /// The balance in each currency.
    pub fn balances(&self) -> impl Iterator<Item = (&str, Balance)> {
        let own = self.books.balances.iter().filter(|((owner, _), _)| *owner == self.provider);
        own.map(|((_, currency), balance)| (currency.as_str(), *balance))
    }

    /// Whether the available balance covers a payout that is not yet open, and its fee.
    pub fn can_afford(&self, payout: &Order) -> bool {
        let fee = amount::fee(payout.amount, self.books.profiles[self.provider].places);
        let mut balances = self.balances();
        balances.any(|(code, has)| code == payout.currency && has.available - fee >= payout.amount)
    }

    /// Enters a new order in the books, and returns it with its number, times and link. It sends
    /// no callback, and makes a second order if the merchant's number is in use.
    ///
    /// # Errors
    ///
    /// If the amount is not positive or is too fine or too large, or `notify_url` is refused.
    pub fn open(&mut self, order: Order) -> Result<Order> {
        self.check_amount(order.amount)?;
        order.notify_url.iter().try_for_each(|url| self.check_address(url))?;
        let index = self.books.open(self.provider, order);
        Ok(self.books.orders[index].clone())
    }

    /// Moves an order as its control would, with its callback, and returns it as it then stands.
    ///
    /// # Errors
    ///
    /// If the profile or the order's state does not allow the step.
    pub fn step(&mut self, order: &Order, step: Step) -> Result<Order> {
        if let Step::SettleFor(paid) = step
            && !paid.is_zero()
        {
            self.check_amount(paid)?;
        }
        let index = self.index(&order.provider_ref)?;
        self.books.step(index, step, None)?;
        Ok(self.books.orders[index].clone())
    }

    /// [`Step::Fail`], for a reason of the stand-in's own.
    ///
    /// # Errors
    ///
    /// If the order's state does not allow it.
    pub fn fail(&mut self, order: &Order, reason: &str) -> Result<Order> {
        let index = self.index(&order.provider_ref)?;
        self.books.step(index, Step::Fail, Some(reason))?;
        Ok(self.books.orders[index].clone())
    }

    /// Refunds some or all of a payment, and returns the provider's number for the refund.
    ///
    /// # Errors
    ///
    /// If the payment is not paid, or has less than that left.
    pub fn refund(&mut self, order: &Order, amount: Decimal) -> Result<String> {
        self.books.refund(self.index(&order.provider_ref)?, &amount.to_string())
    }

    /// As [`refund`](Self::refund), for one that has the merchant's number or is still pending.
    pub(crate) fn open_refund(&mut self, order: &Order, refund: Refund) -> Result<String> {
        self.books.open_refund(self.index(&order.provider_ref)?, refund)
    }

    /// Adds to the order's `extra`, which is an object or null.
    pub(crate) fn remember(&mut self, order: &Order, key: &str, value: Value) -> Result<()> {
        self.books.update(self.index(&order.provider_ref)?, |order| order.extra[key] = value);
        Ok(())
    }

    /// Refuses if the order's callbacks have nowhere to go.
    pub(crate) fn check_aimed(&self, order: &Order) -> Result<()> {
        self.books.callback_url(self.index(&order.provider_ref)?).map(drop)
    }

    /// Sends the callback for the order as it stands.
    ///
    /// # Errors
    ///
    /// If this provider has no such order.
    pub fn announce(&mut self, order: &Order) -> Result<()> {
        self.books.announce(self.index(&order.provider_ref)?, Topic::State);
        Ok(())
    }

    /// Sends a callback that is not about the order's state, to `url` or else where the order's
    /// callbacks go. The stand-in writes it for each attempt, from a [`Topic::Other`].
    ///
    /// # Errors
    ///
    /// If this provider has no such order, or the address is refused.
    pub fn notify(
        &mut self,
        order: &Order,
        url: Option<&str>,
        kind: &'static str,
        data: Value,
    ) -> Result<()> {
        let index = self.index(&order.provider_ref)?;
        let mut event = self.books.event(index, Topic::Other { kind, data });
        if let Some(url) = url {
            self.check_address(url)?;
            event.url = url.to_owned();
        }
        self.books.follow_ups.push(FollowUp::Announce(event.into()));
        Ok(())
    }

    /// Posts to the merchant in the background. The answer goes to
    /// [`StandIn::hear`](crate::StandIn::hear). Until then a payout does not settle by itself.
    ///
    /// # Errors
    ///
    /// If the address is refused.
    pub fn ask(&mut self, inquiry: Inquiry) -> Result<()> {
        self.check_address(&inquiry.url)?;
        self.books.unanswered.insert(inquiry.provider_ref.clone());
        self.books.follow_ups.push(FollowUp::Ask { provider: self.provider, inquiry });
        Ok(())
    }

    fn check_amount(&self, value: Decimal) -> Result<Decimal> {
        amount::parse_positive(&value.to_string(), self.books.profiles[self.provider].places)
    }

    fn index(&self, provider_ref: &str) -> Result<usize> {
        let is_own = |&index: &usize| self.books.orders[index].owner == self.provider;
        self.books.by_ref(provider_ref).filter(is_own).ok_or_else(|| {
            let name = self.books.profiles[self.provider].name;
            Error::new(ErrorKind::NotFound, format!("{name} has no order {provider_ref:?}"))
        })
    }
}
