//! Durable orders for payloom. However often, late or seldom a provider calls back, your code gets
//! one event for each change to an order. That holds through crashes, on one machine or many.
//!
//! It works through core's two traits alone, on SQLite (feature `sqlite`) or PostgreSQL (feature
//! `postgres`, with `rustls` or `native-tls` for TLS).
//!
//! ```no_run
//! use payloom_core::{Money, PaymentRequest, Providers};
//! use payloom_ledger::{EventKind, Ledger};
//!
//! # async fn shop(providers: Providers, stop: impl Future) -> payloom_core::Result<()> {
//! let ledger = Ledger::open("sqlite:shop.db", providers).await?;
//!
//! let request = PaymentRequest::new("A-1001", Money::parse("100.50", "PHP")?, "gcash")?;
//! let order = ledger.create_payment("wallets", &request).await?;
//! println!("pay at {:?}", order.next_steps.link);
//!
//! // Pass callbacks to `ledger.receive`, and act on events.
//! let workers = ledger.workers().consumer("shipping", |event| async move {
//!     if event.kind == EventKind::PaymentSucceeded {
//!         println!("ship {}", event.order_id);
//!     }
//!     Ok(())
//! });
//! workers.run(stop).await
//! # }
//! ```

// With no store no ledger can be opened, so nearly all of this is unreachable.
#![cfg_attr(not(any(feature = "sqlite", feature = "postgres")), allow(unused))]

mod context;
mod create;
mod error;
mod expect;
mod filter;
mod health;
mod ledger;
mod listing;
mod model;
mod news;
mod orders;
mod outbox;
mod prune;
mod receive;
mod reviews;
mod rules;
mod settings;
mod store;
mod stored;
mod time;
mod workers;
mod write;

pub use sqlx;

pub use expect::{Expectation, Sale};
pub use filter::{EventFilter, OrderFilter, OutboxFilter, ReviewFilter};
pub use health::Health;
pub use ledger::{Ledger, LedgerBuilder};
pub use listing::{KeptCallback, Listing};
pub use model::{
    EventKind, OrderEvent, OrderRecord, OrderStatus, OutboxItem, OutboxKind, OutboxStatus,
    Reported, Review, ReviewKind, ReviewStatus,
};
pub use prune::Pruned;
pub use receive::{Disposition, Received};
pub use settings::Settings;
pub use workers::{HandlerError, Transaction, Workers};
