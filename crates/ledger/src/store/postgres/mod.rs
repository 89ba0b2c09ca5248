//! PostgreSQL: its URL, what is checked at opening, and connections that may go silent.

mod connect;
mod server;
mod session;
mod url;

pub(super) use self::connect::{adopt, connect};
pub(crate) use self::server::Server;
pub(crate) use self::session::Session;
