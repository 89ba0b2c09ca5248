//! The review queue.

use super::ledger::Ledger;
use super::listing::Listing;
use super::orders::checked_reason;
use crate::error::{self, Result};
use crate::model::{Review, ReviewFilter};
use crate::rules::Input;
use crate::store::reviews;

impl Ledger {
    /// Lists reviews.
    pub fn reviews(&self, filter: &ReviewFilter) -> Listing<Review> {
        Listing::new(self, reviews::select(filter))
    }

    /// The review with this id.
    pub async fn review(&self, id: i64) -> Result<Option<Review>> {
        Ok(reviews::find(&self.context.store, id).await?.map(|(review, _)| review))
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
        let (review, number) = reviews::find(&self.context.store, id).await?.ok_or_else(missing)?;
        self.change(&review.order_id, Input::Decide { review: number, accept, reason }).await?;
        self.review(id).await.map_err(error::uncertain)?.ok_or_else(missing)
    }
}
