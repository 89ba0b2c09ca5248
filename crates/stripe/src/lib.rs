//! Payments, refunds, statements and webhooks through Stripe (`type = "stripe"`).
//!
//! [`Stripe`] implements `PaymentProvider`. A payment is a Checkout Session, which gives a link.
//! With the method `intent` it is a PaymentIntent, which gives a client secret for your own page.
//! Card numbers never pass through it.
//!
//! ```no_run
//! use payloom_core::{Money, PaymentProvider, PaymentRequest};
//! use payloom_stripe::Settings;
//!
//! # async fn run() -> payloom_core::Result<()> {
//! let stripe = Settings::new("sk_test_example")
//!     .with_webhook_secret("whsec_example")
//!     .with_return_url("https://shop.example/thanks")
//!     .build()?;
//!
//! let request = PaymentRequest::new("A-1001", Money::parse("19.99", "USD")?, "card")?;
//! let order = stripe.create_payment(&request).await?;
//! println!("pay at {:?}", order.next_steps.link);
//! # Ok(()) }
//! ```

mod callback;
mod client;
mod closing;
mod config;
mod diagnostics;
mod error;
mod find;
mod provider;
mod sign;
mod wire;

pub use client::Stripe;
pub use config::Settings;

/// This provider's `type` in configuration.
pub const KIND: &str = "stripe";
