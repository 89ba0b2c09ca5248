//! Moves orders and their refunds, and has their providers tell of it.

use rust_decimal::Decimal;

use super::store::Books;
use crate::error::{Error, ErrorKind, Result};
use crate::model::callback::Topic;
use crate::model::order::Order;
use crate::model::profile::Capability;
use crate::model::records::{OrderState, RefundRecord};
use crate::model::returns::{Chargeback, Refund};
use crate::model::step::{Ruling, Step};
use crate::model::{amount, profile};

fn wrong_state(order: &Order, verb: &str) -> Error {
    let message = format!("the {} is {}, so it cannot {verb}", order.label(), order.state);
    Error::new(ErrorKind::WrongState, message)
}

impl Books {
    /// Why this kind of order never takes this step, if so.
    fn obstacle(&self, order: &Order, step: Step) -> Option<String> {
        if matches!(step, Step::SettleFor(_) | Step::Expire) && !order.is_payment() {
            return Some("only a payment can".to_owned());
        }
        let needed = step.needs().filter(|&needed| !self.profiles[order.owner].has(needed))?;
        let others = profile::only(&self.profiles, |profile| profile.has(needed));
        Some(others.unwrap_or_else(|| "no stand-in can".to_owned()) + " take that step")
    }

    /// Takes the step, and sends whatever callback the provider sends for it.
    pub(crate) fn step(&mut self, index: usize, step: Step, failure: Option<&str>) -> Result<()> {
        let order = &self.orders[index];
        if let Some(why) = self.obstacle(order, step) {
            let message = format!("the {} cannot {}: {why}", order.label(), step.verb());
            return Err(Error::unsupported(message));
        }
        let profile = &self.profiles[order.owner];
        if !step.may_follow(order.state, profile) {
            return Err(wrong_state(order, step.verb()));
        }
        if let Step::Capture(amount) = step {
            within(order, "capture", amount, order.amount)?;
        }
        let is_paid = matches!(order.state, OrderState::Succeeded | OrderState::Disputed);
        if is_paid && order.is_payment() && profile.has(Capability::Chargebacks) {
            self.charge_back(index, step)?;
        } else {
            let ((state, paid), now) = (step.outcome(order), self.now());
            self.update(index, |order| match step {
                Step::Dispute => order.undisputed = std::mem::replace(&mut order.state, state),
                Step::Resolve(Ruling::Dismiss) => order.state = state,
                _ => {
                    order.enter(state, paid, now);
                    order.last_failure = failure.map(str::to_owned).or(order.last_failure.take());
                }
            });
        }
        let topic = match step {
            Step::Resolve(ruling) => Topic::Ruling(ruling),
            _ => Topic::State,
        };
        self.announce(index, topic);
        Ok(())
    }

    /// Opens or ends a chargeback. The payment is reversed once all of it is lost.
    fn charge_back(&mut self, index: usize, step: Step) -> Result<()> {
        let order = &self.orders[index];
        let left = order.paid - order.charged_back();
        let amount = match step {
            Step::DisputeFor(amount) => within(order, "dispute", amount, left)?,
            _ => left,
        };
        let (number, now) = (self.next_number(""), self.now());
        self.update(index, |order| {
            if order.state != OrderState::Disputed {
                let (opened_at, won_at, lost_at) = (now, None, None);
                order.chargebacks.push(Chargeback { number, amount, opened_at, won_at, lost_at });
            }
            order.state = OrderState::Succeeded;
            match (step, order.chargebacks.last_mut()) {
                (Step::Reverse | Step::Resolve(Ruling::Cancel), Some(last)) => {
                    last.lost_at = Some(now)
                }
                (Step::Resolve(_), Some(last)) => last.won_at = Some(now),
                _ => order.state = OrderState::Disputed,
            }
            if order.charged_back() == order.paid {
                order.enter(OrderState::Reversed, Decimal::ZERO, now);
            }
        });
        Ok(())
    }

    /// What the `refund` control does. Returns the provider's number for the refund.
    pub(crate) fn refund(&mut self, index: usize, text: &str) -> Result<String> {
        let order = &self.orders[index];
        if !order.is_payment() {
            let message = format!("the {} cannot be refunded: reverse it instead", order.label());
            return Err(Error::unsupported(message));
        }
        self.open_refund(index, Refund::new(amount::parse_positive(text, order.places)?))
    }

    /// Enters a refund, and returns the provider's number for it. It makes a second refund if the
    /// merchant's number is in use.
    pub(crate) fn open_refund(&mut self, index: usize, mut refund: Refund) -> Result<String> {
        let order = &self.orders[index];
        if order.state != OrderState::Succeeded {
            return Err(wrong_state(order, "be refunded"));
        }
        let amount = within(order, "refund", refund.amount, order.refundable())?;
        let number = self.next_number(self.profiles[order.owner].refund_prefix);
        (refund.number, refund.created_at) = (number.clone(), self.now());
        self.change_refunds(index, |refunds| refunds.push(refund));
        self.announce(index, Topic::Refund { number: number.clone(), amount });
        Ok(number)
    }

    /// Has the refund with this number, the merchant's or the provider's, succeed or fail.
    pub(crate) fn end_refund(
        &mut self,
        index: usize,
        id: &str,
        state: OrderState,
    ) -> Result<RefundRecord> {
        let (order, now) = (&self.orders[index], self.now());
        if !self.profiles[order.owner].has(Capability::RefundStates) {
            let message = format!("a refund at {} succeeds at once, and for good", order.provider);
            return Err(Error::unsupported(message));
        }
        let is_named = |one: &Refund| one.number == id || one.refund_id.as_deref() == Some(id);
        let at = order.refunds.iter().rposition(is_named).ok_or_else(|| {
            Error::new(ErrorKind::NotFound, format!("the {} has no refund {id:?}", order.label()))
        })?;
        let Refund { number, amount, state: was, .. } = order.refunds[at].clone();
        if was == state || was == OrderState::Failed {
            let message = format!("the refund {id:?} has already {was}");
            return Err(Error::new(ErrorKind::WrongState, message));
        }
        self.change_refunds(index, |all| (all[at].state, all[at].changed_at) = (state, Some(now)));
        self.announce(index, Topic::Refund { number, amount });
        let order = &self.orders[index];
        Ok(order.refund_record(&order.refunds[at]))
    }

    fn change_refunds(&mut self, index: usize, change: impl FnOnce(&mut Vec<Refund>)) {
        self.update(index, |order| {
            change(&mut order.refunds);
            let done = order.refunds.iter().filter(|one| one.state == OrderState::Succeeded);
            order.refunded = done.map(|refund| refund.amount).sum();
        });
    }
}

/// Refuses an amount that the order's currency cannot have, or that is more than is `left`.
fn within(order: &Order, verb: &str, amount: Decimal, left: Decimal) -> Result<Decimal> {
    if amount::parse_positive(&amount.to_string(), order.places)? > left {
        let (label, left) = (order.label(), amount::show(left));
        return Err(Error::invalid(format!("cannot {verb} {amount}: the {label} has {left} left")));
    }
    Ok(amount)
}
