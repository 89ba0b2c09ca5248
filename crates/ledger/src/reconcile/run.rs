//! One reconciling, from the statement's first line to its summary.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::try_join_all;
use payloom_core::{Direction, StatementLine};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::credited::credited_keys;
use super::follow_up::FollowUp;
use super::groups::{Group, Groups, without_repeats};
use super::statement::Statement;
use super::sweep::Sweep;
use super::totals::Tally;
use crate::context::Context;
use crate::error::{self, Result};
use crate::model::{Difference, Reconciled, Resolution};
use crate::rules::{Comparison, Heading, Input, State, compare};
use crate::store::lookup::{self, Found, MOST_IDS};
use crate::store::{MOST_ROWS, differences};
use crate::write::{Change, Writer};

/// How many orders are asked about before the summary. The workers ask about the rest.
const MOST_QUERIES: usize = 1000;

pub(crate) struct Options<'a> {
    pub(crate) apply: bool,
    pub(crate) on_difference: Box<dyn FnMut(Difference) + Send + 'a>,
    /// Is told how many lines have been compared.
    pub(crate) on_progress: Box<dyn FnMut(u64) + Send + 'a>,
}

/// An order that its lines may change.
pub(super) struct Differing {
    state: State,
    lines: Vec<StatementLine>,
    /// As they were before, each with its line's place.
    found: Vec<(Option<usize>, Difference)>,
    /// The lines have something new to say.
    is_news: bool,
    may_be_explained: bool,
}

pub(super) struct Run<'a> {
    writer: &'a Writer,
    pub(super) context: &'a Arc<Context>,
    pub(super) heading: Arc<Heading>,
    pub(super) options: Options<'a>,
    pub(super) summary: Reconciled,
    pub(super) tally: Tally,
    follow_up: FollowUp<'a>,
    /// Those that are reported last, once their provider has been asked.
    held: Vec<Differing>,
    /// The keys of the orders that have a line, and the directions of those lines.
    pub(super) listed: Vec<i64>,
    pub(super) directions: Vec<Direction>,
    /// Whether an earlier statement has left a line with no order.
    pub(super) has_strangers: bool,
}

pub(crate) async fn reconcile<'a>(
    writer: &'a Writer,
    provider: &str,
    statement: &Statement,
    options: Options<'a>,
) -> Result<Reconciled> {
    let context = &writer.context;
    let period =
        statement.period.map(|(start, end)| (start.as_millisecond(), end.as_millisecond()));
    let heading = Arc::new(Heading::new(statement.name(), context.provider(provider)?.0, period));
    let mut credited = JoinSet::new();
    credited.spawn(credited_keys(Arc::clone(context), Arc::clone(&heading)));
    let mut groups = Groups::new(context, &heading, statement).await?;
    let mut run = Run {
        writer,
        context,
        heading,
        summary: Reconciled { applied: options.apply, ..Reconciled::default() },
        options,
        tally: Tally::default(),
        follow_up: FollowUp::new(writer),
        held: Vec::new(),
        listed: Vec::new(),
        directions: Vec::new(),
        has_strangers: differences::has_strangers(&context.store).await?,
    };
    if statement.len() > MOST_IDS {
        run.sweep(&mut groups, statement).await?;
    }
    // The database finds the next batch while this one is compared.
    let (mut reading, mut batch) = (JoinSet::new(), Vec::new());
    loop {
        let found = reading.join_next().await.transpose().map_err(error::unavailable)?;
        let next = groups.next_batch()?;
        let (context, ids) = (Arc::clone(context), next.iter().flat_map(|it| it.order_id.clone()));
        let ids = ids.collect();
        reading.spawn(async move { lookup::by_ids(&context.store, ids).await });
        let batch = std::mem::replace(&mut batch, next);
        match found.transpose()? {
            Some(_) if batch.is_empty() => break,
            Some(found) => run.compare_batch(batch, &found).await?,
            None => {}
        }
    }
    drop(groups);
    while let Some(keys) = credited.join_next().await {
        run.find_unlisted(keys.map_err(error::unavailable)??).await?;
    }
    run.report_held().await?;
    Ok(Reconciled { totals: run.tally.totals(), ..run.summary })
}

impl Run<'_> {
    /// Is done with the plain orders that agree. Any other is left to its batch.
    async fn sweep(&mut self, groups: &mut Groups<'_>, statement: &Statement) -> Result<()> {
        let (context, heading) = (self.context, Arc::clone(&self.heading));
        let mut sweep =
            Sweep::new(context, &heading.provider, groups.sample()?, statement.len()).await?;
        let account = heading.origin().account.unwrap_or_default();
        groups.index();
        while let Some(page) = sweep.next_page().await? {
            let (mut known, mut guess) = (Vec::new(), 0);
            for (key, order) in
                page.iter().filter(|(_, it)| it.account == account || it.account.is_empty())
            {
                let Some((place, line)) = groups.only_line(order.order_id, guess) else { continue };
                guess = place + 1;
                if order.is_listed_as(
                    (line.ids.kind, line.status),
                    line.ids.provider_ref,
                    line.amount,
                ) {
                    groups.take(place);
                    self.summary.lines += 1;
                    self.note_listed(key, order.direction);
                    self.tally.add_plain(&order, line.fee);
                    if self.may_clear_strangers() {
                        known.push(heading.fingerprint(&statement.line(place)?));
                    }
                }
            }
            self.report_strangers(std::iter::empty(), known).await?;
            (self.options.on_progress)(self.summary.lines);
        }
        Ok(())
    }

    async fn compare_batch(&mut self, mut batch: Vec<Group>, found: &Found) -> Result<()> {
        self.summary.lines += batch.iter().map(|group| group.lines.len() as u64).sum::<u64>();
        let mut waiting = HashMap::with_capacity(batch.len());
        waiting.extend(
            batch.iter_mut().enumerate().flat_map(|(at, it)| Some((it.order_id.take()?, at))),
        );
        let (mut differing, mut known) = (Vec::new(), Vec::new());
        for order in found.orders() {
            let (key, state) = order?;
            let Some(&place) = waiting.get(&state.order_id) else { continue };
            if !state.belongs_in(&self.heading, &self.context.directory) {
                continue;
            }
            let lines = std::mem::take(&mut batch[place].lines);
            let (count, lines) = (lines.len(), without_repeats(lines));
            self.summary.repeated_lines += (count - lines.len()) as u64;
            let clearing = lines.iter().filter(|_| self.may_clear_strangers());
            known.extend(clearing.map(|line| self.heading.fingerprint(line)));
            // A pending line does not bear out a person's word that the order was paid.
            match state.marked_from.is_some() && !lines.iter().any(|it| it.status.is_final()) {
                true => self.directions.push(state.direction),
                false => self.note_listed(key, state.direction),
            }
            differing.extend(self.compare_order(state, lines).map(|order| (place, order)));
        }
        differing.sort_by_key(|(place, _)| *place);
        self.resolve(differing.into_iter().map(|(_, order)| order).collect()).await?;
        self.report_strangers(batch.into_iter().flat_map(|group| group.lines), known).await?;
        (self.options.on_progress)(self.summary.lines);
        Ok(())
    }

    fn note_listed(&mut self, key: i64, direction: Direction) {
        self.listed.push(key);
        self.directions.extend(Some(direction).filter(|it| !self.directions.contains(it)));
    }

    /// Whether a line that has an order may have been stored as one that has none.
    fn may_clear_strangers(&self) -> bool {
        self.has_strangers && self.options.apply
    }

    fn compare(&self, state: &State, lines: &[StatementLine]) -> Comparison {
        compare(state, &self.heading, lines, &self.context.directory, self.context.now())
    }

    /// Is done with an order that agrees.
    pub(super) fn compare_order(
        &mut self,
        state: State,
        lines: Vec<StatementLine>,
    ) -> Option<Differing> {
        let compared = self.compare(&state, &lines);
        let has_notes = compared.has_notes_for(&state);
        if compared.findings.is_empty() && !has_notes {
            self.tally.add_order(&state, &lines, &compared);
            return None;
        }
        let found = compared
            .findings
            .iter()
            .map(|it| (it.place, it.difference(&state, &self.heading, &lines)));
        let found: Vec<_> = found.collect();
        let is_news = has_notes || found.iter().any(|(_, it)| it.resolution == Resolution::Open);
        let may_be_explained =
            is_news && compared.findings.iter().any(|it| it.may_be_explained(&state));
        Some(Differing { state, lines, found, is_news, may_be_explained })
    }

    pub(super) async fn resolve(&mut self, mut differing: Vec<Differing>) -> Result<()> {
        if self.options.apply {
            let unsure = differing.iter().filter(|order| order.may_be_explained);
            let unsure: Vec<_> = unsure.map(|order| order.state.order_id.as_str()).collect();
            self.follow_up.ask(&unsure, |_| true).await;
            let mut changing: Vec<_> = differing.iter_mut().filter(|order| order.is_news).collect();
            // Half a commit's room, and half the time, are left to callbacks and other processes.
            for some in changing.chunks_mut(MOST_ROWS / 2) {
                let started = Instant::now();
                try_join_all(some.iter_mut().map(|order| apply(self.writer, &self.heading, order)))
                    .await?;
                sleep(started.elapsed()).await;
            }
        }
        for order in differing {
            let is_asked = order.state.queryable && order.state.standing().is_some();
            match self.options.apply && is_asked && self.held.len() < MOST_QUERIES {
                true => self.held.push(order),
                false => self.report_order(order),
            }
        }
        Ok(())
    }

    async fn report_held(&mut self) -> Result<()> {
        let held = std::mem::take(&mut self.held);
        let ids: Vec<_> = held.iter().map(|order| order.state.order_id.as_str()).collect();
        self.follow_up.settle(&ids).await;
        let found = lookup::by_ids(&self.context.store, ids.iter().map(|&id| id.into()).collect());
        let found = found.await?;
        let states = found.orders().map(|order| order.map(|(_, it)| (it.order_id.clone(), it)));
        let mut states = states.collect::<Result<HashMap<_, _>>>()?;
        for mut order in held {
            order.state = states.remove(&order.state.order_id).unwrap_or(order.state);
            // An answer may have changed the order in a way that the lines do not agree with either.
            let findings = self.compare(&order.state, &order.lines).findings;
            if findings
                .iter()
                .any(|it| it.resolution(&order.state, &order.lines) == Resolution::Open)
            {
                apply(self.writer, &self.heading, &mut order).await?;
            }
            self.report_order(order);
        }
        Ok(())
    }

    fn report_order(&mut self, Differing { state, lines, found, .. }: Differing) {
        let compared = self.compare(&state, &lines);
        self.tally.add_order(&state, &lines, &compared);
        let left = compared
            .findings
            .iter()
            .map(|it| (it.place, it.difference(&state, &self.heading, &lines)));
        let mut left: Vec<_> = left.collect();
        for (place, mut difference) in found {
            let same = left.iter().position(|(it, _)| *it == place).map(|at| left.remove(at).1);
            difference.resolution = same.map_or(Resolution::Settled, |it| it.resolution);
            self.report(difference);
        }
        left.into_iter().for_each(|(_, difference)| self.report(difference));
    }

    pub(super) fn report(&mut self, difference: Difference) {
        self.summary.differences += 1;
        self.summary.left += u64::from(difference.resolution.is_left());
        (self.options.on_difference)(difference);
    }
}

async fn apply(writer: &Writer, heading: &Arc<Heading>, order: &mut Differing) -> Result<()> {
    let input = Input::Statement(Arc::clone(heading), order.lines.clone());
    order.state =
        writer.commit(Change::apply(&order.state.order_id, input)).await?.into_order()?.state;
    Ok(())
}
