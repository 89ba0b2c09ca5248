//! Reading in one pass the stretch of the ledger that a long statement is about. That costs a
//! fraction of finding each order by its id.

use std::ops::Range;
use std::sync::Arc;

use tokio::task::JoinSet;

use crate::context::Context;
use crate::error::{self, Result};
use crate::store::lookup::{self, MOST_IDS, PlainOrders};

/// With more orders than this for each line, finding them by id is faster.
const MOST_ORDERS_A_LINE: i64 = 4;
const PAGES_AT_ONCE: usize = 3;
const PAGE: i64 = 4096;

/// Gives pages of plain orders, in no order. It may lack any order.
pub(super) struct Sweep<'a> {
    context: &'a Arc<Context>,
    provider: &'a str,
    keys: Range<i64>,
    reading: JoinSet<Result<PlainOrders>>,
}

impl<'a> Sweep<'a> {
    /// `sample` has ids from all over a statement of so many `lines`.
    pub(super) async fn new(
        context: &'a Arc<Context>,
        provider: &'a str,
        sample: Vec<String>,
        lines: usize,
    ) -> Result<Self> {
        let found = lookup::by_ids(&context.store, sample).await?;
        let mut keys: Vec<_> = found.orders().flatten().map(|(key, _)| key).collect();
        keys.sort_unstable();
        // Refunds and reversals may be of orders that are far older than the rest.
        let (last, most) = (keys.last().copied().unwrap_or(0), lines as i64 * MOST_ORDERS_A_LINE);
        keys.retain(|key| last - key < most);
        let is_worth_it = keys.len() > MOST_IDS / 4;
        let keys = if is_worth_it { keys[0]..last + 1 } else { 0..0 };
        Ok(Self { context, provider, keys, reading: JoinSet::new() })
    }

    pub(super) async fn next_page(&mut self) -> Result<Option<PlainOrders>> {
        while self.reading.len() < PAGES_AT_ONCE && !self.keys.is_empty() {
            let keys = self.keys.start..self.keys.start + PAGE;
            self.keys.start = keys.end;
            let (context, provider) = (Arc::clone(self.context), self.provider.to_owned());
            self.reading.spawn(async move { lookup::plain(&context.store, &provider, keys).await });
        }
        self.reading.join_next().await.transpose().map_err(error::unavailable)?.transpose()
    }
}
