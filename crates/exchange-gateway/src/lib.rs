//! CNY payments and payouts through the exchange gateway (`type = "exchange-gateway"`).
//!
//! [`ExchangeGateway`] implements `PaymentProvider`, and has a typed method for each endpoint. Its
//! callbacks are not signed, so each is confirmed by a signed query.
//!
//! **The gateway can make two orders for one id**, so this provider lacks `RepeatableCreates`, and
//! resends a create only if it is sure that the first did not get there. `create_payout` first looks
//! for a payout under the same id and returns that, but it cannot see one that is still on its way.
//! After an unknown outcome, use `find_order` and do not repeat the create.
//!
//! ```no_run
//! use payloom_core::{Money, PaymentProvider, PaymentRequest};
//! use payloom_exchange_gateway::Settings;
//!
//! # async fn run() -> payloom_core::Result<()> {
//! let provider = Settings::new("https://exchange.example", 1001, "secret")
//!     .with_channel("alipay", "ch-1")
//!     .build()?;
//!
//! let request = PaymentRequest::new("A-1001", Money::parse("88.00", "CNY")?, "alipay")?;
//! let order = provider.create_payment(&request).await?;
//! println!("pay at {:?}", order.next_steps.link);
//! # Ok(()) }
//! ```

mod callback;
mod client;
mod config;
mod diagnostics;
mod error;
mod overrides;
mod provider;
mod sign;
mod wire;

pub use callback::{CallbackType, DisputeResult, UnverifiedCallback};
pub use client::ExchangeGateway;
pub use config::Settings;
pub use overrides::Overrides;
pub use wire::order::{CreatedPayout, OrderDetail, OrderStatus, Settlement};

/// This provider's `type` in configuration.
pub const KIND: &str = "exchange-gateway";
