//! `events`.

use payloom::{
    Error, Timestamp,
    ledger::{EventFilter, EventKind, Ledger, Listing, OrderEvent},
};
use tokio::time::sleep;

use super::{listing, slips::Slips};
use crate::{
    failure::{Failure, Result},
    output::{Output, Table},
    setup::Setup,
    values::{self, Csv},
    view::EventView,
};

const TYPES: &[&str] = &[
    "payment_authorized",
    "payment_succeeded",
    "payment_failed",
    "payment_expired",
    "payout_succeeded",
    "payout_failed",
    "refunded",
    "disputed",
    "reversed",
    "review_opened",
    "refund_failed",
    "amount_corrected",
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only this order's
    #[arg(long, value_name = "ID")]
    order: Option<String>,
    /// Only those of this provider's orders
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// Only those of this type
    #[arg(long = "type", value_name = "TYPE", value_parser = values::one_of::<EventKind>(TYPES))]
    kind: Option<EventKind>,
    /// Only those since a time, a date, or a duration ago such as 24h
    #[arg(long, value_name = "TIME", value_parser = values::past)]
    since: Option<Timestamp>,
    /// Only those before this time
    #[arg(long, value_name = "TIME", value_parser = values::past, conflicts_with = "follow")]
    until: Option<Timestamp>,
    /// Only those after the event with this id
    #[arg(long, value_name = "ID")]
    after: Option<i64>,
    /// List the newest first
    #[arg(long, conflicts_with = "follow")]
    newest_first: bool,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Keep printing events as they happen
    #[arg(long, short)]
    follow: bool,
    #[command(flatten)]
    csv: Csv,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        self.csv.choose(out)?;
        let mut filter = EventFilter::default();
        filter.order_id = self.order;
        filter.provider = self.provider;
        filter.kind = self.kind;
        filter.since = self.since;
        filter.until = self.until;
        filter.after_id = self.after;
        filter.newest_first = self.newest_first;
        listing::with_ledger(setup, async |ledger| {
            let mut slips = Slips { setup, ledger, out };
            slips.order(filter.order_id.as_deref()).await;
            slips.provider(filter.provider.as_deref()).await;
            slips.period(filter.since, filter.until);
            if self.after == Some(0) {
                let pruned = ledger.health().await.map_err(Failure::of_query)?.last_pruned_event_id;
                if pruned > 0 {
                    out.note(&format!("some events up to {pruned} have been pruned"));
                }
            }
            if self.follow {
                return follow(ledger, &filter, self.limit, out).await;
            }
            let mut reader = Reader::new(ledger, &filter, self.limit);
            reader.drain(out).await.map_err(Failure::of_query)?;
            if let Some(gap) = reader.gap {
                return Err(gap.into());
            }
            if reader.table.rows() == 0 {
                out.hint("No events.");
            }
            listing::mention_waiting(setup, ledger, out).await;
            Ok(())
        })
        .await
    }
}

struct Reader {
    events: Listing<OrderEvent>,
    table: Table<EventView>,
    limit: Option<u64>,
    /// Says which events were pruned before they could be read.
    gap: Option<Error>,
}

impl Reader {
    fn new(ledger: &Ledger, filter: &EventFilter, limit: Option<u64>) -> Self {
        Self { events: ledger.events(filter), table: Table::new(), limit, gap: None }
    }

    /// Prints the events that there are now. The ledger tells of each gap once, and refuses a cursor
    /// from the future every time.
    async fn drain(&mut self, out: &mut Output) -> payloom::Result<()> {
        loop {
            match listing::drain(&mut self.events, &mut self.table, self.limit, out).await {
                Err(error)
                    if error.field() == Some("after_id")
                        && self.gap.as_ref().is_none_or(|gap| gap.message() != error.message()) =>
                {
                    self.gap = Some(error);
                }
                result => return result,
            }
        }
    }
}

/// Outlasts an outage of the database, and misses nothing by it.
async fn follow(
    ledger: &Ledger,
    filter: &EventFilter,
    limit: Option<u64>,
    out: &mut Output,
) -> Result {
    let mut reader = Reader::new(ledger, filter, limit);
    let mut was_down = false;
    loop {
        match reader.drain(out).await {
            Ok(()) => {
                was_down = false;
                if let Some(gap) = reader.gap.take() {
                    out.note(&format!("{}; still following", gap.message()));
                }
            }
            Err(error) if !error.is_retryable() => return Err(Failure::of_query(error)),
            Err(_) if was_down => {}
            Err(error) => {
                was_down = true;
                out.note(&format!("{}; still following", error.message()));
            }
        }
        if out.is_closed() || limit == Some(reader.table.rows()) {
            return Ok(());
        }
        sleep(ledger.settings().tick).await;
    }
}
