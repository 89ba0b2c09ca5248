//! The background work: polling providers, and delivering reports and events.

mod consume;
mod daily;
mod delivery;
mod periodic;
mod poll;
mod report;
mod runner;
mod start;
mod sweep;

pub(crate) use self::consume::{Handler, Handling};
pub use self::consume::{HandlerError, Transaction};
pub(crate) use self::start::work_until;
