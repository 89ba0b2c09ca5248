//! The public methods, with a file for each resource.

mod backup;
mod capture;
mod create;
mod decisions;
mod events;
mod expect;
mod gate;
mod health;
mod ledger;
mod listing;
mod marks;
mod orders;
mod outbox;
mod payout_check;
mod prune;
mod receive;
mod refunds;
mod reviews;
mod sales;
mod sending;
mod statements;
mod workers;

pub use self::expect::{Expectation, Sale};
pub use self::ledger::{Ledger, LedgerBuilder};
pub use self::listing::Listing;
pub use self::statements::Reconcile;
pub use self::workers::Workers;
