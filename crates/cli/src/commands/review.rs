//! `review`.

use payloom::ledger::{Ledger, ReviewFilter};

use super::listing;
use crate::{
    failure::Result,
    output::{Output, Table},
    setup::Setup,
    values::Operator,
    view::ReviewView,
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
            let list = async |ledger: &Ledger| self.filters.list(ledger, out).await;
            return listing::with_ledger(setup, list).await;
        };
        listing::no_filters(&self.filters)?;
        listing::with_providers(setup, setup.available()?.providers, async |ledger| {
            let (Action::Accept(decision) | Action::Reject(decision)) = &action;
            let ledger = decision.operator.acting_on(ledger)?;
            let review = match action {
                Action::Accept(it) => ledger.accept_review(it.id, &it.reason).await?,
                Action::Reject(it) => ledger.reject_review(it.id, &it.reason).await?,
            };
            Table::print([ReviewView::from(review)], out);
            Ok(())
        })
        .await
    }
}

impl Filters {
    async fn list(self, ledger: &Ledger, out: &mut Output) -> Result {
        let mut filter = ReviewFilter::default();
        filter.order_id = self.order;
        filter.include_decided = self.all;
        let things = if self.all { "reviews" } else { "open reviews" };
        listing::print::<_, ReviewView>(ledger.reviews(&filter), self.limit, things, out).await
    }
}
