//! The provider's statements, and the bookkeeper who applies them late, overlapping and twice.

use std::ops::Range;

use payloom_core::{Direction, Error, LineKind, StatementLine, Status};
use payloom_ledger::{Fact, Ledger, ObservationSource, OrderFilter, Statement};
use xtask::Result;

use crate::cast::Cast;
use crate::provider::SECOND_REF;
use crate::truth::{About, Deal, Letter, Stage};
use crate::world::{HOUR, MINUTE, SECOND, Shared, Time, World, money, timestamp};

/// Before any order of the shop's own.
const BEGINNING: Time = -30 * MINUTE;

impl World {
    /// The lines of a period, each with what it tells. With no times, an order has only its last.
    pub(crate) fn statement(&mut self, period: &Range<Time>) -> Vec<(StatementLine, Letter)> {
        let mut lines = Vec::new();
        for (number, deal) in self.deals.iter().enumerate() {
            let mut add = |mut line: StatementLine, at, about| {
                line.time = self.weather.dated.then(|| timestamp(at));
                lines.push((line, Letter { deal: number, about, odd: false }));
            };
            for (stages, is_second) in [(&deal.stages, false), (&deal.second, true)] {
                let mut listed: Vec<_> =
                    (0..stages.len()).filter(|&it| period.contains(&stages[it].at)).collect();
                listed.retain(|&it| stages[it].status != Status::Disputed);
                let skipped = if self.weather.dated { 0 } else { listed.len().saturating_sub(1) };
                for stage in listed.into_iter().skip(skipped) {
                    let mut line = order_line(deal, &stages[..=stage]);
                    if is_second {
                        line.provider_ref = Some(SECOND_REF.to_owned());
                    }
                    let about = if is_second { About::Second(stage) } else { About::Stage(stage) };
                    add(line, stages[stage].at, about);
                }
            }
            for (place, refund) in deal.refunds.iter().enumerate() {
                let Some(stage) = refund.life.iter().rposition(|it| period.contains(&it.at)) else {
                    continue;
                };
                let Stage { at, status, .. } = refund.life[stage];
                let status = if status.is_final() { status } else { Status::Pending };
                let mut line = StatementLine::new(LineKind::Refund, status, money(refund.amount));
                let provider_id = Some(refund.provider_id.clone());
                // Some files have one column for whichever id a refund has.
                (line.refund_id, line.refund_ref) = match number.is_multiple_of(2) {
                    true => (refund.sent_as.clone().or(provider_id), None),
                    false => (refund.sent_as.clone(), provider_id),
                };
                line.order_id = Some(deal.id.clone());
                add(line, at, About::Refund(place, stage));
            }
        }
        lines
    }
}

/// The line for the last of `stages`.
fn order_line(deal: &Deal, stages: &[Stage]) -> StatementLine {
    let (last, earlier) = (stages[stages.len() - 1], &stages[..stages.len() - 1]);
    let held = earlier.iter().rfind(|it| it.status.is_final()).map_or(0, |it| it.paid);
    let kind =
        if deal.direction == Direction::Payout { LineKind::Payout } else { LineKind::Payment };
    let mut line = match last.status {
        Status::Succeeded => StatementLine::new(kind, Status::Succeeded, money(last.paid)),
        Status::Failed if held > 0 => {
            StatementLine::new(LineKind::Reversal, Status::Succeeded, money(held))
        }
        Status::Failed => StatementLine::new(kind, Status::Failed, money(deal.amount)),
        _ => StatementLine::new(kind, Status::Pending, money(deal.amount)),
    };
    (line.order_id, line.provider_ref) = (Some(deal.id.clone()), Some(format!("ref-{}", deal.id)));
    line
}

impl Cast<'_> {
    /// Applies a statement that may be hours old, in a process that may fail at it.
    pub(crate) fn apply_some_statement(&mut self) {
        let period = self.world.with(|world| {
            let end = world.now() + 1 - world.pick(&[0, 0, SECOND, 5 * MINUTE, HOUR]);
            let start = end - world.pick(&[20 * MINUTE, 2 * HOUR, 48 * HOUR]);
            start.max(BEGINNING).min(end - 1)..end
        });
        let times = self.world.lock().pick(&[1, 1, 2]);
        for _ in 0..times * u8::from(!self.setup.other_account) {
            let (world, period, name) = (self.world.clone(), period.clone(), self.setup.names()[0]);
            let ledger = self.process().ledger.clone();
            tokio::spawn(async move { drop(apply(&ledger, &world, name, period).await) });
        }
    }

    /// Applies all that has happened, and checks that doing so again changes nothing.
    pub(crate) async fn apply_whole_statement(&mut self) -> Result {
        let (name, period) = (self.setup.names()[0], BEGINNING..self.world.lock().now() + 1);
        apply(&self.ledger, &self.world, name, period.clone()).await?;
        let once = self.lines_applied().await?;
        apply(&self.ledger, &self.world, name, period).await?;
        let twice = self.lines_applied().await?;
        self.world.lock().require(once == twice, "applying_twice_equals_once", "more was applied");
        self.settle().await
    }

    async fn lines_applied(&self) -> Result<usize> {
        let (deals, mut count) = (self.world.lock().deals.clone(), 0);
        for deal in deals {
            let history = self.ledger.history(&deal.id).into_vec().await?;
            let is_line = |fact: &Fact| {
                matches!(fact, Fact::Observation { source: ObservationSource::Statement, .. })
            };
            count += history.iter().filter(|entry| is_line(&entry.fact)).count();
        }
        Ok(count)
    }

    pub(crate) async fn read_back_movements(&self) -> Result {
        let lines = self.ledger.movements(&OrderFilter::new()).into_vec().await?;
        let export = Statement::read("the export", lines.into_iter().map(Ok::<_, Error>))?;
        let mut found = Vec::new();
        let reconcile = self.ledger.reconcile(self.setup.names()[0], &export);
        reconcile.on_difference(|it| found.push(it)).run().await?;
        // An order that was disowned is not its provider's.
        let world = &mut *self.world.lock();
        found.retain(|it| {
            it.order_id
                .as_ref()
                .and_then(|id| world.deal(id))
                .is_none_or(|it| !world.deals[it].foreign)
        });
        world.require(found.is_empty(), "movements_read_back", format_args!("{found:?}"));
        Ok(())
    }
}

async fn apply(
    ledger: &Ledger,
    world: &Shared,
    provider: &str,
    period: Range<Time>,
) -> payloom_core::Result<()> {
    let (mut lines, letters): (Vec<_>, Vec<_>) =
        world.lock().statement(&period).into_iter().unzip();
    world.with(|world| {
        for StatementLine { order_id, kind, status, amount, .. } in &lines {
            let id = order_id.as_deref().unwrap_or_default();
            world.tell(format_args!(
                "a statement of {period:?} lists {id}: {kind} {status} {amount}"
            ));
        }
    });
    let outcomes = lines.iter().map(|line| line.status.is_final());
    let told: Vec<_> =
        letters.into_iter().zip(outcomes).filter(|(_, is_outcome)| *is_outcome).collect();
    if world.lock().dice.bool() {
        lines.reverse();
    }
    let statement = Statement::read("statement", lines.into_iter().map(Ok::<_, Error>))?;
    let statement = statement.with_period(timestamp(period.start), timestamp(period.end))?;
    let mut strangers = Vec::new();
    let reconcile = ledger.reconcile(provider, &statement).apply(true).on_difference(|it| {
        let id = it.order_id.unwrap_or_default();
        world.lock().tell(format_args!("{id} is {}, and {}", it.kind, it.resolution));
        strangers.extend(it.ledger_status.is_none().then_some(id));
    });
    let began = world.lock().now();
    reconcile.run().await?;
    let world = &mut *world.lock();
    for (letter, _) in told {
        if !strangers.contains(&world.deals[letter.deal].id) {
            world.told(letter, began);
        }
    }
    Ok(())
}
