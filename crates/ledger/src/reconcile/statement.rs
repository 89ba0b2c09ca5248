//! A whole statement, held compactly.

use std::fmt;

use payloom_core::{
    Currency, Decimal, Error, LineKind, Money, StatementLine, StatementQuery, Status, Timestamp,
};
use serde::{Deserialize, Serialize};

use crate::error::{self, Result};
use crate::rules::bounded;

const MOST_LINES: usize = 20_000_000;
const MOST_BYTES: usize = 2 << 30;
const MOST_CURRENCIES: usize = 1000;
const ID_BYTES: usize = 1024;

/// All the lines of one statement, read and checked before any is compared. It takes about 30 bytes
/// for each line, beside its ids.
pub struct Statement {
    name: String,
    pub(super) period: Option<(Timestamp, Timestamp)>,
    packed: Vec<u8>,
    /// Where each line begins.
    starts: Vec<u32>,
    currencies: Vec<Currency>,
    /// Whether any line lacks the merchant's id for its order.
    pub(super) lacks_ids: bool,
}

/// The ids come first, so that they can be read alone.
#[derive(Serialize, Deserialize)]
struct Packed<'a> {
    #[serde(borrow)]
    ids: Ids<'a>,
    number: Option<u64>,
    status: Status,
    amount: PackedMoney,
    fee: Option<PackedMoney>,
    refund_id: Option<&'a str>,
    refund_ref: Option<&'a str>,
    time: Option<i64>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Ids<'a> {
    pub(super) kind: LineKind,
    pub(super) order_id: Option<&'a str>,
    pub(super) provider_ref: Option<&'a str>,
}

/// As much of a line as a plain order is compared with.
pub(super) struct Brief<'a> {
    pub(super) ids: Ids<'a>,
    pub(super) status: Status,
    pub(super) amount: Money,
    pub(super) fee: Option<Money>,
}

/// The digits, the decimal places and the currency's place among the statement's.
type PackedMoney = (i128, u32, usize);

impl Statement {
    /// Reads all of `lines`. `name`, such as a file's, is recorded with each change that they cause.
    ///
    /// # Errors
    /// The first error among the lines. `InvalidRequest` for a negative amount, an id of over 1,024
    /// bytes, or more than 20,000,000 lines, 2 GiB or 1,000 currencies.
    pub fn read<E: Into<Error>>(
        name: &str,
        lines: impl IntoIterator<Item = Result<StatementLine, E>>,
    ) -> Result<Self> {
        let mut statement = Self::new(name);
        lines.into_iter().try_for_each(|line| statement.push(&line.map_err(Into::into)?))?;
        Ok(statement)
    }

    /// Says that it lists all that moved at or after `start` and before `end`. Only then can an order
    /// be [missing from it](crate::DifferenceKind::NotInStatement).
    ///
    /// # Errors
    /// `InvalidRequest` unless `end` is after `start`.
    pub fn with_period(self, start: Timestamp, end: Timestamp) -> Result<Self> {
        StatementQuery::new(start, end)?;
        Ok(Self { period: Some((start, end)), ..self })
    }

    /// What it is called in an order's history.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many lines it has.
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// Whether it has no lines.
    pub fn is_empty(&self) -> bool {
        self.starts.is_empty()
    }

    pub(super) fn new(name: &str) -> Self {
        Self {
            name: bounded(name),
            period: None,
            packed: Vec::new(),
            starts: Vec::new(),
            currencies: Vec::new(),
            lacks_ids: false,
        }
    }

    pub(super) fn push(&mut self, line: &StatementLine) -> Result<()> {
        let number = line.number.unwrap_or(self.len() as u64 + 1);
        let refuse = |fault| Err(error::invalid(format!("{}, line {number}: {fault}", self.name)));
        let ids = [&line.order_id, &line.provider_ref, &line.refund_id, &line.refund_ref];
        let ids = ids.map(|id| id.as_deref().filter(|id| !id.is_empty()));
        if self.len() >= MOST_LINES || self.packed.len() >= MOST_BYTES {
            return refuse("a statement may have at most 20,000,000 lines and 2 GiB");
        } else if ids.iter().flatten().any(|id| id.len() > ID_BYTES) {
            return refuse("an id is over 1,024 bytes");
        } else if self.currencies.len() > MOST_CURRENCIES {
            return refuse("the lines up to here have over 1,000 currencies");
        } else if line.amount.value() < Decimal::ZERO {
            return refuse("the amount is negative");
        }
        let [order_id, provider_ref, refund_id, refund_ref] = ids;
        self.lacks_ids |= order_id.is_none();
        let packed = Packed {
            ids: Ids { kind: line.kind, order_id, provider_ref },
            number: line.number,
            status: line.status,
            amount: self.pack(line.amount),
            fee: line.fee.map(|fee| self.pack(fee)),
            refund_id,
            refund_ref,
            time: line.time.map(Timestamp::as_millisecond),
        };
        self.starts.push(self.packed.len() as u32);
        self.packed =
            postcard::to_extend(&packed, std::mem::take(&mut self.packed)).map_err(lost)?;
        Ok(())
    }

    pub(super) fn ids(&self, place: usize) -> Result<Ids<'_>> {
        postcard::from_bytes(&self.packed[self.starts[place] as usize..]).map_err(lost)
    }

    pub(super) fn brief(&self, place: usize) -> Result<Brief<'_>> {
        let bytes = &self.packed[self.starts[place] as usize..];
        let Packed { ids, status, amount, fee, .. } = postcard::from_bytes(bytes).map_err(lost)?;
        Ok(Brief { ids, status, amount: self.unpack(amount), fee: fee.map(|fee| self.unpack(fee)) })
    }

    pub(super) fn line(&self, place: usize) -> Result<StatementLine> {
        let bytes = &self.packed[self.starts[place] as usize..];
        let packed: Packed<'_> = postcard::from_bytes(bytes).map_err(lost)?;
        let mut line =
            StatementLine::new(packed.ids.kind, packed.status, self.unpack(packed.amount));
        let ids =
            [packed.ids.order_id, packed.ids.provider_ref, packed.refund_id, packed.refund_ref];
        [line.order_id, line.provider_ref, line.refund_id, line.refund_ref] =
            ids.map(|id| id.map(str::to_owned));
        (line.number, line.fee) = (packed.number, packed.fee.map(|fee| self.unpack(fee)));
        line.time = packed.time.map(crate::time::timestamp);
        Ok(line)
    }

    fn pack(&mut self, money: Money) -> PackedMoney {
        let known = self.currencies.iter().position(|it| *it == money.currency());
        let place = known.unwrap_or(self.currencies.len());
        self.currencies.extend(known.is_none().then(|| money.currency()));
        (money.value().mantissa(), money.value().scale(), place)
    }

    fn unpack(&self, (digits, places, currency): PackedMoney) -> Money {
        Money::new(Decimal::from_i128_with_scale(digits, places), self.currencies[currency])
    }
}

impl fmt::Debug for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Statement");
        shown.field("name", &self.name).field("lines", &self.len()).finish_non_exhaustive()
    }
}

fn lost(fault: impl fmt::Display) -> Error {
    error::invalid(format!("a line of the statement could not be held: {fault}"))
}
