//! `outbox`.

use payloom::{
    ErrorKind,
    ledger::{Ledger, OutboxFilter, OutboxKind, OutboxStatus},
};
use serde::Serialize;

use super::{listing, slips::Slips};
use crate::{
    failure::{Failure, Result},
    next,
    output::Output,
    setup::Setup,
    values,
    view::OutboxView,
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
    /// Only those in this status
    #[arg(long, value_parser = values::one_of::<OutboxStatus>(&["queued", "parked", "blocked"]))]
    status: Option<OutboxStatus>,
    /// Only reports for sinks, or only events for consumers
    #[arg(long, value_parser = values::one_of::<OutboxKind>(&["report", "event"]))]
    kind: Option<OutboxKind>,
    /// Only those for this sink or consumer
    #[arg(long, value_name = "NAME")]
    target: Option<String>,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Queue a parked item again, with those behind it
    #[command(after_help = "Examples:\n  payloom outbox retry 3\n  payloom outbox retry --all")]
    Retry {
        /// The item's id, from `payloom outbox`
        #[arg(required_unless_present = "all")]
        id: Option<i64>,
        /// Every parked item
        #[arg(long, conflicts_with = "id")]
        all: bool,
    },
    /// Give up on a parked item for good, and queue those behind it
    #[command(after_help = "Example:\n  payloom outbox discard 3")]
    Discard {
        /// The item's id, from `payloom outbox`
        id: i64,
        #[command(flatten)]
        operator: values::Operator,
    },
}

impl Args {
    pub(crate) fn mends(&self) -> bool {
        self.action.is_some()
    }

    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        if self.mends() {
            listing::no_filters(&self.filters)?;
        }
        listing::with_ledger(setup, async |ledger| {
            let missing = |error| {
                Failure::from(error).if_refused(setup.step("What is undelivered:", "outbox"))
            };
            let is_queued = match self.action {
                None => return self.filters.list(setup, ledger, out).await,
                Some(Action::Retry { id: None, .. }) => retry_all(ledger, out).await?,
                Some(Action::Retry { id: Some(id), .. }) => {
                    ledger.retry_parked(id).await.map_err(missing)?;
                    print(id, "queued", out);
                    true
                }
                Some(Action::Discard { id, operator }) => {
                    operator.acting_on(ledger)?.discard_parked(id).await.map_err(missing)?;
                    print(id, "discarded", out);
                    false
                }
            };
            let label = "`listen`, or your shop's workers, will send it. To see what is left:";
            out.suggest(is_queued.then(|| setup.step(label, "outbox")));
            Ok(())
        })
        .await
    }
}

impl Filters {
    async fn list(self, setup: &Setup, ledger: &Ledger, out: &mut Output) -> Result {
        let mut filter = OutboxFilter::default();
        filter.order_id = self.order;
        filter.status = self.status;
        filter.kind = self.kind;
        filter.target = self.target;
        let mut slips = Slips { setup, ledger, out };
        slips.order(filter.order_id.as_deref()).await;
        if filter.kind != Some(OutboxKind::Event) {
            slips.target(filter.target.as_deref()).await;
        }
        let items = ledger.outbox(&filter);
        listing::print::<_, OutboxView>(items, self.limit, "undelivered items", out).await?;
        filter.status = Some(OutboxStatus::Parked);
        if let Some(parked) = listing::first(ledger.outbox(&filter), out).await {
            out.suggest(next::for_parked(setup, &parked));
        }
        Ok(())
    }
}

/// Says whether anything was parked.
async fn retry_all(ledger: &Ledger, out: &mut Output) -> Result<bool> {
    let mut filter = OutboxFilter::default();
    filter.status = Some(OutboxStatus::Parked);
    let (mut parked, mut any) = (ledger.outbox(&filter), false);
    while let Some(item) = parked.next().await? {
        any = true;
        match ledger.retry_parked(item.id).await {
            Ok(()) => print(item.id, "queued", out),
            // Someone else has dealt with it since it was listed.
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(error.into()),
        }
    }
    if !any {
        out.hint("Nothing is parked.");
    }
    Ok(any)
}

fn print(id: i64, status: &str, out: &mut Output) {
    #[derive(Serialize)]
    struct Line<'a> {
        id: i64,
        status: &'a str,
    }

    if out.is_json() {
        out.object(&Line { id, status });
    } else {
        out.line(&format!("Item {id} is {status}."));
    }
}
