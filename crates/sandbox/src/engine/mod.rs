//! The server. It knows the stand-ins only through their trait.

pub(crate) mod client;
pub(crate) mod config;
mod control;
mod delivery;
mod gateway;
pub(crate) mod handle;
mod page;
pub(crate) mod server;
pub(crate) mod shared;
pub(crate) mod world;
