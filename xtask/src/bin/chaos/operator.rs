//! Plays the person who decides the reviews, and who knows what really happened.

use payloom::Status;
use payloom::ledger::Ledger;
use payloom::sandbox::OrderState;

use crate::Result;
use crate::books::Books;

const REASON: &str = "checked with the provider";

/// Accepts each open review that tells the truth, and rejects the others.
pub(crate) async fn decide_reviews(books: &Books<'_>, ledger: &Ledger) -> Result {
    for entry in &books.entries {
        let paid = entry.state() == Some(OrderState::Succeeded);
        for review in &entry.reviews {
            if paid == (review.reported.status == Status::Succeeded) {
                ledger.accept_review(review.id, REASON).await?;
            } else {
                ledger.reject_review(review.id, REASON).await?;
            }
        }
    }
    Ok(())
}
