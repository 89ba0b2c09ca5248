//! What can happen only with a server.

mod copy;
mod opening;
mod outages;
