//! The gateway's requests and replies. Field names are the gateway's own.

pub(crate) mod catalog;
pub(crate) mod create;
pub(crate) mod envelope;
pub(crate) mod payment;
pub(crate) mod payout;
pub(crate) mod receipt;
pub(crate) mod status;
pub(crate) mod test;
pub(crate) mod units;
