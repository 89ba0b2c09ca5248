//! `orders`.

mod decision;
mod lookup;
mod selection;

use payloom::{
    Timestamp,
    ledger::{Ledger, OrderRecord, OutboxFilter, ReviewFilter},
};
use serde::Serialize;

pub(super) use self::selection::Selection;
use self::{decision::Decision, lookup::find};
use super::{
    listing::{self, with_ledger},
    slips::Slips,
};
use crate::{
    failure::{Failure, Result},
    next,
    output::Output,
    prompt,
    setup::Setup,
    values,
    view::{KeptView, OrderView, Story, print_story},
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
    /// Show this one order in full, with its reviews, undelivered items and history
    #[arg(long, value_name = "ID", conflicts_with_all = [
        "provider", "provider_ref", "direction", "status", "open", "in_doubt", "uncredited",
        "since", "until", "csv",
    ])]
    order: Option<String>,
    #[command(flatten)]
    selection: Selection,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List verified callbacks whose order the ledger does not have
    #[command(after_help = "Example:\n  payloom orders kept")]
    Kept,
    #[command(flatten)]
    Decide(Decision),
    /// Remove the personal details and events of old finished orders, for good
    #[command(after_help = "Example:\n  payloom orders prune --before 365d")]
    Prune {
        /// Orders that last changed before a time, a date, or a duration ago
        #[arg(long, value_name = "TIME", value_parser = values::past)]
        before: Timestamp,
        /// Prune without asking; needed when there is no terminal
        #[arg(long, short)]
        yes: bool,
    },
}

impl Args {
    pub(crate) fn mends(&self) -> bool {
        !matches!(self.action, None | Some(Action::Kept))
    }

    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        if self.action.is_some() {
            listing::no_filters(&self.filters)?;
        }
        self.filters.selection.csv.choose(out)?;
        match self.action {
            None => {
                with_ledger(setup, async |ledger| self.filters.list(setup, ledger, out).await).await
            }
            Some(Action::Decide(decision)) => decision.run(setup, out).await,
            Some(Action::Kept) => {
                with_ledger(setup, async |ledger| {
                    let kept = ledger.kept_callbacks();
                    listing::print::<_, KeptView>(kept, None, "kept callbacks", out).await?;
                    let first = listing::first(ledger.kept_callbacks(), out).await;
                    out.suggest(first.and_then(|kept| next::for_kept(setup, &kept)));
                    Ok(())
                })
                .await
            }
            Some(Action::Prune { before, yes }) => {
                with_ledger(setup, async |ledger| prune(ledger, before, yes, out).await).await
            }
        }
    }
}

impl Filters {
    async fn list(self, setup: &Setup, ledger: &Ledger, out: &mut Output) -> Result {
        if let Some(id) = &self.order {
            let order = find(setup, ledger, id).await?;
            return tell_story(setup, ledger, order, out).await.map_err(Failure::of_query);
        }
        let filter = self.selection.filter(Slips { setup, ledger, out }).await;
        listing::print::<_, OrderView>(ledger.orders(&filter), self.selection.limit, "orders", out)
            .await?;
        if !(filter.in_doubt || filter.uncredited) {
            listing::mention_waiting(setup, ledger, out).await;
        } else if let Some(order) = listing::first(ledger.orders(&filter), out).await {
            let id = &order.order_id;
            let story = setup.order_step(format!("The whole story of {id}:"), "orders", id);
            out.suggest([story].into_iter().chain(next::for_order(setup, &order)));
        }
        Ok(())
    }
}

async fn tell_story(
    setup: &Setup,
    ledger: &Ledger,
    order: OrderRecord,
    out: &mut Output,
) -> payloom::Result<()> {
    let id = &order.order_id;
    let reviews = ReviewFilter::new().with_order_id(id).with_include_decided(true);
    let reviews = ledger.reviews(&reviews).into_vec().await?;
    let outbox = ledger.outbox(&OutboxFilter::new().with_order_id(id)).into_vec().await?;
    let history = ledger.history(id).into_vec().await?;
    let steps = next::for_story(setup, &order, &reviews, &outbox);
    print_story(Story::new(order, reviews, outbox, history), out);
    out.suggest(steps);
    Ok(())
}

async fn prune(ledger: &Ledger, before: Timestamp, yes: bool, out: &mut Output) -> Result {
    #[derive(Serialize)]
    struct Line {
        orders: u64,
        events: u64,
        kept_callbacks: u64,
    }

    if !yes {
        let question = format!("Remove details and events from before {before:.0}?");
        prompt::confirm(&question, "pruned", out)?;
    }
    let pruned = ledger.prune(before).await?;
    let (orders, events, kept_callbacks) = (pruned.orders, pruned.events, pruned.kept_callbacks);
    let summary = format!("orders {orders}, events {events}, kept callbacks {kept_callbacks}");
    out.result(&Line { orders, events, kept_callbacks }, &[("Pruned", Some(summary))]);
    Ok(())
}
