//! Finding which lines of a statement are about the same order.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use payloom_core::{LineKind, StatementLine};

use super::statement::{Brief, Statement};
use crate::context::Context;
use crate::error::{self, Result};
use crate::rules::{Heading, State};
use crate::store::lookup::{self, MOST_IDS};
use crate::time::is_date;

/// Far more than an order's payment and refunds take.
const MOST_LINES: usize = 256;

/// The lines of one order, or one line that names none.
pub(super) struct Group {
    pub(super) order_id: Option<String>,
    pub(super) lines: Vec<StatementLine>,
}

/// Gives the groups in the order of their first lines.
pub(super) struct Groups<'a> {
    statement: &'a Statement,
    /// The order ids of lines that give none, each followed by a NUL.
    found_ids: String,
    /// The place of each such line, and where its id is. Sorted.
    found: Vec<(u32, u32)>,
    /// The hash of each line's order id, and its place. Sorted.
    hashed: Vec<(u32, u32)>,
    /// Where the hashes begin that have each value in their top 16 bits.
    buckets: Vec<u32>,
    /// For each line, the place of its order's next, or zero.
    next: Vec<u32>,
    is_alone: Vec<bool>,
    is_taken: Vec<bool>,
    cursor: usize,
}

impl<'a> Groups<'a> {
    pub(super) async fn new(
        context: &Context,
        heading: &Heading,
        statement: &'a Statement,
    ) -> Result<Self> {
        let mut groups = Self {
            statement,
            found_ids: String::new(),
            found: Vec::new(),
            hashed: Vec::new(),
            buckets: Vec::new(),
            next: vec![0; statement.len()],
            is_alone: vec![true; statement.len()],
            is_taken: vec![false; statement.len()],
            cursor: 0,
        };
        if statement.lacks_ids {
            let unknown = groups.look_up_references(context, heading).await?;
            groups.learn_references(unknown)?;
            groups.found.sort_unstable();
        }
        groups.link()?;
        Ok(groups)
    }

    pub(super) fn next_batch(&mut self) -> Result<Vec<Group>> {
        let mut batch = Vec::with_capacity(MOST_IDS);
        while self.cursor < self.statement.len() && batch.len() < MOST_IDS {
            let first = self.cursor;
            self.cursor += 1;
            if !self.is_taken[first] {
                let order_id = self.order_id(first)?.map(str::to_owned);
                batch.push(Group { order_id, lines: self.lines(first)? });
                self.take(first);
            }
        }
        Ok(batch)
    }

    /// Prepares for [`only_line`](Self::only_line).
    pub(super) fn index(&mut self) {
        let start = |top| self.hashed.partition_point(|(hash, _)| hash >> 16 < top) as u32;
        self.buckets = (0..1 << 16).map(start).collect();
    }

    /// Order ids from all over the statement, as many as one batch has.
    pub(super) fn sample(&self) -> Result<Vec<String>> {
        let places = (0..MOST_IDS).map(|at| at * (self.statement.len() - 1) / (MOST_IDS - 1));
        places.filter_map(|at| self.order_id(at).transpose()).map(|id| Ok(id?.to_owned())).collect()
    }

    /// An order's line and its place, if it has just one. It is often the one at `guess`.
    pub(super) fn only_line(&self, order_id: &str, guess: usize) -> Option<(usize, Brief<'a>)> {
        let line =
            (guess < self.statement.len()).then(|| self.statement.brief(guess).ok()).flatten();
        let found = line.filter(|it| it.ids.order_id == Some(order_id)).map(|line| (guess, line));
        let found = found.or_else(|| {
            let wanted = hash(order_id);
            let from = self.hashed[self.buckets[wanted as usize >> 16] as usize..].iter();
            let alike = from.skip_while(|it| it.0 < wanted).take_while(|it| it.0 == wanted);
            let mut places = alike.map(|&(_, place)| place as usize);
            let place =
                places.find(|&it| self.order_id(it).is_ok_and(|id| id == Some(order_id)))?;
            Some((place, self.statement.brief(place).ok()?))
        });
        found.filter(|(place, _)| self.is_alone[*place])
    }

    fn lines(&self, first: usize) -> Result<Vec<StatementLine>> {
        let mut lines = Vec::with_capacity(1);
        for place in chain(&self.next, first) {
            lines.push(self.statement.line(place)?);
        }
        Ok(lines)
    }

    /// Leaves a group out of the batches to come.
    pub(super) fn take(&mut self, first: usize) {
        chain(&self.next, first).for_each(|place| self.is_taken[place] = true);
    }

    fn order_id(&self, place: usize) -> Result<Option<&str>> {
        let ids = self.statement.ids(place)?;
        let found = || {
            let at = self.found.binary_search_by_key(&(place as u32), |(place, _)| *place).ok()?;
            self.found_ids[self.found[at].1 as usize..].split('\0').next()
        };
        Ok(ids.order_id.or_else(found).filter(|_| ids.kind != LineKind::Other))
    }

    fn note(&mut self, place: usize, order_id: &str) {
        self.found.push((place as u32, self.found_ids.len() as u32));
        self.found_ids.extend([order_id, "\0"]);
    }

    /// Gives the places of the lines that have only a reference, and one that the ledger lacks.
    async fn look_up_references(
        &mut self,
        context: &Context,
        heading: &Heading,
    ) -> Result<Vec<usize>> {
        let (statement, mut waiting, mut unknown) = (self.statement, Vec::new(), Vec::new());
        for place in 0..statement.len() {
            let ids = statement.ids(place)?;
            if let (None, Some(reference)) = (ids.order_id, ids.provider_ref) {
                waiting
                    .extend((ids.kind != LineKind::Other).then_some((place, ids.kind, reference)));
            }
            if waiting.is_empty() || (waiting.len() < MOST_IDS && place + 1 < statement.len()) {
                continue;
            }
            let references: Vec<_> = waiting.iter().map(|(.., reference)| *reference).collect();
            let found = lookup::by_references(&context.store, &references).await?;
            let mut orders = found.orders().collect::<Result<Vec<_>>>()?;
            orders.retain(|(_, state)| state.belongs_in(heading, &context.directory));
            let mut named = BTreeMap::<&str, Vec<&State>>::new();
            for (_, state) in &orders {
                let other =
                    state.other_ref.iter().filter(|it| Some(*it) != state.provider_ref.as_ref());
                for reference in state.provider_ref.iter().chain(other) {
                    named.entry(reference).or_default().push(state);
                }
            }
            for (place, kind, reference) in waiting.drain(..) {
                // A provider may number its payments and its payouts separately.
                let named = named.get(reference).into_iter().flatten();
                let mut named = named.filter(|state| state.direction_of(kind) == state.direction);
                match (named.next(), named.next()) {
                    (Some(state), None) => self.note(place, &state.order_id),
                    _ => unknown.push(place),
                }
            }
        }
        Ok(unknown)
    }

    /// A refund may name its payment by an id that only the payment's own line has told.
    fn learn_references(&mut self, mut unknown: Vec<usize>) -> Result<()> {
        let statement = self.statement;
        let is_part = |kind| matches!(kind, LineKind::Refund | LineKind::Reversal);
        unknown.retain(|&place| statement.ids(place).is_ok_and(|ids| is_part(ids.kind)));
        let mut owners = HashMap::<&str, Option<&str>>::new();
        for &place in &unknown {
            owners.extend(statement.ids(place)?.provider_ref.map(|reference| (reference, None)));
        }
        for place in (0..statement.len()).take_while(|_| !unknown.is_empty()) {
            let ids = statement.ids(place)?;
            if let Some(owner) = ids.provider_ref.and_then(|it| owners.get_mut(it))
                && matches!(ids.kind, LineKind::Payment | LineKind::Order)
            {
                *owner = owner.or(ids.order_id);
            }
        }
        for place in unknown {
            let owner = statement.ids(place)?.provider_ref.and_then(|it| *owners.get(it)?);
            owner.into_iter().for_each(|order_id| self.note(place, order_id));
        }
        Ok(())
    }

    /// Sorting hashes takes a fraction of the memory that a map of the ids would.
    fn link(&mut self) -> Result<()> {
        let mut hashed = Vec::with_capacity(self.statement.len());
        for place in 0..self.statement.len() {
            hashed.extend(self.order_id(place)?.map(|id| (hash(id), place as u32)));
        }
        hashed.sort_unstable();
        for alike in hashed.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
            let mut orders = BTreeMap::<_, Vec<u32>>::new();
            for &(_, place) in alike {
                orders.entry(self.order_id(place as usize)?).or_default().push(place);
            }
            if let Some((Some(id), _)) = orders.iter().find(|(_, places)| places.len() > MOST_LINES)
            {
                let name = self.statement.name();
                return Err(error::invalid(format!(
                    "{name} has the order {id:?} on more than {MOST_LINES} lines"
                ))
                .with_advice("Check which of its columns is taken for the order's id."));
            }
            for places in Vec::from_iter(orders.into_values()) {
                places.windows(2).for_each(|pair| self.next[pair[0] as usize] = pair[1]);
                places.iter().for_each(|&place| self.is_alone[place as usize] = places.len() == 1);
            }
        }
        self.hashed = hashed;
        Ok(())
    }
}

fn hash(order_id: &str) -> u32 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(order_id) as u32
}

/// The places of one order's lines.
fn chain(next: &[u32], first: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(first), |&place| Some(next[place] as usize).filter(|&next| next > 0))
}

/// Two lines with no time and none of the provider's ids may well be two movements.
pub(super) fn without_repeats(lines: Vec<StatementLine>) -> Vec<StatementLine> {
    if lines.len() == 1 {
        return lines;
    }
    let mut kept: Vec<StatementLine> = Vec::with_capacity(lines.len());
    for mut line in lines {
        let ids = match line.kind {
            LineKind::Refund => [&line.refund_id, &line.refund_ref],
            _ => [&line.provider_ref, &line.refund_ref],
        };
        let is_unique = ids.iter().any(|id| id.is_some())
            || line.time.is_some_and(|at| !is_date(at.as_millisecond()));
        let number = line.number;
        let is_repeat = kept.iter().any(|earlier| {
            line.number = earlier.number;
            is_unique && *earlier == line
        });
        line.number = number;
        kept.extend((!is_repeat).then_some(line));
    }
    kept
}
