//! Adding up both sides.

use payloom_core::{Currency, Decimal, Direction, LineKind, Money, StatementLine, Status};

use crate::model::{Sums, Totals};
use crate::rules::{Comparison, Plain, State, in_currency_of};

#[derive(Clone, Copy)]
enum Side {
    Statement,
    Ledger,
}

#[derive(Clone, Copy)]
enum Column {
    Gross,
    Refunds,
    Payouts,
    Fees,
}

/// By currency, side and column.
#[derive(Default)]
pub(super) struct Tally(Vec<(Currency, [[Decimal; 4]; 2])>);

impl Tally {
    /// A line that has no order.
    pub(super) fn add_line(&mut self, line: &StatementLine) {
        if line.status == Status::Succeeded && line.kind != LineKind::Other {
            let is_payout = line.kind == LineKind::Payout;
            self.add_movement(Side::Statement, line.kind, is_payout, Some(line.amount));
        }
        self.add(Side::Statement, Column::Fees, line.fee);
    }

    /// An order, and the line that agrees with it and has this fee.
    pub(super) fn add_plain(&mut self, order: &Plain<'_>, fee: Option<Money>) {
        let fee = fee.map(|fee| in_currency_of(order.paid, fee));
        for (side, fee) in [(Side::Statement, fee), (Side::Ledger, order.fee)] {
            self.add_movement(
                side,
                LineKind::Order,
                order.direction == Direction::Payout,
                Some(order.paid),
            );
            self.add(side, Column::Fees, fee);
        }
    }

    pub(super) fn add_order(
        &mut self,
        state: &State,
        lines: &[StatementLine],
        compared: &Comparison,
    ) {
        for &(place, booked) in &compared.moved {
            let StatementLine { kind, amount, .. } = lines[place];
            let is_payout = state.direction_of(kind) == Direction::Payout;
            self.add_movement(
                Side::Statement,
                kind,
                is_payout,
                Some(state.in_its_currency(amount)),
            );
            self.add_movement(Side::Ledger, kind, is_payout, booked);
        }
        for line in lines {
            self.add(Side::Statement, Column::Fees, line.fee.map(|it| state.in_its_currency(it)));
        }
        if lines.is_empty() {
            let is_payout = state.direction == Direction::Payout;
            self.add_movement(Side::Ledger, LineKind::Order, is_payout, Some(state.sum_paid()));
        }
        self.add(
            Side::Ledger,
            Column::Fees,
            state.fee.filter(|_| compared.lists_success || lines.is_empty()),
        );
    }

    fn add_movement(&mut self, side: Side, kind: LineKind, is_payout: bool, amount: Option<Money>) {
        let negated = amount.map(|it| Money::new(-it.value(), it.currency()));
        match (matches!(kind, LineKind::Refund | LineKind::Reversal), is_payout) {
            (false, false) => self.add(side, Column::Gross, amount),
            (true, false) => self.add(side, Column::Refunds, amount),
            (false, true) => self.add(side, Column::Payouts, amount),
            (true, true) => self.add(side, Column::Payouts, negated),
        }
    }

    fn add(&mut self, side: Side, column: Column, amount: Option<Money>) {
        let Some(amount) = amount.filter(|it| !it.value().is_zero()) else { return };
        let currency = amount.currency();
        let place = self.0.binary_search_by_key(&currency, |(it, _)| *it).unwrap_or_else(|place| {
            self.0.insert(place, (currency, Default::default()));
            place
        });
        let sum = &mut self.0[place].1[side as usize][column as usize];
        *sum = sum.saturating_add(amount.value());
    }

    pub(super) fn totals(self) -> Vec<Totals> {
        let totals = self.0.into_iter().map(|(currency, sides)| {
            let [statement, ledger] = sides.map(|columns| {
                let net =
                    columns[1..].iter().fold(columns[0], |net, less| net.saturating_sub(*less));
                let [gross, refunds, payouts, fees] = columns.map(|it| Money::new(it, currency));
                Sums { gross, refunds, payouts, fees, net: Money::new(net, currency) }
            });
            Totals { currency, statement, ledger }
        });
        totals.collect()
    }
}
