//! Payments, virtual accounts, refunds, statements and webhooks through PortOne V2, which stands in
//! front of Korea's gateways (`type = "portone"`).
//!
//! [`PortOne`] implements `PaymentProvider`. A payment gives the parameters with which the shop's
//! own page opens PortOne's payment window, or a bank account to pay into.
//!
//! ```no_run
//! use payloom_core::{Money, PaymentProvider, PaymentRequest};
//! use payloom_portone::{Mode, Settings};
//!
//! # async fn run() -> payloom_core::Result<()> {
//! let portone = Settings::new(Mode::Test, "store-example", "channel-key-example", "api-secret")
//!     .with_webhook_secret("whsec_ZXhhbXBsZQ==")
//!     .build()?;
//!
//! let request = PaymentRequest::new("A-1001", Money::parse("49900", "KRW")?, "card")?;
//! let order = portone.create_payment(&request).await?;
//! let for_the_browser = order.next_steps.app_params;
//! # Ok(()) }
//! ```

mod callback;
mod client;
mod config;
mod diagnostics;
mod error;
mod provider;
mod store;
mod wire;

pub use client::PortOne;
pub use config::Settings;
pub use store::Mode;

/// This provider's `type` in configuration.
pub const KIND: &str = "portone";
