//! `review`.

use payloom::ledger::{Ledger, Review, ReviewFilter};
use serde::Serialize;

use super::{listing, slips::Slips};
use crate::{
    failure::{Failure, Result},
    next,
    output::{Output, Table},
    setup::Setup,
    values::Operator,
    view::{OrderView, ReviewView},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    filters: Filters,
}

#[derive(Default, PartialEq, clap::Args)]
struct Filters {
    /// Only this order's
    #[arg(long, value_name = "ID")]
    order: Option<String>,
    /// List those that have been decided, too
    #[arg(long)]
    all: bool,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Apply what was reported; a success is credited for the amount really paid
    #[command(after_help = "Example:\n  payloom review accept 7 --reason 'the rest came in cash'")]
    Accept(Decision),
    /// Set aside what was reported
    #[command(after_help = "Example:\n  payloom review reject 7 --reason 'sent back to the payer'")]
    Reject(Decision),
}

#[derive(clap::Args)]
struct Decision {
    /// The review's id, from `payloom review`
    id: i64,
    /// Why; it is kept with the review
    #[arg(long, value_name = "TEXT")]
    reason: String,
    #[command(flatten)]
    operator: Operator,
}

impl Args {
    pub(crate) fn mends(&self) -> bool {
        self.action.is_some()
    }

    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let Some(action) = self.action else {
            let list = async |ledger: &Ledger| self.filters.list(setup, ledger, out).await;
            return listing::with_ledger(setup, list).await;
        };
        listing::no_filters(&self.filters)?;
        listing::with_providers(setup, setup.available()?.providers, async |ledger| {
            let (Action::Accept(decision) | Action::Reject(decision)) = &action;
            let ledger = decision.operator.acting_on(ledger)?;
            let review = match &action {
                Action::Accept(it) => ledger.accept_review(it.id, &it.reason).await,
                Action::Reject(it) => ledger.reject_review(it.id, &it.reason).await,
            };
            let all = setup.step("The latest word on each review:", "review --all");
            let review = review.map_err(|error| Failure::from(error).if_refused(all))?;
            print_decided(setup, &ledger, review, out).await;
            Ok(())
        })
        .await
    }
}

/// Prints a review with what became of its order. The decision stands even if that cannot be read.
async fn print_decided(setup: &Setup, ledger: &Ledger, review: Review, out: &mut Output) {
    #[derive(Serialize)]
    struct Line {
        #[serde(flatten)]
        review: ReviewView,
        order: Option<OrderView>,
    }

    let id = review.order_id.clone();
    if out.is_json() {
        let order = ledger.order(&id).await.ok().flatten().map(Into::into);
        return out.object(&Line { review: review.into(), order });
    }
    Table::print([ReviewView::from(review)], out);
    let Ok(Some(order)) = ledger.order(&id).await else {
        return out.suggest([setup.order_step("To see what became of the order:", "orders", &id)]);
    };
    let in_review = order.in_review;
    out.line("");
    listing::print_order(setup, order, out);
    if !in_review && listing::first(ledger.reviews(&ReviewFilter::new()), out).await.is_some() {
        out.suggest([setup.step("More reviews wait for you:", "review")]);
    }
}

impl Filters {
    async fn list(self, setup: &Setup, ledger: &Ledger, out: &mut Output) -> Result {
        Slips { setup, ledger, out }.order(self.order.as_deref()).await;
        let mut open = ReviewFilter::default();
        open.order_id = self.order;
        let reviews = ledger.reviews(&open.clone().with_include_decided(self.all));
        let things = if self.all { "reviews" } else { "open reviews" };
        listing::print::<_, ReviewView>(reviews, self.limit, things, out).await?;
        if let Some(oldest) = listing::first(ledger.reviews(&open), out).await {
            let story =
                setup.order_step("For the order's whole story:", "orders", &oldest.order_id);
            out.suggest(next::for_review(setup, &oldest).into_iter().chain([story]));
        }
        Ok(())
    }
}
