//! A local HTTP server that plays payloom's four providers, for your own tests.
//!
//! It keeps orders and balances, checks signatures, clocks and nonces, and delivers callbacks on
//! each provider's schedule. A test steers it: it settles or fails orders, injects faults, and
//! reads what was really paid. It shares no code with payloom's clients.
//!
//! | name | type | |
//! |---|---|---|
//! | `wallets` | `openapi-pay` | payments, payouts, balances, receipts |
//! | `exchange` | `exchange-gateway` | CNY payments and payouts, disputes |
//! | `oc` | `oc-callback` | callbacks only |
//! | `creators` | `aeris` | sales reports |
//!
//! Wherever a function takes a `provider`, give either the name or the type. Amounts are decimal
//! strings in major units, such as `"100.50"`.
//!
//! ```
//! use payloom_sandbox::{OrderState, Sandbox};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), payloom_sandbox::Error> {
//! let sandbox = Sandbox::start().await?;
//! let config = sandbox.config_toml("http://127.0.0.1:8080"); // for the code under test
//! assert!(config.contains("[providers.wallets]"));
//!
//! let payment = sandbox.payment("oc", "A-1001");
//! payment.create("100.00", "USD")?;
//! let truth = payment.settle_for("90.00")?;
//! assert_eq!((truth.state, truth.paid_amount.as_str()), (OrderState::Succeeded, "90.00"));
//! # Ok(())
//! # }
//! ```

mod amount;
mod builder;
mod callback;
mod config;
mod control;
mod courier;
pub mod credentials;
mod error;
mod fault;
mod gateway;
mod handle;
mod lifecycle;
mod order;
mod outbox;
mod page;
mod providers;
mod records;
mod sandbox;
mod server;
mod signing;
mod world;

pub use builder::{Behaviour, SandboxBuilder};
pub use callback::{SignedCallback, SignedCallbackBuilder};
pub use error::{Error, ErrorKind};
pub use fault::{Chaos, Fault};
pub use handle::OrderHandle;
pub use lifecycle::Ruling;
pub use records::{
    AttemptRecord, BalanceRecord, CallbackRecord, CallbackState, Direction, FaultCounts,
    OrderRecord, OrderState, SaleRecord,
};
pub use sandbox::Sandbox;
