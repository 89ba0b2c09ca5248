//! Listings of any size, read a page at a time.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use payloom_core::{Direction, Timestamp};
use serde::Serialize;

use crate::context::Context;
use crate::error::Result;
use crate::model::{EventKind, OrderEvent, OrderRecord, OrderStatus, Reported};
use crate::news::{News, reported};
use crate::store::{Row, Sql};
use crate::stored::Stored;
use crate::time::timestamp;
use crate::{EventFilter, Ledger, OrderFilter};

const PAGE: i64 = 500;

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
    /// Selects `id` first, and ends in a condition.
    select: Sql,
    newest_first: bool,
    cursor: Option<i64>,
    page: VecDeque<Result<T>>,
    read: fn(&Row) -> Result<T>,
}

impl<T> Listing<T> {
    pub(crate) fn new(ledger: &Ledger, select: Sql, read: fn(&Row) -> Result<T>) -> Self {
        let context = Arc::clone(&ledger.context);
        Self { context, select, newest_first: false, cursor: None, page: VecDeque::new(), read }
    }

    /// The next row, or `None` when there are no more for now.
    ///
    /// It may be called again after `None`, after an error, or after being dropped part-way. For
    /// events, oldest first, that follows the ledger and misses none.
    pub async fn next(&mut self) -> Result<Option<T>> {
        if self.page.is_empty() {
            let (beyond, order) = match self.newest_first {
                true => ("id < ?", "ORDER BY id DESC LIMIT ?"),
                false => ("id > ?", "ORDER BY id LIMIT ?"),
            };
            let sql = self.select.clone().and(beyond, self.cursor).push(order).bind(PAGE);
            let rows = self.context.store.scan(sql).await?;
            if let Some(last) = rows.last() {
                self.cursor = Some(last.int(0)?);
            }
            self.page = rows.iter().map(self.read).collect();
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
        f.debug_struct("Listing").field("cursor", &self.cursor).finish_non_exhaustive()
    }
}

/// A verified callback that waits for its order to be [expected](Ledger::expect).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct KeptCallback {
    /// The order that it names, if it names one.
    pub order_id: Option<String>,
    /// What it says.
    pub reported: Reported,
    /// When it first came.
    pub received_at: Timestamp,
}

pub(crate) const OF_ORDER: &str = "order_key = (SELECT id FROM payloom_orders WHERE order_id = ?)";

impl Ledger {
    /// Lists orders.
    pub fn orders(&self, filter: &OrderFilter) -> Listing<OrderRecord> {
        let open = filter.open || filter.status.is_some_and(OrderStatus::is_open);
        let select = Stored::select()
            .push(if open { "WHERE closed_at IS NULL" } else { "WHERE true" })
            .and("provider = ?", filter.provider.as_deref())
            .and("provider_ref = ?", filter.provider_ref.as_deref())
            .and("direction = ?", filter.direction.map(Direction::as_str))
            .and("status = ?", filter.status.map(OrderStatus::as_str))
            .and("created_at >= ?", filter.since.map(Timestamp::as_millisecond))
            .and("created_at < ?", filter.until.map(Timestamp::as_millisecond));
        let listing = Listing::new(self, select, |row| Stored::read(row)?.into_record());
        Listing { newest_first: filter.newest_first, ..listing }
    }

    /// Lists events. To act on each one, use a [consumer](crate::Workers::consumer).
    pub fn events(&self, filter: &EventFilter) -> Listing<OrderEvent> {
        let provider = "(SELECT provider FROM payloom_orders o WHERE o.id = order_key) = ?";
        // Given two lower bounds, SQLite may seek by the looser one.
        let (bound, cursor) =
            if filter.newest_first { (filter.after_id, None) } else { (None, filter.after_id) };
        let select = Sql::new("SELECT id, body FROM payloom_events WHERE true")
            .and("id > ?", bound)
            .and(OF_ORDER, filter.order_id.as_deref())
            .and(provider, filter.provider.as_deref())
            .and("type = ?", filter.kind.map(EventKind::as_str))
            .and("created_at >= ?", filter.since.map(Timestamp::as_millisecond))
            .and("created_at < ?", filter.until.map(Timestamp::as_millisecond));
        let listing = Listing::new(self, select, |row| row.json(1));
        Listing { newest_first: filter.newest_first, cursor, ..listing }
    }

    /// Lists the verified callbacks whose order is unknown, oldest first.
    pub fn kept_callbacks(&self) -> Listing<KeptCallback> {
        let select = Sql::new("SELECT id, body, received_at FROM payloom_inbox WHERE true");
        Listing::new(self, select, |row| {
            let News { order_id, subject } = row.json(1)?;
            let received_at = timestamp(row.int(2)?);
            Ok(KeptCallback { order_id, reported: reported(subject), received_at })
        })
    }
}
