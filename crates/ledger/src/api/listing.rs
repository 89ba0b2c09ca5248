//! Listings of any size, read a page at a time.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use super::ledger::Ledger;
use crate::context::Context;
use crate::error::Result;
use crate::store::Selection;

/// Rows that are read as they are needed, with no transaction held between pages.
///
/// ```
/// # async fn list(ledger: payloom_ledger::Ledger) -> payloom_core::Result<()> {
/// let mut orders = ledger.orders(&payloom_ledger::OrderFilter::new().with_open(true));
/// while let Some(order) = orders.next().await? {
///     println!("{} is {}", order.order_id, order.status);
/// }
/// # Ok(()) }
/// ```
#[must_use = "a listing reads nothing until it is asked"]
pub struct Listing<T> {
    context: Arc<Context>,
    selection: Selection<T>,
    page: VecDeque<Result<T>>,
}

impl<T> Listing<T> {
    pub(super) fn new(ledger: &Ledger, selection: Selection<T>) -> Self {
        Self { context: Arc::clone(&ledger.context), selection, page: VecDeque::new() }
    }

    /// The next row, or `None` when there are no more for now.
    ///
    /// It may be called again after `None`, after an error, or after being dropped part-way. For
    /// events, oldest first, that follows the ledger and misses none.
    pub async fn next(&mut self) -> Result<Option<T>> {
        if self.page.is_empty() {
            self.page = self.selection.next_page(&self.context.store).await?;
        }
        self.page.pop_front().transpose()
    }

    /// All the remaining rows, in memory.
    pub async fn into_vec(mut self) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while let Some(row) = self.next().await? {
            all.push(row);
        }
        Ok(all)
    }
}

impl<T> fmt::Debug for Listing<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listing").field("cursor", &self.selection.cursor).finish_non_exhaustive()
    }
}
