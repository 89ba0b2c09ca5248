//! The only SQL: typed functions over two stores. Nothing outside knows which is in use.

mod connection;
pub(crate) mod consumers;
pub(crate) mod events;
pub(crate) mod health;
pub(crate) mod inbox;
mod open;
mod order_row;
pub(crate) mod orders;
pub(crate) mod outbox;
mod pages;
pub(crate) mod prune;
pub(crate) mod reviews;
mod schema;
#[cfg(feature = "__simulation")]
pub(crate) mod simulated;
pub(crate) mod sql;

pub(crate) use self::connection::{MOST_ROWS, Open, Pool, Store, Tx, within};
pub(crate) use self::open::Source;
pub(crate) use self::order_row::StoredOrder;
pub(crate) use self::pages::Selection;
pub(crate) use self::sql::{from_json, to_json};
