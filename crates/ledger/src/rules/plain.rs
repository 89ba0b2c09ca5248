//! Most orders are simply paid, and most lines simply say so. A long statement is compared with a
//! short text that is stored for each such order, and not with its whole state.

use payloom_core::{Currency, Decimal, Direction, LineKind, Money, Status};

use super::state::State;
use crate::model::OrderStatus;

/// An order that is credited for one payment or payout, about which nothing is in question.
#[derive(Debug, PartialEq)]
pub(crate) struct Plain<'a> {
    pub(crate) order_id: &'a str,
    /// Empty where there is none.
    pub(crate) account: &'a str,
    references: [&'a str; 2],
    pub(crate) direction: Direction,
    pub(crate) paid: Money,
    pub(crate) fee: Option<Money>,
}

impl State {
    /// What [`Plain::read`] needs beside the order's ids, if it is plain. The text is part of the schema.
    pub(crate) fn plain_text(&self) -> Option<String> {
        let ids = [&self.provider_ref, &self.other_ref, &self.account].into_iter().flatten();
        let is_plain = self.status == OrderStatus::Succeeded
            && (self.received.is_none() && self.other_payments().next().is_none())
            && (!self.in_review()
                && !self.disowned
                && self.reversals == 0
                && self.listed_at.is_none())
            && !ids.chain([&self.order_id]).any(|id| id.is_empty() || id.contains(['\t', '\n']));
        let money = |it: Money| format!("{}\t{}", it.value(), it.currency());
        is_plain.then(|| {
            let (account, fee) = (self.account.as_deref().unwrap_or_default(), self.fee.map(money));
            let (payout, paid) = (u8::from(self.is_payout()), money(self.sum_paid()));
            format!("{account}\t{payout}\t{paid}\t{}", fee.unwrap_or_default())
        })
    }
}

impl<'a> Plain<'a> {
    /// From the order's id, its two references and its text, each of which had a tab before it.
    pub(crate) fn read(mut fields: impl Iterator<Item = &'a str>) -> Option<Self> {
        let (order_id, references) = (fields.next()?, [fields.next()?, fields.next()?]);
        let (account, is_payout) = (fields.next()?, fields.next()? == "1");
        let mut money = || {
            let value: Decimal = fields.next()?.parse().ok()?;
            Some(Money::new(value, Currency::new(fields.next()?).ok()?))
        };
        let direction = if is_payout { Direction::Payout } else { Direction::Payment };
        Some(Self { order_id, account, references, direction, paid: money()?, fee: money() })
    }

    /// Whether `compare` would find nothing against the order, if this were its only line.
    pub(crate) fn is_listed_as(
        &self,
        (kind, status): (LineKind, Status),
        reference: Option<&str>,
        amount: Money,
    ) -> bool {
        let own =
            if self.direction == Direction::Payout { LineKind::Payout } else { LineKind::Payment };
        (status == Status::Succeeded && (kind == own || kind == LineKind::Order))
            && reference
                .is_none_or(|it| self.references[0].is_empty() || self.references.contains(&it))
            && in_currency_of(self.paid, amount) == self.paid
    }
}

/// A statement that names no currency has the order's.
pub(crate) fn in_currency_of(paid: Money, listed: Money) -> Money {
    match listed.currency() == "XXX" {
        true => Money::new(listed.value(), paid.currency()),
        false => listed,
    }
}
