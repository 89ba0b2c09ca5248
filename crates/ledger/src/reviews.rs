//! The review queue.

use crate::error::{self, Result};
use crate::listing::{Listing, OF_ORDER};
use crate::model::{Review, ReviewStatus};
use crate::news::reported;
use crate::orders::checked_reason;
use crate::rules::{Input, State};
use crate::store::{Row, Sql};
use crate::time::timestamp;
use crate::{Ledger, ReviewFilter};

const SELECT: &str = "SELECT id, number, opened_at, decided_at, reason, \
                      (SELECT state FROM payloom_orders o WHERE o.id = order_key) \
                      FROM payloom_reviews";

impl Ledger {
    /// Lists reviews.
    pub fn reviews(&self, filter: &ReviewFilter) -> Listing<Review> {
        let which = if filter.include_decided { "WHERE true" } else { "WHERE decided_at IS NULL" };
        let select = Sql::new(SELECT).push(which).and(OF_ORDER, filter.order_id.as_deref());
        Listing::new(self, select, read)
    }

    /// The review with this id.
    pub async fn review(&self, id: i64) -> Result<Option<Review>> {
        self.review_row(id).await?.as_ref().map(read).transpose()
    }

    /// Applies what was reported, as if it had passed every check. A success is credited for the
    /// amount really paid, and never a second time.
    ///
    /// # Errors
    /// `NotFound`; `InvalidRequest` for an empty reason; `Conflict` if it was rejected already.
    pub async fn accept_review(&self, id: i64, reason: &str) -> Result<Review> {
        self.decide(id, true, reason).await
    }

    /// Sets aside what was reported, and its repeats. An open payment that was paid with the
    /// wrong money fails; any other order stays as it is.
    ///
    /// # Errors
    /// `NotFound`; `InvalidRequest` for an empty reason; `Conflict` if it was accepted already.
    pub async fn reject_review(&self, id: i64, reason: &str) -> Result<Review> {
        self.decide(id, false, reason).await
    }

    async fn decide(&self, id: i64, accept: bool, reason: &str) -> Result<Review> {
        let reason = checked_reason(reason)?;
        let missing = || error::not_found(format_args!("review {id}"));
        let row = self.review_row(id).await?.ok_or_else(missing)?;
        let input = Input::Decide { review: number(&row)?, accept, reason };
        self.mend(&read(&row)?.order_id, input).await?;
        self.review(id).await.map_err(error::uncertain)?.ok_or_else(missing)
    }

    async fn review_row(&self, id: i64) -> Result<Option<Row>> {
        Ok(self.context.store.read(Sql::new(SELECT).push("WHERE id = ?").bind(id)).await?.pop())
    }
}

fn number(row: &Row) -> Result<usize> {
    Ok(usize::try_from(row.int(1)?).unwrap_or(usize::MAX))
}

fn read(row: &Row) -> Result<Review> {
    let state: State = row.json(5)?;
    let entry = state.reviews.into_iter().nth(number(row)?);
    let entry = entry.ok_or_else(|| error::damaged("a review is missing from its order"))?;
    Ok(Review {
        id: row.int(0)?,
        kind: entry.kind,
        status: match entry.accepted {
            None => ReviewStatus::Open,
            Some(true) => ReviewStatus::Accepted,
            Some(false) => ReviewStatus::Rejected,
        },
        order_id: state.order_id,
        provider: state.provider,
        provider_ref: state.provider_ref,
        direction: state.direction,
        amount: state.amount,
        reported: reported(entry.subject),
        opened_at: timestamp(row.int(2)?),
        decided_at: row.maybe_int(3)?.map(timestamp),
        reason: row.maybe_text(4)?.map(str::to_owned),
    })
}
