//! Reconciling statements, and the differences that they leave.

use std::fmt;

use payloom_core::{StatementLine, Timestamp};

use super::ledger::Ledger;
use super::listing::Listing;
use crate::error::{self, Result};
use crate::model::{Difference, OrderFilter, Reconciled};
use crate::reconcile::{Options, Statement, fetch, reconcile};
use crate::store::{differences, orders};

impl Ledger {
    /// Reads from the provider called `provider` all that moved at or after `start`, and before
    /// `end`.
    ///
    /// # Errors
    /// `Unsupported` if it has no call for that, `InvalidRequest` for a period that is empty or has
    /// not begun, or the provider's error.
    pub async fn statement(
        &self,
        provider: &str,
        start: Timestamp,
        end: Timestamp,
    ) -> Result<Statement> {
        fetch(&self.context, provider, start, end).await
    }

    /// Prepares to compare a statement of the provider called `provider` with the ledger.
    ///
    /// ```
    /// # use payloom_core::Timestamp;
    /// # async fn day(ledger: payloom_ledger::Ledger, start: Timestamp, end: Timestamp) -> payloom_core::Result<()> {
    /// let statement = ledger.statement("cards", start, end).await?;
    /// let summary = ledger
    ///     .reconcile("cards", &statement)
    ///     .apply(true)
    ///     .on_difference(|found| println!("{}: {:?} is {}", found.kind, found.order_id, found.resolution))
    ///     .run()
    ///     .await?;
    /// println!("{} of {} differences are left", summary.left, summary.differences);
    /// # Ok(()) }
    /// ```
    pub fn reconcile<'a>(&'a self, provider: &'a str, statement: &'a Statement) -> Reconcile<'a> {
        let options =
            Options { apply: false, on_difference: Box::new(drop), on_progress: Box::new(drop) };
        Reconcile { ledger: self, provider, statement, options }
    }

    /// Lists the differences that applied statements have left, oldest first. One about an order goes
    /// when a query or a review has decided it.
    pub fn differences(&self) -> Listing<Difference> {
        Listing::new(self, differences::select())
    }

    /// Sets aside a line that is for no order of this ledger's. No statement brings it back.
    ///
    /// # Errors
    /// `NotFound`; `InvalidRequest` for an empty reason; `Conflict` for a difference about an order.
    pub async fn dismiss_difference(&self, id: i64, reason: &str) -> Result<()> {
        let (decision, now) = (self.decision(Some(reason))?, self.context.now());
        match differences::dismiss(&self.context.store, id, decision, now).await? {
            Some(false) => Ok(()),
            Some(true) => Err(error::conflict(format!(
                "difference {id} is about an order, and goes when a query or its review decides it"
            ))),
            None => Err(error::not_found(format_args!("difference {id}"))),
        }
    }

    /// Lists the money that has moved for some orders, as the lines that their providers' statements
    /// should have: each payment, payout, refund and reversal that stands, at its present amount.
    ///
    /// The filter's `since` and `until` are about when the money moved.
    pub fn movements(&self, filter: &OrderFilter) -> Listing<StatementLine> {
        Listing::new(self, orders::select_lines(filter))
    }
}

/// A comparison of a statement with the ledger, from [`Ledger::reconcile`].
#[must_use = "nothing is compared until it is run"]
pub struct Reconcile<'a> {
    ledger: &'a Ledger,
    provider: &'a str,
    statement: &'a Statement,
    options: Options<'a>,
}

impl<'a> Reconcile<'a> {
    /// Whether to change the ledger, which by default it does not.
    ///
    /// A line then settles an open order that it matches, and counts a refund that is missing. It
    /// never overturns an outcome: a query does, or a person. Providers are asked before the run
    /// ends, which can add [`confirm_after`](crate::Settings::confirm_after) to it.
    pub fn apply(mut self, apply: bool) -> Self {
        self.options.apply = apply;
        self
    }

    /// Calls `report` with each difference, and what has become of it.
    pub fn on_difference(mut self, report: impl FnMut(Difference) + Send + 'a) -> Self {
        self.options.on_difference = Box::new(report);
        self
    }

    /// Calls `report` now and then with the number of lines that have been compared.
    pub fn on_progress(mut self, report: impl FnMut(u64) + Send + 'a) -> Self {
        self.options.on_progress = Box::new(report);
        self
    }

    /// Compares, in small transactions beside live traffic. Applying a statement twice equals
    /// applying it once, so a run that fails or is dropped part-way is finished by another.
    ///
    /// # Errors
    /// `NotFound` for a provider that is not configured. `InvalidRequest`, before any change, when
    /// one order is on more than 256 lines.
    pub async fn run(self) -> Result<Reconciled> {
        reconcile(&self.ledger.writer, self.provider, self.statement, self.options).await
    }
}

impl fmt::Debug for Reconcile<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Reconcile");
        shown.field("provider", &self.provider).field("statement", self.statement);
        shown.field("apply", &self.options.apply).finish_non_exhaustive()
    }
}
