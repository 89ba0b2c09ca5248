//! Finding which lines of a statement are about the same order.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use payloom_core::{LineKind, StatementLine};

use super::statement::Statement;
use crate::context::Context;
use crate::error::{self, Result};
use crate::rules::{Heading, State};
use crate::store::lookup::{self, MOST_IDS};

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
    /// For each line, the place of its order's next, or zero.
    next: Vec<u32>,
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
            next: vec![0; statement.len()],
            is_taken: vec![false; statement.len()],
            cursor: 0,
        };
        let unknown = groups.look_up_references(context, heading).await?;
        groups.learn_references(unknown)?;
        groups.found.sort_unstable();
        groups.link()?;
        Ok(groups)
    }

    pub(super) fn next_batch(&mut self) -> Result<Vec<Group>> {
        let mut batch = Vec::with_capacity(MOST_IDS);
        while self.cursor < self.statement.len() && batch.len() < MOST_IDS {
            let (first, mut lines) = (self.cursor, Vec::with_capacity(1));
            self.cursor += 1;
            let mut place = first;
            while !std::mem::replace(&mut self.is_taken[place], true) {
                lines.push(self.statement.line(place)?);
                place = self.next[place] as usize;
            }
            if !lines.is_empty() {
                batch.push(Group { order_id: self.order_id(first)?.map(str::to_owned), lines });
            }
        }
        Ok(batch)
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
            let hash = |id| BuildHasherDefault::<DefaultHasher>::default().hash_one(id) as u32;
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
            }
        }
        Ok(())
    }
}
