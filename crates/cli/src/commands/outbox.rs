//! `outbox`.

use payloom::{
    ErrorKind,
    ledger::{Ledger, OutboxFilter, OutboxKind, OutboxStatus},
};
use serde::Serialize;

use super::listing;
use crate::{failure::Result, output::Output, setup::Setup, values, view::OutboxView};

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
            match self.action {
                None => self.filters.list(ledger, out).await?,
                Some(Action::Retry { id: None, .. }) => retry_all(ledger, out).await?,
                Some(Action::Retry { id: Some(id), .. }) => {
                    ledger.retry_parked(id).await?;
                    print(id, "queued", out);
                }
                Some(Action::Discard { id }) => {
                    ledger.discard_parked(id).await?;
                    print(id, "discarded", out);
                }
            }
            Ok(())
        })
        .await
    }
}

impl Filters {
    async fn list(self, ledger: &Ledger, out: &mut Output) -> Result {
        let mut filter = OutboxFilter::default();
        filter.order_id = self.order;
        filter.status = self.status;
        filter.kind = self.kind;
        filter.target = self.target;
        let items = ledger.outbox(&filter);
        listing::print::<_, OutboxView>(items, self.limit, "undelivered items", out).await
    }
}

async fn retry_all(ledger: &Ledger, out: &mut Output) -> Result {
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
    Ok(())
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
