use payloom_core::{Currency, Money};
use serde::Serialize;

/// What [reconciling](crate::Ledger::reconcile) a statement found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reconciled {
    /// Whether the ledger was allowed to change.
    pub applied: bool,
    /// All the statement's lines.
    pub lines: u64,
    /// Lines that repeat an earlier one exactly. They count for nothing.
    pub repeated_lines: u64,
    /// Lines that are about no order, such as a transfer to the bank. Only their fees count.
    pub other_lines: u64,
    /// The differences that were found.
    pub differences: u64,
    /// Those that are [left](crate::Resolution::is_left).
    pub left: u64,
    /// Both sides, for each currency.
    pub totals: Vec<Totals>,
}

/// What a statement and the ledger each have in one currency.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// `XXX` for lines that name no currency and match no order.
    pub currency: Currency,
    /// The lines that succeeded, and the fees of all.
    pub statement: Sums,
    /// What the ledger has for those lines, and for the orders that the statement lacks. It is
    /// taken after the statement is applied.
    pub ledger: Sums,
}

/// One side of [`Totals`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sums {
    /// Payments.
    pub gross: Money,
    /// Refunds and chargebacks.
    pub refunds: Money,
    /// Payouts, less those that came back.
    pub payouts: Money,
    /// The ledger has only those that a provider named in a reply, callback or query.
    pub fees: Money,
    /// `gross`, less the other three.
    pub net: Money,
}
