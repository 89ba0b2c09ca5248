//! The counts that a run prints, so that one in which nothing went wrong cannot pass.

use std::sync::atomic::Ordering::Relaxed;

use payloom::Direction;
use payloom::ledger::{Difference, DifferenceKind, EventKind, OrderStatus, Resolution};
use payloom::sandbox::{CallbackRecord, OrderState, RefundRecord};

use crate::bookkeeper::Applying;
use crate::books::{Books, Entry, Knowledge};
use crate::customer::Call;
use crate::plan::Story;
use crate::shop::RefundAnswer;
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
    /// The statements that were applied meanwhile.
    pub(crate) statements: Vec<Applying>,
}

pub(crate) struct Table(Vec<Row>);

impl Table {
    pub(crate) fn new(
        storm: &Storm,
        closing: &[Difference],
        stage: &Stage,
        books: &Books<'_>,
    ) -> Self {
        let orders =
            |is: &dyn Fn(&Entry<'_>) -> bool| books.entries.iter().filter(|e| is(e)).count();
        let callbacks = |is: &dyn Fn(&CallbackRecord) -> bool| {
            books.entries.iter().flat_map(|entry| &entry.callbacks).filter(|c| is(c)).count()
        };
        let all_effects = || books.entries.iter().flat_map(|entry| &entry.effects);
        let effects = |kind| all_effects().filter(|effect| effect.kind == kind).count();
        let faults = stage.sandbox.fault_counts();
        let requests = faults.requests as usize;
        let is_payout = |entry: &Entry<'_>| entry.script.order.direction == Direction::Payout;
        let known = |knowledge| orders(&|entry| entry.knowledge() == knowledge);
        let is_for_recheck = |entry: &Entry<'_>| {
            entry.knowledge() == Knowledge::Polled
                && entry.effects.iter().any(|it| it.kind == EventKind::Reversed)
        };
        // What depends on a race may not happen at all in a short run.
        let rare = books.entries.len() / 1000;
        let mut rows = vec![
            ("payments", orders(&|entry| !is_payout(entry)), 1),
            ("payouts", orders(&is_payout), 1),
            ("orders placed twice at once", stage.doubled_orders.load(Relaxed), 1),
            ("SIGKILLs", storm.kills, LEAST_KILLS),
            ("  with a request unanswered", storm.busy_kills, LEAST_KILLS),
            ("database crashes", storm.crashes, storm.planned_crashes),
            ("requests to providers", requests, 1),
            // Well under the 20% that is drawn, so that chance never fails a run.
            ("  replies lost", faults.lost_replies as usize, requests * 15 / 100),
            ("  requests lost", faults.lost_requests as usize, 1),
            ("  requests applied after the timeout", faults.delayed_requests as usize, 1),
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
            ("  refunds", effects(EventKind::Refunded), 1),
            ("    that the shop recorded", stage.recorded_refunds.load(Relaxed), 1),
            ("    that it left to a callback", stage.called_back_refunds.load(Relaxed), 1),
            ("  refunds that failed", effects(EventKind::RefundFailed), 1),
            ("  disputes", effects(EventKind::Disputed), rare),
            ("  reversals", effects(EventKind::Reversed), rare),
            ("sales at sinks", orders(&|entry| entry.sale.is_some()), 1),
            ("orders whose create never arrived", orders(&|entry| entry.made.is_empty()), rare),
            ("orders in review", orders(&|entry| !entry.reviews.is_empty()), 1),
            ("reviews opened", effects(EventKind::ReviewOpened), 1),
            ("  true mismatches", orders(&|entry| entry.is_true_mismatch()), 1),
            ("orders with no callback and no query", known(Knowledge::Nothing), 1),
            ("orders whose last change had no sure news", known(Knowledge::Unshown), 1),
            ("reversals with no callback, that a query found", orders(&is_for_recheck), rare),
        ];
        rows.extend(refund_rows(books, rare));
        rows.extend(statement_rows(&storm.statements, closing, rare));
        Self(rows)
    }

    pub(crate) fn print(&self) {
        for (name, count, _) in &self.0 {
            println!("  {name:<48}{count:>8}");
        }
    }

    /// Why the run proves nothing, if so.
    pub(crate) fn shortfall(&self) -> Option<String> {
        let (name, count, least) = self.0.iter().find(|(_, count, least)| count < least)?;
        Some(format!("\"{}\" is {count}, and must be at least {least}", name.trim()))
    }
}

/// What happened at the providers that take refunds, captures and cancels from the shop.
fn refund_rows(books: &Books<'_>, rare: usize) -> Vec<Row> {
    use OrderState::{Failed, Succeeded};
    let entries = || books.entries.iter().filter(|entry| entry.script.provider.sends_refunds());
    let sum = |count: &dyn Fn(&Entry<'_>) -> usize| entries().map(count).sum();
    let orders = |is: &dyn Fn(&Entry<'_>) -> bool| sum(&|entry| is(entry).into());
    let calls = |is: &dyn Fn(&Call<RefundAnswer>) -> bool| {
        sum(&|entry| entry.trace().asked.iter().filter(|(_, call)| is(call)).count())
    };
    let refunds = |is: &dyn Fn(&Entry<'_>, &RefundRecord) -> bool| {
        sum(&|entry| entry.refunds.iter().filter(|refund| is(entry, refund)).count())
    };
    let waited =
        |state| refunds(&|e, it| it.state == state && e.trace().pending.contains(&it.refund_ref));
    let at_once = refunds(&|entry, it| {
        it.refund_id.is_some() && !entry.trace().pending.contains(&it.refund_ref)
    });
    let was_repeated = |it: &Call<RefundAnswer>| it.cut + it.unknown > 0 && it.answer.is_some();
    let raced = refunds(&|entry, made| {
        let asked = entry.trace().asked.iter();
        asked.filter(|(it, _)| Some(&it.refund_id) == made.refund_id.as_ref()).count() > 1
    });
    let given_up = sum(&|entry| {
        let failures = entry.effects.iter().filter(|it| it.kind == EventKind::RefundFailed);
        failures.flat_map(|it| &it.refund_id).filter(|id| entry.never_made().contains(id)).count()
    });
    let closed = |status, is: &dyn Fn(Story) -> bool| {
        orders(&|entry| entry.trace().closed_as == Some(status) && is(entry.script.story))
    };
    let paid = |is: &dyn Fn(Story) -> bool| closed(OrderStatus::Succeeded, is);
    let is_charged_back = |entry: &Entry<'_>| entry.charged_back().is_ok_and(|sum| !sum.is_zero());
    vec![
        ("calls for a refund", calls(&|_| true), 1),
        ("  cut short by a kill", calls(&|call| call.cut > 0), 1),
        ("  with an unknown outcome", calls(&|call| call.unknown > 0), rare),
        ("  repeated after either, and answered", calls(&was_repeated), 1),
        ("  never answered", calls(&|call| call.answer.is_none()), rare),
        (
            "  declined, as more than was left",
            calls(&|it| it.answer == Some(RefundAnswer::Declined)),
            1,
        ),
        (
            "  refused, after one in the dashboard",
            calls(&|it| it.answer == Some(RefundAnswer::Refused)),
            rare,
        ),
        ("refunds that the shop made", refunds(&|_, it| it.refund_id.is_some()), 1),
        ("  asked for by several callers at once", raced, 1),
        ("  succeeded at once", at_once, 1),
        ("  pending, and then succeeded", waited(Succeeded), 1),
        ("  pending, and then failed", waited(Failed), 1),
        ("refunds that never arrived, and were given up", given_up, rare),
        ("refunds made in the dashboard", refunds(&|_, it| it.refund_id.is_none()), 1),
        (
            "refunds that failed after they succeeded",
            refunds(&|e, it| it.state == Failed && e.had_succeeded(it)),
            1,
        ),
        ("  that left a sink short, with a review", orders(&|entry| entry.is_sale_short()), rare),
        ("chargebacks of a part", orders(&is_charged_back), 1),
        ("captures of the whole", paid(&|story| story == Story::Captured { percent: 100 }), 1),
        (
            "captures of a part",
            paid(&|story| matches!(story, Story::Captured { percent: ..100 })),
            1,
        ),
        ("cancels that stopped a payment", closed(OrderStatus::Cancelled, &|_| true), 1),
        (
            "cancels that the payer outran",
            paid(&|story| matches!(story, Story::Cancelled { .. })),
            1,
        ),
    ]
}

fn statement_rows(trading: &[Applying], closing: &[Difference], rare: usize) -> Vec<Row> {
    let calls = |is: &dyn Fn(&Applying) -> bool| trading.iter().filter(|call| is(call)).count();
    let found = || trading.iter().flat_map(|call| &call.answer).flatten();
    let is_settled = |it: &&Difference| it.resolution == Resolution::Settled;
    let missing = found().chain(closing).filter(|it| it.kind == DifferenceKind::RefundMissing);
    vec![
        ("statements applied while trading", trading.len(), 1),
        ("  cut short by a kill", calls(&|call| call.cut > 0), 1),
        ("  answered", calls(&|call| call.answer.is_some()), 1),
        ("  differences that those found", found().count(), rare),
        ("differences in the closing statements", closing.len(), 1),
        ("  settled at once", closing.iter().filter(is_settled).count(), 1),
        ("missing refunds that a statement found", missing.count(), rare),
    ]
}

pub(crate) fn print_verdict(title: &str, verdict: &Verdict) {
    println!("\n{title}");
    for (breach, name) in Breach::ALL {
        let faults = verdict.get(&breach).map_or(&[][..], Vec::as_slice);
        println!("  {name:<48}{:>8}", faults.len());
        for fault in faults.iter().take(EXAMPLES) {
            println!("      {fault}");
        }
    }
}
