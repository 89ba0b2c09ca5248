//! The counts that a run prints, so that one in which nothing went wrong cannot pass.

use std::sync::atomic::Ordering::Relaxed;

use payloom::Direction;
use payloom::ledger::EventKind;
use payloom::sandbox::{CallbackRecord, Sandbox};

use crate::books::{Books, Entry, Knowledge};
use crate::stage::Stage;
use crate::verdict::{Breach, Verdict};

const LEAST_KILLS: usize = 50;
const EXAMPLES: usize = 3;

/// What was counted, how many there were, and the fewest with which the run proves anything.
type Row = (&'static str, usize, usize);

/// What the rig did to the shops.
#[derive(Default)]
pub(crate) struct Storm {
    pub(crate) kills: usize,
    pub(crate) busy_kills: usize,
    pub(crate) crashes: usize,
    pub(crate) planned_crashes: usize,
}

pub(crate) struct Table(Vec<Row>);

impl Table {
    pub(crate) fn new(storm: &Storm, stage: &Stage, sandbox: &Sandbox, books: &Books<'_>) -> Self {
        let orders =
            |is: &dyn Fn(&Entry<'_>) -> bool| books.entries.iter().filter(|e| is(e)).count();
        let callbacks = |is: &dyn Fn(&CallbackRecord) -> bool| {
            books.entries.iter().flat_map(|entry| &entry.callbacks).filter(|c| is(c)).count()
        };
        let all_effects = || books.entries.iter().flat_map(|entry| &entry.effects);
        let effects = |kind| all_effects().filter(|effect| effect.kind == kind).count();
        let faults = sandbox.fault_counts();
        let requests = faults.requests as usize;
        let is_payout = |entry: &Entry<'_>| entry.script.order.direction == Direction::Payout;
        let outdated = |entry: &Entry<'_>| {
            matches!(
                entry.knowledge(),
                Knowledge::Outdated(_) | Knowledge::MissedReversal | Knowledge::Swapped
            )
        };
        let recorded_refunds = stage.recorded_refunds.load(Relaxed);
        let called_back = effects(EventKind::Refunded).saturating_sub(recorded_refunds);
        // What depends on a race may not happen at all in a short run.
        let rare = books.entries.len() / 1000;
        Self(vec![
            ("payments", orders(&|entry| !is_payout(entry)), 1),
            ("payouts", orders(&is_payout), 1),
            ("orders placed twice at once", stage.doubled_orders.load(Relaxed), 1),
            ("SIGKILLs", storm.kills, LEAST_KILLS),
            ("  with a request unanswered", storm.busy_kills, LEAST_KILLS),
            ("database crashes", storm.crashes, storm.planned_crashes),
            ("requests to providers", requests, 1),
            // Well under the 20% that is drawn, so that chance never fails a run.
            ("  replies lost", faults.lost_replies as usize, requests * 15 / 100),
            ("  creates lost", faults.lost_requests as usize, 1),
            ("  creates applied after the timeout", faults.delayed_requests as usize, 1),
            ("callbacks", callbacks(&|_| true), 1),
            ("  dropped", faults.dropped_callbacks as usize, 1),
            ("  repeated", faults.repeated_callbacks as usize, 1),
            ("  overtaken by a later one", callbacks(&|callback| callback.overtaken), 1),
            ("  retried", callbacks(&|callback| callback.attempts.len() > 1), 1),
            ("forged callbacks", stage.forgeries.load(Relaxed), 1),
            ("handler effects", all_effects().count(), 1),
            ("  payments credited", effects(EventKind::PaymentSucceeded), 1),
            ("    late", all_effects().filter(|effect| effect.late).count(), rare),
            ("  payouts paid", effects(EventKind::PayoutSucceeded), 1),
            ("  refunds that the shop recorded", recorded_refunds, 1),
            ("  refunds known only by callback", called_back, 1),
            ("  disputes", effects(EventKind::Disputed), rare),
            ("  reversals", effects(EventKind::Reversed), rare),
            ("sales at sinks", orders(&|entry| entry.sale.is_some()), 1),
            ("orders whose create never arrived", orders(&|entry| entry.made.is_empty()), rare),
            ("orders in review", orders(&|entry| !entry.reviews.is_empty()), 1),
            ("reviews opened", effects(EventKind::ReviewOpened), 1),
            ("  true mismatches", orders(&|entry| entry.is_true_mismatch()), 1),
            (
                "orders open, with no callback and no query",
                orders(&|e| e.knowledge() == Knowledge::Nothing),
                1,
            ),
            ("orders whose last change was unknowable", orders(&outdated), rare),
        ])
    }

    pub(crate) fn print(&self) {
        for (name, count, _) in &self.0 {
            println!("  {name:<44}{count:>8}");
        }
    }

    /// Why the run proves nothing, if so.
    pub(crate) fn shortfall(&self) -> Option<String> {
        let (name, count, least) = self.0.iter().find(|(_, count, least)| count < least)?;
        Some(format!("\"{}\" is {count}, and must be at least {least}", name.trim()))
    }
}

pub(crate) fn print_verdict(title: &str, verdict: &Verdict) {
    println!("\n{title}");
    for (breach, name) in Breach::ALL {
        let faults = verdict.get(&breach).map_or(&[][..], Vec::as_slice);
        println!("  {name:<44}{:>8}", faults.len());
        for fault in faults.iter().take(EXAMPLES) {
            println!("      {fault}");
        }
    }
}
