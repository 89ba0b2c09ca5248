//! The gateway's requests and replies. Field names are the gateway's own.

pub(crate) mod create;
pub(crate) mod envelope;
pub(crate) mod order;
