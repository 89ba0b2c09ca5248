//! Reports sales to the Aeris affiliate network (`type = "aeris"`).
//!
//! [`Aeris`] implements `AttributionSink`, and has a typed method for each endpoint. Every report
//! is safe to repeat.
//!
//! ```no_run
//! use payloom_aeris::Settings;
//! use payloom_core::{Attribution, Money};
//!
//! # async fn run() -> payloom_core::Result<()> {
//! let aeris = Settings::new("https://aeris.example/api/v1/direct", "api-key", "secret").build()?;
//!
//! let referral = Attribution::new().with_click_id("ABC123");
//! aeris.paid("A-1001", Money::parse("49900", "KRW")?, referral).await?;
//! aeris.refunded("A-1001", "R-1", Money::parse("10000", "KRW")?).await?;
//! # Ok(()) }
//! ```

mod client;
mod config;
mod diagnostics;
mod provider;
mod sign;
mod wire;

pub use client::Aeris;
pub use config::Settings;

/// This sink's `type` in configuration.
pub const KIND: &str = "aeris";
