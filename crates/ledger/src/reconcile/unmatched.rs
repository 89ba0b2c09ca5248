//! What only one side has: lines with no order, and orders with no line.

use std::collections::BTreeSet;

use payloom_core::{LineKind, StatementLine, Status};
use tokio::time::{Instant, sleep};

use super::credited::inner_period;
use super::run::Run;
use crate::error::Result;
use crate::model::Resolution;
use crate::rules::State;
use crate::store::differences;
use crate::store::lookup::{self, MOST_IDS};
use crate::time::Millis;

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

    /// `credited` are the keys of the orders that were paid within the period.
    pub(super) async fn find_unlisted(&mut self, mut credited: Vec<i64>) -> Result<()> {
        self.listed.sort_unstable();
        credited.sort_unstable();
        let mut listed = self.listed.iter().peekable();
        credited.retain(|key| {
            while listed.next_if(|it| *it < key).is_some() {}
            listed.peek() != Some(&key)
        });
        let (start, _) = inner_period(self.context, &self.heading).unwrap_or_default();
        for keys in credited.chunks(MOST_IDS) {
            let mut differing = Vec::new();
            for order in lookup::by_keys(&self.context.store, keys).await?.orders() {
                let state = Some(order?.1).filter(|state| self.should_list(state, start));
                differing.extend(state.and_then(|it| self.compare_order(it, Vec::new())));
            }
            self.resolve(differing).await?;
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
