//! Reading any number of rows, a page at a time.

use std::collections::VecDeque;

use super::connection::Store;
use super::cursor::{Extent, Guard};
use super::sql::{Row, Sql};
use crate::error::Result;

const PAGE: i64 = 500;

/// A condition on a table that has a column `order_key`.
pub(super) const OF_ORDER: &str = "order_key = (SELECT id FROM payloom_orders WHERE order_id = ?)";

/// Some rows of one table, and how far they have been read.
pub(crate) struct Selection<T> {
    /// Selects `id`, and ends in a condition.
    select: Sql,
    read: Read<T>,
    pub(super) newest_first: bool,
    /// For events that are read oldest first.
    pub(super) guard: Option<Guard>,
    /// The last event that there was after the previous page.
    last_event: Option<i64>,
    /// The id of the last row that was read.
    pub(crate) cursor: Option<i64>,
}

type ReadSeveral<T> = dyn Fn(&Row) -> Result<Vec<T>> + Send + Sync;

enum Read<T> {
    One(fn(&Row) -> Result<T>),
    Several(Box<ReadSeveral<T>>),
}

impl<T> Selection<T> {
    pub(super) fn new(select: Sql, read: fn(&Row) -> Result<T>) -> Self {
        Self::reading(select, Read::One(read))
    }

    /// For rows that each give any number of items.
    pub(super) fn of_several(select: Sql, read: Box<ReadSeveral<T>>) -> Self {
        Self::reading(select, Read::Several(read))
    }

    fn reading(select: Sql, read: Read<T>) -> Self {
        Self { select, read, newest_first: false, guard: None, last_event: None, cursor: None }
    }

    /// A damaged row spoils only its own place in the page.
    pub(crate) async fn next_page(&mut self, store: &Store) -> Result<VecDeque<Result<T>>> {
        loop {
            let (rows, mut page) = (self.next_rows(store).await?, VecDeque::new());
            for row in &rows {
                match &self.read {
                    Read::One(read) => page.push_back(read(row)),
                    Read::Several(read) => match read(row) {
                        Ok(items) => page.extend(items.into_iter().map(Ok)),
                        Err(error) => page.push_back(Err(error)),
                    },
                }
            }
            if rows.is_empty() || !page.is_empty() {
                return Ok(page);
            }
        }
    }

    async fn next_rows(&mut self, store: &Store) -> Result<Vec<Row>> {
        let (beyond, order) = match self.newest_first {
            true => ("id < ?", "ORDER BY id DESC LIMIT ?"),
            false => ("id > ?", "ORDER BY id LIMIT ?"),
        };
        let sql = self.select.clone().and(beyond, self.cursor).push(order).bind(PAGE);
        let rows = store.scan(sql).await?;
        if let Some(guard) = &mut self.guard {
            let extent = Extent::read(store).await?;
            guard.check(self.cursor, extent)?;
            // All that was there before this read has been looked at, whether or not it matched.
            let covered = self.last_event.replace(extent.last).filter(|_| rows.is_empty());
            self.cursor = self.cursor.max(covered);
        }
        if let Some(last) = rows.last() {
            self.cursor = Some(last.int("id")?);
        }
        Ok(rows)
    }
}
