//! Payments, refunds, payouts and daily bills through Alipay (`type = "alipay"`).
//!
//! [`Alipay`] implements `PaymentProvider` for a direct merchant in mainland China, in CNY. The
//! method `qr` gives the text of a QR code, `web` and `h5` give a link, and `app` gives parameters
//! for Alipay's app SDK. With the feature `statement` it also reads the daily bill.
//!
//! ```no_run
//! use payloom_alipay::Settings;
//! use payloom_core::{Money, PaymentProvider, PaymentRequest};
//!
//! # async fn run(private_key: String, alipays_key: String) -> payloom_core::Result<()> {
//! let alipay = Settings::new("2021000000000001", private_key)
//!     .with_alipay_public_key(alipays_key)
//!     .with_notify_url("https://shop.example/callbacks/alipay")
//!     .build()?;
//!
//! let request = PaymentRequest::new("A-1001", Money::parse("88.20", "CNY")?, "qr")?;
//! let order = alipay.create_payment(&request).await?;
//! println!("scan {:?}", order.next_steps.qr_content);
//! # Ok(()) }
//! ```

mod bill;
mod callback;
mod client;
mod config;
mod diagnostics;
mod error;
mod provider;
mod shop;
mod sign;
mod wire;

pub use client::Alipay;
pub use config::Settings;

/// This provider's `type` in configuration.
pub const KIND: &str = "alipay";
