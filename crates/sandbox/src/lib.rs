//! A local HTTP server that plays payloom's providers, for your own tests.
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
//! | `cards` | `stripe` | card payments, capture, refunds, chargebacks |
//!
//! Each is a [`StandIn`], and you can add your own.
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

mod behaviour;
mod books;
mod builder;
mod builtin;
pub mod credentials;
mod engine;
mod error;
mod fields;
mod keys;
mod model;
mod sandbox;
mod signing;
pub mod stand_in;
mod stand_ins;
mod test_callback;

pub use behaviour::Behaviour;
pub use builder::SandboxBuilder;
pub use engine::handle::OrderHandle;
pub use error::{Error, ErrorKind};
pub use model::callback::SignedCallback;
pub use model::fault::{Chaos, Fault};
pub use model::records::{
    AttemptRecord, BalanceRecord, CallbackRecord, CallbackState, Direction, FaultCounts,
    OrderRecord, OrderState, RefundRecord, SaleRecord,
};
pub use model::step::Ruling;
pub use payloom_core::StatementLine;
pub use sandbox::Sandbox;
pub use stand_in::StandIn;
pub use test_callback::SignedCallbackBuilder;
