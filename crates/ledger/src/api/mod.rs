//! The public methods, with a file for each resource.

mod create;
mod expect;
mod health;
mod hint_gate;
mod ledger;
mod listing;
mod orders;
mod outbox;
mod prune;
mod receive;
mod reviews;
mod workers;

pub use self::expect::{Expectation, Sale};
pub use self::ledger::{Ledger, LedgerBuilder};
pub use self::listing::Listing;
pub use self::workers::Workers;
