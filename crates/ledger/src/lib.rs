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

mod api;
mod context;
mod error;
mod model;
mod query;
mod reconcile;
mod rules;
mod settings;
mod store;
mod time;
mod workers;
mod write;

pub use sqlx;

pub use api::{Expectation, Ledger, LedgerBuilder, Listing, Reconcile, Sale, Workers};
pub use model::{
    Action, Copied, CopyProgress, Difference, DifferenceKind, Disposition, Doubt, DoubtKind,
    EventFilter, EventKind, Fact, Health, HistoryEntry, KeptCallback, MovementKind,
    ObservationSource, OrderEvent, OrderFilter, OrderRecord, OrderStatus, OutboxFilter, OutboxItem,
    OutboxKind, OutboxStatus, Pruned, Received, Reconciled, RefundRecord, RefundStatus, Reported,
    Resolution, Restored, Review, ReviewFilter, ReviewKind, ReviewStatus, Sums, Totals,
    Unconfigured,
};
pub use reconcile::Statement;
pub use settings::Settings;
pub use workers::{HandlerError, Transaction};

#[cfg(feature = "__simulation")]
#[doc(hidden)]
pub mod __simulation {
    pub use crate::store::simulated::{Database, Table};
    pub use crate::store::sql::Value;
}
