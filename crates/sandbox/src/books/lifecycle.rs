//! Moves orders, and has their providers tell of it.

use super::store::Books;
use crate::error::{Error, ErrorKind, Result};
use crate::model::callback::Topic;
use crate::model::order::Order;
use crate::model::records::OrderState;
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
        if !step.may_follow(order.state) {
            return Err(wrong_state(order, step.verb()));
        }
        let (state, paid) = step.outcome(order);
        let now = self.now();
        self.update(index, |order| match step {
            Step::Dispute => order.undisputed = std::mem::replace(&mut order.state, state),
            Step::Resolve(Ruling::Dismiss) => order.state = state,
            _ => {
                order.enter(state, paid, now);
                order.last_failure = failure.map(str::to_owned).or(order.last_failure.take());
            }
        });
        let topic = match step {
            Step::Resolve(ruling) => Topic::Ruling(ruling),
            _ => Topic::State,
        };
        self.announce(index, topic);
        Ok(())
    }

    /// Returns the provider's number for the refund.
    pub(crate) fn refund(&mut self, index: usize, text: &str) -> Result<String> {
        let order = &self.orders[index];
        if !order.is_payment() {
            let message = format!("the {} cannot be refunded: reverse it instead", order.label());
            return Err(Error::unsupported(message));
        }
        let amount = amount::parse_positive(text, order.places)?;
        if order.state != OrderState::Succeeded {
            return Err(wrong_state(order, "be refunded"));
        }
        let left = order.paid - order.refunded;
        if amount > left {
            let (label, left) = (order.label(), amount::show(left));
            let message = format!("cannot refund {text}: the {label} has {left} left");
            return Err(Error::invalid(message));
        }
        self.update(index, |order| order.refunded += amount);
        let number = self.next_number("R");
        self.announce(index, Topic::Refund { number: number.clone(), amount });
        Ok(number)
    }
}
