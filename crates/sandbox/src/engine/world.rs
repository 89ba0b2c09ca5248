//! The books and the stand-ins together, and every call from the one to the other.

use std::collections::HashMap;
use std::ops::RangeBounds;
use std::time::Duration;

use jiff::Timestamp;
use payloom_core::StatementLine;
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

use crate::behaviour::Behaviour;
use crate::books::account::Account;
use crate::books::faults::Faults;
use crate::books::outbox::Delivery;
use crate::books::store::{Books, FollowUp, Settings};
use crate::error::{Error, ErrorKind, Result};
use crate::model::callback::{Event, Inquiry, SignedCallback, Topic};
use crate::model::fault::{CallbackFault, Fault};
use crate::model::message::{Call, Reply};
use crate::model::profile::{self, Profile};
use crate::model::records::SaleRecord;
use crate::model::statement;
use crate::stand_in::StandIn;

/// Work for the server's task, which outlives the request or control that caused it.
#[derive(Debug)]
pub(crate) enum Job {
    Deliver(Box<Delivery>),
    Ask {
        provider: usize,
        inquiry: Inquiry,
    },
    SettlePayout {
        order: usize,
        after: Duration,
    },
    /// A request that is applied late, whether or not its sender still waits.
    ApplyLate {
        provider: usize,
        call: Box<Call>,
        delay: Duration,
        reply: oneshot::Sender<Reply>,
    },
}

pub(crate) struct World {
    pub books: Books,
    pub stand_ins: Vec<Box<dyn StandIn>>,
    /// The names of the stand-ins that only the full configuration has.
    pub optional: Vec<&'static str>,
    pub faults: Faults,
    pub requests: HashMap<(usize, &'static str), u64>,
    jobs: mpsc::UnboundedSender<Job>,
}

impl World {
    pub(crate) fn new(
        stand_ins: Vec<Box<dyn StandIn>>,
        settings: Settings,
        origin: String,
        jobs: mpsc::UnboundedSender<Job>,
    ) -> Result<Self> {
        let profiles: Vec<_> = stand_ins.iter().map(|stand_in| stand_in.profile()).collect();
        for (at, profile) in profiles.iter().enumerate() {
            profile.check_beside(&profiles[..at])?;
        }
        let faults = Faults::new(settings.seed);
        let books = Books::new(settings, origin, profiles);
        Ok(Self { books, stand_ins, optional: Vec::new(), faults, requests: HashMap::new(), jobs })
    }

    pub(crate) fn schedule(&self, job: Job) {
        // A stopped sandbox does no more work, but its orders can still be read and changed.
        let _ = self.jobs.send(job);
    }

    /// Changes the books, and starts whatever that calls for.
    pub(crate) fn change<T>(&mut self, change: impl FnOnce(&mut Books) -> T) -> T {
        let result = change(&mut self.books);
        self.follow_up();
        result
    }

    /// As [`change`](Self::change), by the hand of a stand-in.
    pub(crate) fn play<T>(
        &mut self,
        provider: usize,
        part: impl FnOnce(&mut dyn StandIn, &mut Account<'_>) -> T,
    ) -> T {
        let mut account = Account { books: &mut self.books, provider };
        let result = part(self.stand_ins[provider].as_mut(), &mut account);
        self.follow_up();
        result
    }

    fn follow_up(&mut self) {
        for follow_up in std::mem::take(&mut self.books.follow_ups) {
            match follow_up {
                FollowUp::Announce(mut event) => {
                    self.announce(&event);
                    for (kind, data) in self.stand_ins[event.order.owner].companions(&event) {
                        event.id = self.books.next_number("");
                        event.topic = Topic::Other { kind, data };
                        self.announce(&event);
                    }
                }
                FollowUp::Ask { provider, inquiry } => {
                    self.schedule(Job::Ask { provider, inquiry })
                }
                FollowUp::SettlePayout { order, after } => {
                    self.schedule(Job::SettlePayout { order, after });
                }
            }
        }
    }

    fn announce(&mut self, event: &Event) {
        let (false, Ok(callback)) = (event.url.is_empty(), self.write(event)) else { return };
        let fault = self.faults.for_callback(event.order.owner);
        let repeat = (fault == Some(CallbackFault::Repeat)).then_some(None);
        for fault in repeat.into_iter().chain([fault]) {
            if let Some(delivery) = self.books.outbox.queue(event, &callback, fault) {
                self.schedule(Job::Deliver(delivery.into()));
            }
        }
    }

    /// The provider's callback for the event. It is an error if it sends none.
    pub(crate) fn write(&self, event: &Event) -> Result<SignedCallback> {
        self.stand_ins[event.order.owner].callback(event).ok_or_else(|| event.silence())
    }

    pub(crate) fn answer(&mut self, provider: usize, call: &Call) -> Reply {
        self.play(provider, |stand_in, account| stand_in.answer(account, call))
    }

    pub(crate) fn inject(&mut self, provider: &str, fault: Fault) -> Result<()> {
        let provider = self.books.provider(provider)?;
        self.faults.arm(provider, &self.books.profiles[provider], fault)
    }

    pub(crate) fn set(&mut self, provider: &str, key: &str, value: &str) -> Result<()> {
        let provider = self.books.provider(provider)?;
        let Profile { name, settings, .. } = self.books.profiles[provider];
        if !settings.contains(&key) {
            return Err(match key {
                Behaviour::KEY => Error::unsupported(format!("{name} has one behaviour only")),
                _ => Error::invalid(format!(
                    "{name} has no setting {key:?}: it has {}",
                    profile::in_words(settings)
                )),
            });
        }
        self.play(provider, |stand_in, account| stand_in.set(account, key, value))?;
        self.books.profiles[provider] = self.stand_ins[provider].profile();
        Ok(())
    }

    /// Has a stand-in do one of its own actions, to the order at `index` if there is one.
    pub(crate) fn control(
        &mut self,
        provider: usize,
        action: &str,
        index: Option<usize>,
        body: &Value,
    ) -> Result<Value> {
        let Profile { name, actions, .. } = self.books.profiles[provider];
        if !actions.contains(&action) {
            let refusal = format!("{name} has no action {action:?}");
            let others = profile::only(&self.books.profiles, |one| one.actions.contains(&action));
            return Err(match others {
                Some(others) => Error::unsupported(format!("{refusal}: {others} do that")),
                None => {
                    let own = profile::in_words(actions);
                    Error::new(ErrorKind::NotFound, format!("{refusal}: of its own it has {own}"))
                }
            });
        }
        let order = index.map(|index| self.books.orders[index].clone());
        let answer = self.play(provider, |stand_in, account| {
            stand_in.control(account, action, order.as_ref(), body)
        })?;
        self.books.profiles[provider] = self.stand_ins[provider].profile();
        Ok(answer)
    }

    pub(crate) fn statement(
        &self,
        provider: &str,
        period: impl RangeBounds<Timestamp>,
    ) -> Result<Vec<StatementLine>> {
        let provider = self.books.provider(provider)?;
        let profile = &self.books.profiles[provider];
        if profile.is_sink {
            let message = format!("{} is a sink, and has no statement", profile.name);
            return Err(Error::unsupported(message));
        }
        let mut all = Vec::new();
        for order in self.books.orders.iter().filter(|order| order.owner == provider) {
            let mut lines = statement::lines(order, profile)?;
            self.stand_ins[provider].amend_statement(order, &mut lines);
            lines.retain(|line| line.time.is_none_or(|time| period.contains(&time)));
            all.append(&mut lines);
        }
        all.sort_by_key(|line| line.time);
        Ok(all)
    }

    pub(crate) fn sales(&self) -> Vec<SaleRecord> {
        self.stand_ins.iter().flat_map(|stand_in| stand_in.sales()).collect()
    }
}
