//! The table `payloom_reviews`. What a review is about is in its order's state.

use super::connection::{Store, Tx};
use super::pages::{OF_ORDER, Selection};
use super::sql::{Row, Sql, Value};
use crate::error::{self, Result};
use crate::model::{Review, ReviewFilter};
use crate::rules::{Decision, State};
use crate::time::{Millis, timestamp};

const SELECT: &str = "SELECT id, number, opened_at, decided_at, decided_by, reason, \
                      (SELECT state FROM payloom_orders o WHERE o.id = order_key) AS state \
                      FROM payloom_reviews";

/// Names a review by its order's key, and its place in that order's state.
pub(crate) type Place = (i64, usize);

pub(crate) fn select(filter: &ReviewFilter) -> Selection<Review> {
    let which = if filter.include_decided { "WHERE true" } else { "WHERE decided_at IS NULL" };
    Selection::new(Sql::new(SELECT).push(which).and(OF_ORDER, filter.order_id.as_deref()), read)
}

/// The review, and its place in its order's state.
pub(crate) async fn find(store: &Store, id: i64) -> Result<Option<(Review, usize)>> {
    let row = store.read(Sql::new(SELECT).push("WHERE id = ?").bind(id)).await?.pop();
    row.map(|row| Ok((read(&row)?, row.count("number")? as usize))).transpose()
}

/// Adds reviews, each with the id of the event that opened it.
pub(crate) async fn open(tx: &mut Tx, reviews: Vec<(Place, i64)>, now: Millis) -> Result<()> {
    let rows = reviews.into_iter().map(|((key, number), id)| [id, key, number as i64, now]);
    let sql = "INSERT INTO payloom_reviews (id, order_key, number, opened_at) SELECT * FROM {rows}";
    tx.run_for(sql, rows.map(|row| row.map(Value::from)).collect()).await
}

/// Closes reviews, each with who decided and why.
pub(crate) async fn close(
    tx: &mut Tx,
    reviews: Vec<(Place, &Decision)>,
    now: Millis,
) -> Result<()> {
    let rows = reviews.into_iter().map(|((key, number), Decision { by, reason })| {
        [
            key.into(),
            (number as i64).into(),
            now.into(),
            by.as_deref().into(),
            reason.as_deref().into(),
        ]
    });
    let sql = "UPDATE payloom_reviews SET decided_at = column3, decided_by = column4, reason = column5 \
               FROM {rows} WHERE order_key = column1 AND number = column2";
    tx.run_for(sql, rows.collect()).await
}

fn read(row: &Row) -> Result<Review> {
    let state: State = row.json("state")?;
    let entry = state.reviews.into_iter().nth(row.count("number")? as usize);
    let entry = entry.ok_or_else(|| error::damaged("a review is missing from its order"))?;
    Ok(Review {
        id: row.int("id")?,
        kind: entry.kind,
        status: entry.status(),
        order_id: state.order_id,
        provider: state.provider,
        provider_ref: state.provider_ref,
        direction: state.direction,
        amount: state.amount,
        reported: entry.subject.reported(),
        opened_at: timestamp(row.int("opened_at")?),
        decided_at: row.maybe_int("decided_at")?.map(timestamp),
        decided_by: row.maybe_text("decided_by")?.map(str::to_owned),
        reason: row.maybe_text("reason")?.map(str::to_owned),
    })
}
