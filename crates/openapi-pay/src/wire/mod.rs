//! The gateway's requests and replies. Field names are the gateway's own.

pub(crate) mod catalog;
pub(crate) mod create;
pub(crate) mod envelope;
pub(crate) mod payment;
pub(crate) mod payout;
pub(crate) mod receipt;
pub(crate) mod status;
pub(crate) mod test;
pub(crate) mod ticket;
pub(crate) mod units;

use payloom_core::Direction;

/// The gateway's word for a side of the business.
pub(crate) fn direction(word: &str) -> Option<Direction> {
    match word {
        "pay" => Some(Direction::Payment),
        "payout" => Some(Direction::Payout),
        _ => None,
    }
}
