//! Keeps the shop's books from the ledger's events alone, and checks each event as it is committed.

use std::collections::{BTreeMap, BTreeSet};

use payloom_core::Status;
use payloom_ledger::{EventFilter, EventKind, Ledger, OrderEvent};
use xtask::Result;

use crate::weather::Hazard;
use crate::world::{HOUR, Shared, World, pesos};

/// It is kept in the ledger's database, so a restore takes it back too.
#[derive(Clone, Debug, Default)]
pub(crate) struct Books {
    cursor: i64,
    pub(crate) accounts: BTreeMap<String, Account>,
    pub(crate) keys: BTreeSet<String>,
    pub(crate) expiries: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Account {
    /// What is credited, less refunds. `None` before a success and after a reversal.
    pub(crate) credit: Option<i64>,
    refunded: i64,
    /// The last event said that the money did not move.
    pub(crate) failed: bool,
    /// The provider's failure has been acted on.
    saw_failure: bool,
    /// A person has been told that the sink holds too little.
    pub(crate) sale_is_short: bool,
}

/// Whose doing the new events are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    Ledger,
    Decision,
    /// The operator's mistake, or its undoing.
    Slip,
}

#[derive(Default)]
pub(crate) struct Auditor {
    pub(crate) books: Books,
    /// The key of every event that there has ever been.
    ever: BTreeSet<String>,
}

impl Auditor {
    pub(crate) async fn catch_up(
        &mut self,
        ledger: &Ledger,
        world: &Shared,
        cause: Cause,
    ) -> Result {
        let filter = EventFilter::new().with_after_id(self.books.cursor);
        for event in ledger.events(&filter).into_vec().await? {
            let mut world = world.lock();
            let OrderEvent { id, kind, order_id, amount, reason, .. } = &event;
            let reason = reason.as_deref().unwrap_or_default();
            world.tell(format_args!("EVENT {id}: {order_id} {kind} {} {reason}", pesos(*amount)));
            let key = event.key.clone();
            let is_new = self.ever.insert(key.clone());
            world.require(is_new, "key_is_never_reused", format_args!("event {id}"));
            self.books.keys.insert(key);
            self.books.cursor = *id;
            self.books.expiries += usize::from(*kind == EventKind::PaymentExpired);
            self.books
                .accounts
                .entry(order_id.clone())
                .or_default()
                .enter(&event, &mut world, cause);
        }
        Ok(())
    }
}

impl Account {
    fn enter(&mut self, event: &OrderEvent, world: &mut World, cause: Cause) {
        let (id, amount) = (&event.order_id, pesos(event.amount));
        let number = world.deal(id).expect("events are about the shop's orders");
        let deal = world.deals[number].clone();
        let (weather, mut faults) = (world.weather.clone(), Vec::new());
        let mut check = |holds: bool, invariant: &'static str, detail: &'static str| {
            faults.extend((!holds).then_some((invariant, detail)));
        };
        // With no times and minutes of lag, an outcome that was never seen can pass for a new one.
        let can_order = weather.dated || (weather.has_query() && !weather.has(Hazard::LongLag));
        match event.kind {
            EventKind::PaymentSucceeded | EventKind::PayoutSucceeded => {
                check(self.credit.is_none(), "credited_once", "it was credited already");
                if cause != Cause::Slip {
                    check(deal.count(Status::Succeeded) > 0, "credit_is_true", "it was never paid");
                    check(
                        !deal.foreign || deal.passes_for_ours(&weather),
                        "credit_is_ours",
                        "an earlier order was paid",
                    );
                }
                if cause == Cause::Ledger {
                    let whole = deal.stages.iter().any(|stage| {
                        stage.paid == deal.amount
                            || (deal.manual
                                && [amount, amount + self.refunded].contains(&stage.paid))
                    });
                    // The ledger's own step is audited a few milliseconds after it.
                    let then = Some(world.now() - 5);
                    let was_told = deal
                        .stages
                        .iter()
                        .any(|it| it.paid > 0 && it.told_at.is_some() && it.told_at < then);
                    let is_blind = weather.omits_sums() && !was_told;
                    check(whole || is_blind, "credit_is_true", "nobody accepted the wrong amount");
                    let gone =
                        deal.status() == Some(Status::Failed) && deal.count(Status::Failed) == 1;
                    let known = gone && self.saw_failure && can_order;
                    check(
                        !known,
                        "no_stale_credit",
                        "the ledger knew that the money had gone back",
                    );
                }
                (self.credit, self.failed) = (Some(amount), false);
            }
            EventKind::Reversed => {
                check(self.credit == Some(amount), "credited_once", "another sum was credited");
                let knowable =
                    cause != Cause::Slip && !deal.foreign && (can_order || self.saw_failure);
                check(deal.was_reversed() || !knowable, "reversal_is_true", "it never went back");
                self.saw_failure |= cause == Cause::Ledger && deal.was_reversed();
                self.credit = None;
            }
            EventKind::Refunded => {
                let left = self.credit.map(|credit| credit - amount);
                check(left >= Some(0), "refund_fits", "more was refunded than was credited");
                self.credit = left;
                self.refunded += amount;
                let made = deal.refunds.iter().filter(|it| it.was_ever_made()).map(|it| it.amount);
                let is_true = self.refunded <= made.sum()
                    || cause != Cause::Ledger
                    || !weather.sends_refunds();
                check(is_true, "refund_counts_once", "more is counted than has gone back");
            }
            EventKind::RefundFailed => {
                let id = event.refund_id.clone().unwrap_or_default();
                let stands = deal.refund_sent_as(&id).is_some_and(|it| deal.refunds[it].stands());
                check(!stands, "failed_refund_is_unpaid", "the provider has it");
                world.deals[number].given_up_refunds.insert(id);
                if event.late {
                    check(self.credit.is_some(), "credited_once", "nothing was credited");
                    let has_cause =
                        cause != Cause::Ledger || deal.refunds.iter().any(|it| !it.stands());
                    check(has_cause, "credit_is_true", "no refund failed");
                    self.credit = self.credit.map(|credit| credit + amount);
                    self.refunded -= amount;
                }
            }
            EventKind::PaymentAuthorized => {
                check(deal.count(Status::Authorized) > 0, "credit_is_true", "nothing was held");
            }
            EventKind::AmountCorrected => {
                check(self.credit.is_some(), "credited_once", "nothing was credited");
                check(cause != Cause::Ledger, "credit_is_true", "nobody decided it");
                self.credit = self.credit.map(|credit| credit + amount);
            }
            EventKind::PaymentFailed | EventKind::PayoutFailed => {
                check(self.credit.is_none(), "credited_once", "a credited order failed");
                self.saw_failure |= cause == Cause::Ledger && deal.count(Status::Failed) > 0;
                self.failed = true;
            }
            EventKind::PaymentExpired => {
                // The audit may come an hour after the event.
                let asked = deal.answered_at.is_some_and(|at| at + 2 * HOUR > world.now());
                check(
                    asked || !weather.has_query(),
                    "expiry_needs_an_answer",
                    "nobody had answered",
                );
            }
            EventKind::ReviewOpened => {
                check(!weather.is_calm(), "calm_needs_nobody", "a review");
                self.sale_is_short |= event.reason.as_deref() == Some("sale_short");
            }
            _ => {}
        }
        for (invariant, detail) in faults {
            world.require(false, invariant, format_args!("{id} {}: {detail}", event.kind));
        }
    }
}

/// Another program, which follows events by their ids and outlives a restore.
#[derive(Default)]
pub(crate) struct Reader {
    cursor: i64,
    pub(crate) keys: BTreeSet<String>,
}

impl Reader {
    pub(crate) async fn read(&mut self, ledger: &Ledger, books: &Books) {
        let mut events = ledger.events(&EventFilter::new().with_after_id(self.cursor));
        loop {
            match events.next().await {
                Ok(None) => return,
                Ok(Some(event)) => {
                    self.cursor = event.id;
                    self.keys.insert(event.key);
                }
                // It is told once, and is then excused what there has been so far.
                Err(_) if self.keys.is_superset(&books.keys) => return,
                Err(_) => self.keys.extend(books.keys.iter().cloned()),
            }
        }
    }

    /// A reader that has read nothing begins with the oldest event that is left.
    pub(crate) fn has_begun(&self) -> bool {
        self.cursor > 0
    }
}
