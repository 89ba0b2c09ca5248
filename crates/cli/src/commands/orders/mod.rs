//! `orders`.

mod decision;
mod lookup;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use payloom::{
    Direction, Timestamp,
    ledger::{Ledger, OrderFilter, OrderRecord, OrderStatus, OutboxFilter, ReviewFilter},
};
use serde::Serialize;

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

const STATUSES: &[&str] = &[
    "unknown",
    "refused",
    "pending",
    "processing",
    "authorized",
    "disputed",
    "succeeded",
    "failed",
    "cancelled",
    "expired",
    "reversed",
];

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
        "since", "until",
    ])]
    order: Option<String>,
    /// Only this provider's
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// Only those with this id at their provider
    #[arg(long, value_name = "ID")]
    provider_ref: Option<String>,
    /// Only payments, or only payouts
    #[arg(long, value_parser = PossibleValuesParser::new(["payment", "payout"]).map(direction))]
    direction: Option<Direction>,
    /// Only those in this status
    #[arg(long, value_parser = values::one_of::<OrderStatus>(STATUSES))]
    status: Option<OrderStatus>,
    /// Only those that wait for their first outcome
    #[arg(long)]
    open: bool,
    /// Only those whose status may be wrong, while the ledger is finding out
    #[arg(long)]
    in_doubt: bool,
    /// Only those with money that is neither credited nor returned
    #[arg(long)]
    uncredited: bool,
    /// Only those recorded since a time, a date, or a duration ago such as 24h
    #[arg(long, value_name = "TIME", value_parser = values::past)]
    since: Option<Timestamp>,
    /// Only those recorded before this time
    #[arg(long, value_name = "TIME", value_parser = values::past)]
    until: Option<Timestamp>,
    /// List the newest first
    #[arg(long)]
    newest_first: bool,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

fn direction(name: String) -> Direction {
    if name == "payout" { Direction::Payout } else { Direction::Payment }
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
        let mut slips = Slips { setup, ledger, out };
        slips.provider(self.provider.as_deref()).await;
        slips.period(self.since, self.until);
        let mut filter = OrderFilter::default();
        filter.provider = self.provider;
        filter.provider_ref = self.provider_ref;
        filter.direction = self.direction;
        filter.status = self.status;
        filter.open = self.open;
        filter.in_doubt = self.in_doubt;
        filter.uncredited = self.uncredited;
        filter.since = self.since;
        filter.until = self.until;
        filter.newest_first = self.newest_first;
        listing::print::<_, OrderView>(ledger.orders(&filter), self.limit, "orders", out).await?;
        if !(self.in_doubt || self.uncredited) {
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
