//! Payments, payouts and callbacks through the Merchant OpenAPI gateway (`type = "openapi-pay"`).
//!
//! [`OpenApiPay`] implements `PaymentProvider`, and has a typed method for each endpoint.
//!
//! ```no_run
//! use payloom_core::{Money, PaymentProvider, PaymentRequest};
//! use payloom_openapi_pay::Settings;
//!
//! # async fn run() -> payloom_core::Result<()> {
//! let provider = Settings::new("https://api.gateway.example/api/open/v1", "M00000001", "api-key")
//!     .with_pay_secret("pay-secret")
//!     .with_notify_url("https://shop.example/callbacks/wallets")
//!     .with_country("PH")
//!     .build()?;
//!
//! let request = PaymentRequest::new("A-1001", Money::parse("100.50", "PHP")?, "gcash")?;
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

pub use client::OpenApiPay;
pub use config::Settings;
pub use error::ErrorCode;
pub use overrides::Overrides;
pub use wire::{
    catalog::{AmountLimits, Bank, Country, PayMethod, Version},
    payment::Payment,
    payout::Payout,
    receipt::{Language, Proof, Receipt, ReceiptForm},
    status::{NotifyStatus, OrderStatus, ReviewStatus, SubState},
    test::{TestCompletion, TestResult},
    ticket::{Ticket, TicketKey, TicketReply, TicketRequest, TicketStatus},
};

/// This provider's `type` in configuration.
pub const KIND: &str = "openapi-pay";
