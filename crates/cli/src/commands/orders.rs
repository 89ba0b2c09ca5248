//! `orders`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use payloom::{
    Direction, Timestamp,
    ledger::{Ledger, OrderFilter, OrderStatus},
};
use serde::Serialize;

use super::listing;
use crate::{
    failure::{Failure, Result},
    output::Output,
    prompt,
    setup::Setup,
    values::{self, Amount},
    view::{KeptView, OrderView},
};

const STATUSES: &[&str] = &[
    "unknown",
    "refused",
    "pending",
    "processing",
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
    /// Show this one order in full
    #[arg(long, value_name = "ID", conflicts_with_all = [
        "provider", "provider_ref", "direction", "status", "open", "since", "until",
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
    /// Record a refund that you made yourself; moves no money
    #[command(after_help = "Example:
  payloom orders record-refund --order A-1001 --refund-id R-1 --amount 20 --currency PHP")]
    RecordRefund {
        /// Your id for the payment
        #[arg(long, value_name = "ID")]
        order: String,
        /// Your id for the refund, so that it counts once
        #[arg(long, value_name = "ID")]
        refund_id: String,
        #[command(flatten)]
        amount: Amount,
    },
    /// Credit an open or expired order in full, on your word
    #[command(after_help = "Example:
  payloom orders mark-succeeded --order A-1002 --reason 'on the statement of 3 May'")]
    MarkSucceeded(Ruling),
    /// Fail an open or expired order, on your word
    #[command(after_help = "Example:
  payloom orders mark-failed --order A-1002 --reason 'support says it was never paid'")]
    MarkFailed(Ruling),
    /// Undo the credit of an order at a provider that has no query, on your word
    #[command(after_help = "Example:
  payloom orders mark-reversed --order A-1002 --reason 'returned on the statement of 9 May'")]
    MarkReversed(Ruling),
    /// Tell the sink that a payment's sale is undone
    #[command(after_help = "Example:\n  payloom orders cancel-sale --order A-1001")]
    CancelSale {
        /// Your id for the payment
        #[arg(long, value_name = "ID")]
        order: String,
    },
    /// Tell the sink that the referrer did not earn a payment's sale
    #[command(after_help = "Example:
  payloom orders decline-sale --order A-1001 --reason 'self-referral'")]
    DeclineSale(Ruling),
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

#[derive(clap::Args)]
struct Ruling {
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    /// Why; it is kept for the record
    #[arg(long, value_name = "TEXT")]
    reason: String,
}

impl Args {
    pub(crate) fn mends(&self) -> bool {
        !matches!(self.action, None | Some(Action::Kept))
    }

    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        if self.action.is_some() {
            listing::no_filters(&self.filters)?;
        }
        listing::with_ledger(setup, async |ledger| match self.action {
            Some(action) => action.run(ledger, out).await,
            None => self.filters.list(ledger, out).await,
        })
        .await
    }
}

impl Filters {
    async fn list(self, ledger: &Ledger, out: &mut Output) -> Result {
        if let Some(id) = &self.order {
            let order = ledger.order(id).await.map_err(Failure::of_query)?;
            let missing = || Failure::not_found(format!("the ledger has no order {id}"));
            OrderView::from(order.ok_or_else(missing)?).print(out);
            return Ok(());
        }
        let mut filter = OrderFilter::default();
        filter.provider = self.provider;
        filter.provider_ref = self.provider_ref;
        filter.direction = self.direction;
        filter.status = self.status;
        filter.open = self.open;
        filter.since = self.since;
        filter.until = self.until;
        filter.newest_first = self.newest_first;
        listing::print::<_, OrderView>(ledger.orders(&filter), self.limit, "orders", out).await?;
        listing::mention_kept(ledger, out).await;
        Ok(())
    }
}

impl Action {
    async fn run(self, ledger: &Ledger, out: &mut Output) -> Result {
        let order = match self {
            Self::Kept => {
                let kept = ledger.kept_callbacks();
                return listing::print::<_, KeptView>(kept, None, "kept callbacks", out).await;
            }
            Self::Prune { before, yes } => {
                if !yes {
                    let question = format!("Remove details and events from before {before:.0}?");
                    prompt::confirm(&question, "pruned", out)?;
                }
                return prune(ledger, before, out).await;
            }
            Self::RecordRefund { order, refund_id, amount } => {
                ledger.record_refund(&order, &refund_id, amount.money()?).await
            }
            Self::MarkSucceeded(ruling) => {
                ledger.mark_succeeded(&ruling.order, &ruling.reason).await
            }
            Self::MarkFailed(ruling) => {
                let order = ledger.mark_failed(&ruling.order, &ruling.reason).await?;
                if order.direction == Direction::Payout {
                    out.note("this does not stop the provider: make sure that it will not pay");
                }
                Ok(order)
            }
            Self::MarkReversed(ruling) => ledger.mark_reversed(&ruling.order, &ruling.reason).await,
            Self::CancelSale { order } => ledger.cancel_sale(&order).await,
            Self::DeclineSale(ruling) => {
                ledger.decline_sale(&ruling.order, Some(&ruling.reason)).await
            }
        };
        OrderView::from(order?).print(out);
        Ok(())
    }
}

async fn prune(ledger: &Ledger, before: Timestamp, out: &mut Output) -> Result {
    #[derive(Serialize)]
    struct Line {
        orders: u64,
        events: u64,
        kept_callbacks: u64,
    }

    let pruned = ledger.prune(before).await?;
    let (orders, events, kept_callbacks) = (pruned.orders, pruned.events, pruned.kept_callbacks);
    let summary = format!("orders {orders}, events {events}, kept callbacks {kept_callbacks}");
    out.result(&Line { orders, events, kept_callbacks }, &[("Pruned", Some(summary))]);
    Ok(())
}
