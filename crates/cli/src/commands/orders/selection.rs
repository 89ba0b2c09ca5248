//! The options that choose orders for a listing.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use payloom::{
    Direction, Timestamp,
    ledger::{OrderFilter, OrderStatus},
};

use crate::{
    commands::slips::Slips,
    values::{self, Csv},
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

#[derive(Default, PartialEq, clap::Args)]
pub(crate) struct Selection {
    /// Only this provider's
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// Only orders with this id at their provider
    #[arg(long, value_name = "ID")]
    provider_ref: Option<String>,
    /// Only payments, or only payouts
    #[arg(long, value_parser = PossibleValuesParser::new(["payment", "payout"]).map(direction))]
    direction: Option<Direction>,
    /// Only orders in this status
    #[arg(long, value_parser = values::one_of::<OrderStatus>(STATUSES))]
    status: Option<OrderStatus>,
    /// Only orders that wait for their first outcome
    #[arg(long)]
    open: bool,
    /// Only orders whose status may be wrong, while the ledger is finding out
    #[arg(long)]
    in_doubt: bool,
    /// Only orders with money that is neither credited nor returned
    #[arg(long)]
    uncredited: bool,
    /// Only orders recorded since a time, a date, or a duration ago such as 24h
    #[arg(long, value_name = "TIME", value_parser = values::past)]
    since: Option<Timestamp>,
    /// Only orders recorded before this time
    #[arg(long, value_name = "TIME", value_parser = values::past)]
    until: Option<Timestamp>,
    /// List the newest first
    #[arg(long)]
    newest_first: bool,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    pub(crate) limit: Option<u64>,
    #[command(flatten)]
    pub(crate) csv: Csv,
}

fn direction(name: String) -> Direction {
    if name == "payout" { Direction::Payout } else { Direction::Payment }
}

impl Selection {
    pub(in crate::commands) async fn filter(&self, mut slips: Slips<'_>) -> OrderFilter {
        slips.provider(self.provider.as_deref()).await;
        slips.period(self.since, self.until);
        let mut filter = OrderFilter::default();
        filter.provider = self.provider.clone();
        filter.provider_ref = self.provider_ref.clone();
        filter.direction = self.direction;
        filter.status = self.status;
        filter.open = self.open;
        filter.in_doubt = self.in_doubt;
        filter.uncredited = self.uncredited;
        filter.since = self.since;
        filter.until = self.until;
        filter.newest_first = self.newest_first;
        filter
    }
}
