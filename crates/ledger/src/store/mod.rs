//! The only SQL: typed functions over two stores. Nothing outside knows which is in use.

pub(crate) mod clock;
mod connection;
pub(crate) mod consumers;
#[cfg(all(feature = "sqlite", feature = "postgres"))]
pub(crate) mod copy;
mod cursor;
pub(crate) mod days;
pub(crate) mod differences;
pub(crate) mod events;
#[cfg(feature = "sqlite")]
pub(crate) mod files;
pub(crate) mod health;
pub(crate) mod history;
pub(crate) mod inbox;
pub(crate) mod lookup;
pub(crate) mod names;
mod open;
mod order_row;
pub(crate) mod orders;
pub(crate) mod outbox;
mod pages;
#[cfg(feature = "postgres")]
mod postgres;
pub(crate) mod prune;
pub(crate) mod reviews;
pub(crate) mod sales;
mod schema;
#[cfg(feature = "__simulation")]
pub(crate) mod simulated;
pub(crate) mod sql;
#[cfg(feature = "sqlite")]
mod sqlite;
mod upgrade;
mod wait;

pub(crate) use self::connection::{MOST_ROWS, Open, Pool, Store, Tx};
pub(crate) use self::open::Source;
pub(crate) use self::order_row::StoredOrder;
pub(crate) use self::pages::Selection;
pub(crate) use self::sql::{from_json, to_json};
pub(crate) use self::wait::within;
