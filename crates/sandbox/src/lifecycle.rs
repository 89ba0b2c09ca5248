//! The steps an order can take, whoever asks: a control, the payment page or a test endpoint.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::amount;
use crate::callback::Topic;
use crate::error::{Error, ErrorKind, Result};
use crate::order::Order;
use crate::providers::Provider;
use crate::records::OrderState;
use crate::world::World;

/// How the exchange ends a dispute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ruling {
    /// The order goes back to where it stood.
    Dismiss,
    /// The order is cancelled, and anything paid goes back.
    Cancel,
    /// The order is completed, even if it had been cancelled.
    Complete,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    Settle,
    SettleFor(Decimal),
    Fail,
    Cancel,
    Expire,
    Reverse,
    ClaimPaid,
    AwaitRelease,
    Dispute,
    Resolve(Ruling),
}

impl Step {
    /// Completes "cannot …" in an error.
    fn verb(self) -> &'static str {
        match self {
            Self::Settle => "be settled",
            Self::SettleFor(_) => "be settled for another amount",
            Self::Fail => "fail",
            Self::Cancel => "be cancelled",
            Self::Expire => "expire",
            Self::Reverse => "be reversed",
            Self::ClaimPaid => "be claimed as paid",
            Self::AwaitRelease => "await release",
            Self::Dispute => "be disputed",
            Self::Resolve(_) => "have a dispute resolved",
        }
    }

    /// Why this kind of order never takes this step, if so.
    fn obstacle(self, order: &Order) -> Option<&'static str> {
        let at_exchange = order.provider == Provider::Exchange;
        match self {
            Self::SettleFor(_) | Self::Expire if !order.is_payment() => Some("only a payment can"),
            Self::SettleFor(_) if at_exchange => Some("the exchange reports no amounts"),
            Self::Cancel if order.provider == Provider::Wallets => {
                Some("wallets has no such status, so fail it instead")
            }
            Self::ClaimPaid | Self::AwaitRelease | Self::Dispute | Self::Resolve(_)
                if !at_exchange =>
            {
                Some("only the exchange has that step")
            }
            _ => None,
        }
    }

    pub(crate) fn may_follow(self, state: OrderState) -> bool {
        use OrderState::*;
        match self {
            Self::Settle | Self::SettleFor(_) => !matches!(state, Succeeded | Disputed),
            Self::Fail | Self::Cancel => state.is_open() || state == Expired,
            Self::Expire => state.is_open(),
            Self::Reverse => state == Succeeded,
            Self::ClaimPaid => state == Pending,
            Self::AwaitRelease => matches!(state, Pending | ClaimedPaid),
            Self::Dispute => state != Disputed,
            Self::Resolve(_) => state == Disputed,
        }
    }

    /// The state and the amount paid after this step.
    fn outcome(self, order: &Order) -> (OrderState, Decimal) {
        use OrderState::*;
        let nothing = Decimal::ZERO;
        match self {
            Self::Settle | Self::Resolve(Ruling::Complete) => (Succeeded, order.amount),
            Self::SettleFor(paid) => (Succeeded, paid),
            Self::Fail => (Failed, nothing),
            Self::Reverse => (Reversed, nothing),
            Self::Resolve(Ruling::Cancel) if order.undisputed == Succeeded => (Reversed, nothing),
            Self::Cancel | Self::Resolve(Ruling::Cancel) => (Cancelled, nothing),
            Self::Expire => (Expired, nothing),
            Self::ClaimPaid => (ClaimedPaid, nothing),
            Self::AwaitRelease => (Releasing, nothing),
            Self::Dispute => (Disputed, order.paid),
            Self::Resolve(Ruling::Dismiss) => (order.undisputed, order.paid),
        }
    }
}

fn wrong_state(order: &Order, verb: &str) -> Error {
    let message = format!("the {} is {}, so it cannot {verb}", order.label(), order.state);
    Error::new(ErrorKind::WrongState, message)
}

impl World {
    /// Takes the step, and sends whatever callback the provider sends for it.
    pub(crate) fn step(&mut self, index: usize, step: Step) -> Result<()> {
        let order = &self.orders[index];
        if let Some(why) = step.obstacle(order) {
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
            _ => order.enter(state, paid, now),
        });
        let topic = match step {
            Step::Resolve(ruling) => Topic::Ruling(ruling),
            _ => Topic::State,
        };
        self.announce(index, &topic);
        Ok(())
    }

    /// Returns the provider's number for the refund.
    pub(crate) fn refund(&mut self, index: usize, text: &str) -> Result<String> {
        let order = &self.orders[index];
        if !order.is_payment() {
            let message = format!("the {} cannot be refunded: reverse it instead", order.label());
            return Err(Error::unsupported(message));
        }
        let amount = amount::parse_positive(text, order.provider.places())?;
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
        let (number, at) = (self.next_number("R"), self.now());
        self.announce(index, &Topic::Refund { number: number.clone(), amount, at });
        Ok(number)
    }

    pub(crate) fn reply_to_ticket(&mut self, index: usize, content: &str) -> Result<()> {
        if self.orders[index].provider != Provider::Wallets {
            return Err(Error::unsupported("only wallets sends support-ticket callbacks"));
        }
        let (number, content) = (self.next_number("T"), content.to_owned());
        self.announce(index, &Topic::Ticket { number, content });
        Ok(())
    }
}
