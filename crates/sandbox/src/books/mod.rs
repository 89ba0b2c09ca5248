//! What the providers hold: orders, balances and callbacks. Nothing here does I/O.

pub(crate) mod account;
pub(crate) mod address;
pub(crate) mod faults;
mod lifecycle;
pub(crate) mod outbox;
pub(crate) mod store;
