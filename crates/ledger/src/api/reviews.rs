//! The review queue.

use super::ledger::Ledger;
use super::listing::Listing;
use crate::error::{self, Result};
use crate::model::{Review, ReviewFilter};
use crate::rules::Command;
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
    /// amount really paid. If the order is credited already, that amount is corrected.
    ///
    /// # Errors
    /// `NotFound`; `InvalidRequest` for an empty reason; `Conflict` if it was rejected or settled
    /// already.
    pub async fn accept_review(&self, id: i64, reason: &str) -> Result<Review> {
        self.decide(id, true, reason).await
    }

    /// Sets aside what was reported. An open payment that was paid with the wrong money fails, and
    /// keeps that money as [uncredited](crate::OrderRecord::uncredited_amount). So does an order
    /// whose id was taken fail. Any other stays as it is.
    ///
    /// # Errors
    /// `NotFound`; `InvalidRequest` for an empty reason; `Conflict` if it was accepted or settled
    /// already.
    pub async fn reject_review(&self, id: i64, reason: &str) -> Result<Review> {
        self.decide(id, false, reason).await
    }

    async fn decide(&self, id: i64, accept: bool, reason: &str) -> Result<Review> {
        let decision = self.decision(Some(reason))?;
        let missing = || error::not_found(format_args!("review {id}"));
        let (review, number) = reviews::find(&self.context.store, id).await?.ok_or_else(missing)?;
        self.commit_decision(&review.order_id, Command::Review { number, accept }, decision)
            .await?;
        self.review(id).await.map_err(error::uncertain)?.ok_or_else(missing)
    }
}
