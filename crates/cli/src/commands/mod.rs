//! One module for each command: its arguments, and what it does with them.

pub(crate) mod balance;
pub(crate) mod check;
pub(crate) mod create;
pub(crate) mod differences;
pub(crate) mod events;
pub(crate) mod expect;
pub(crate) mod ledger;
mod listing;
pub(crate) mod movements;
pub(crate) mod orders;
pub(crate) mod outbox;
pub(crate) mod payment;
pub(crate) mod reconcile;
pub(crate) mod report;
pub(crate) mod review;
pub(crate) mod sandbox;
pub(crate) mod sign;
mod slips;
pub(crate) mod status;
pub(crate) mod trigger;
pub(crate) mod verify;
