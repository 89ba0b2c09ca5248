//! `differences`.

use payloom::ledger::{DifferenceKind, Ledger};
use serde::Serialize;

use super::listing;
use crate::{
    failure::{Failure, Result},
    next,
    output::Output,
    setup::Setup,
    values::{Csv, Operator},
    view::{DifferenceView, Summary},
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
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    #[command(flatten)]
    csv: Csv,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Set aside, for good, a line that is for no order of this ledger's
    #[command(after_help = "Examples:
  payloom differences dismiss 7 --reason 'a sale of the other shop'
  payloom differences dismiss --all --reason 'from before we used payloom'")]
    Dismiss(Dismissal),
}

#[derive(clap::Args)]
struct Dismissal {
    /// The difference's id, from `payloom differences`
    #[arg(required_unless_present = "all")]
    id: Option<i64>,
    /// Every line that has no order, at every provider
    #[arg(long, conflicts_with = "id")]
    all: bool,
    /// Why; it is kept with the line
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
        match self.action {
            Some(_) => listing::no_filters(&self.filters)?,
            None => self.filters.csv.choose(out)?,
        }
        listing::with_ledger(setup, async |ledger| match &self.action {
            Some(Action::Dismiss(dismissal)) => dismissal.run(setup, ledger, out).await,
            None => list(setup, ledger, self.filters.limit, out).await,
        })
        .await
    }
}

async fn list(setup: &Setup, ledger: &Ledger, limit: Option<u64>, out: &mut Output) -> Result {
    listing::print::<_, DifferenceView>(ledger.differences(), limit, "differences", out).await?;
    if let Some(oldest) = listing::first(ledger.differences(), out).await {
        let oldest = DifferenceView::from(oldest);
        let mut steps = next::for_difference(setup, &oldest, None);
        if let Some(first) = steps.first_mut() {
            first.preface = Some(format!("{}.", oldest.summary()));
        }
        out.suggest(steps);
    }
    Ok(())
}

impl Dismissal {
    async fn run(&self, setup: &Setup, ledger: &Ledger, out: &mut Output) -> Result {
        let (ledger, mut dismissed) = (self.operator.acting_on(ledger)?, 0);
        if let Some(id) = self.id {
            let left = setup.step("What is left:", "differences");
            let result = self.dismiss(&ledger, id, out).await;
            return result.map_err(|error| Failure::from(error).if_refused(left));
        }
        let all = async {
            let mut differences = ledger.differences();
            while let Some(found) = differences.next().await? {
                if let (DifferenceKind::NotInLedger, Some(id)) = (found.kind, found.id) {
                    self.dismiss(&ledger, id, out).await?;
                    dismissed += 1;
                }
            }
            Ok::<_, payloom::Error>(())
        };
        match (all.await.map_err(Failure::from), dismissed) {
            (Err(failure), 0) => return Err(failure),
            (Err(failure), _) => return Err(failure.leaving_doubt()),
            (Ok(()), 0) => out.hint("No line without an order is left."),
            (Ok(()), _) => {}
        }
        if listing::first(ledger.differences(), out).await.is_some() {
            out.suggest([setup.step("Differences about orders are left:", "differences")]);
        }
        Ok(())
    }

    async fn dismiss(&self, ledger: &Ledger, id: i64, out: &mut Output) -> payloom::Result<()> {
        #[derive(Serialize)]
        struct Line {
            id: i64,
            resolution: &'static str,
        }

        ledger.dismiss_difference(id, &self.reason).await?;
        out.result(&Line { id, resolution: "decided" }, &[("Dismissed", Some(id.to_string()))]);
        Ok(())
    }
}
