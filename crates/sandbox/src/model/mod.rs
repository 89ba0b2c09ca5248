//! Plain values, which the engine and the stand-ins pass to each other.

pub(crate) mod amount;
pub(crate) mod callback;
pub(crate) mod fault;
pub(crate) mod message;
pub(crate) mod order;
pub(crate) mod profile;
pub(crate) mod records;
pub(crate) mod returns;
pub(crate) mod statement;
pub(crate) mod step;
