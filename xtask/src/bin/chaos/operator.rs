//! Plays the person who has the providers' statements, and does only what the ledger cannot.

use payloom::Status;
use payloom::ledger::Ledger;
use payloom::sandbox::{OrderState, Sandbox};

use crate::Result;
use crate::books::{Books, Knowledge};
use crate::stage::handle;

const REASON: &str = "checked against the provider's statement";

/// Gets the news for each order whose outcome the shop could not have known.
pub(crate) async fn chase(books: &Books<'_>, sandbox: &Sandbox, ledger: &Ledger) -> Result {
    for entry in &books.entries {
        let order = &entry.script.order;
        match entry.knowledge() {
            Knowledge::Told | Knowledge::Polled => {}
            Knowledge::Swapped => drop(ledger.mark_reversed(&order.id, REASON).await?),
            _ if entry.script.provider.has_query() => drop(ledger.refresh(&order.id).await?),
            // With no query, there may be no callback for this either.
            _ if entry.state() == Some(OrderState::Expired) => {
                ledger.mark_failed(&order.id, REASON).await?;
            }
            _ => handle(sandbox, order, &order.id).resend_callback()?,
        }
    }
    Ok(())
}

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
