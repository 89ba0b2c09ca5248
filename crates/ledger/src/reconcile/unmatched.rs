//! What only one side has: lines with no order, and orders with no line.

use std::collections::BTreeSet;

use payloom_core::{LineKind, StatementLine, Status};
use tokio::time::{Instant, sleep};

use super::run::Run;
use super::statement::Statement;
use crate::context::Context;
use crate::error::Result;
use crate::model::Resolution;
use crate::rules::State;
use crate::store::lookup::{self, MOST_IDS};
use crate::store::{differences, names};
use crate::time::{Millis, after, before};

impl Run<'_> {
    /// `known` are the fingerprints of lines that have an order, and may have had none before.
    pub(super) async fn report_strangers(
        &mut self,
        lines: impl Iterator<Item = StatementLine>,
        known: Vec<i64>,
    ) -> Result<()> {
        let (store, mut strangers) = (&self.context.store, Vec::new());
        for line in lines {
            self.tally.add_line(&line);
            match line.kind {
                // One that is pending is a line that its provider's crate could not place.
                LineKind::Other if line.status != Status::Pending => self.summary.other_lines += 1,
                _ => strangers.push((self.heading.fingerprint(&line), self.heading.stranger(line))),
            }
        }
        let asked = strangers.iter().map(|(it, _)| *it).chain(known.iter().copied());
        let [left, dismissed] = match self.has_strangers {
            true => differences::among(store, asked.collect()).await?,
            false => [BTreeSet::new(), BTreeSet::new()],
        };
        let new = strangers.iter().filter(|(it, _)| !left.contains(it) && !dismissed.contains(it));
        let new: Vec<_> = new.map(|(fingerprint, it)| (*fingerprint, None, it)).collect();
        let matched: Vec<_> = known.into_iter().filter(|it| left.contains(it)).collect();
        if self.options.apply && new.len() + matched.len() > 0 {
            let (started, mut tx) = (Instant::now(), store.begin().await?);
            differences::remove(&mut tx, matched).await?;
            differences::add(&mut tx, new).await?;
            tx.commit().await?;
            sleep(started.elapsed()).await;
        }
        for (fingerprint, mut difference) in strangers {
            if dismissed.contains(&fingerprint) {
                difference.resolution = Resolution::Decided;
            }
            self.report(difference);
        }
        Ok(())
    }

    /// The edges of the period are left out, since two clocks put an order on either side of them.
    pub(super) async fn find_unlisted(&mut self, statement: &Statement) -> Result<()> {
        let Some((start, end)) = statement.period else { return Ok(()) };
        let Context { store, directory, settings, .. } = &**self.context;
        let start = after(start.as_millisecond(), settings.stale_after);
        let end = before(end.as_millisecond().min(self.context.now()), settings.stale_after);
        self.listed.sort_unstable();
        for name in names::of_provider(store, directory, &self.heading.provider).await? {
            let mut cursor = (start, 0);
            loop {
                let page = lookup::credited(store, &name, cursor, end).await?;
                let Some(&last) = page.iter().max() else { break };
                cursor = last;
                let keys = page.into_iter().map(|(_, key)| key);
                let keys: Vec<_> =
                    keys.filter(|key| self.listed.binary_search(key).is_err()).collect();
                for keys in keys.chunks(MOST_IDS) {
                    let mut differing = Vec::new();
                    for order in lookup::by_keys(store, keys).await?.orders() {
                        let state = Some(order?.1).filter(|state| self.should_list(state, start));
                        differing.extend(state.and_then(|it| self.compare_order(it, Vec::new())));
                    }
                    self.resolve(differing).await?;
                }
            }
        }
        Ok(())
    }

    /// Payments and payouts often come in separate files. An order whose provider gave no time may
    /// have been paid at any since it was made.
    fn should_list(&self, state: &State, start: Millis) -> bool {
        (self.directions.is_empty() || self.directions.contains(&state.direction))
            && (state.paid_at.is_some() || state.created_at >= start)
            && state.paid_elsewhere.is_none()
            && state.belongs_in(&self.heading, &self.context.directory)
    }
}
