//! Payments, refunds, notifications and the daily bill through WeChat Pay (`type = "wechat-pay"`).
//!
//! [`WechatPay`] implements `PaymentProvider` for a direct merchant in mainland China, on API v3.
//! Its methods are `qr`, `h5`, `app` and `jsapi`, and its one currency is CNY.
//!
//! ```no_run
//! use payloom_core::{Money, PaymentProvider, PaymentRequest};
//! use payloom_wechat_pay::Settings;
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let read = std::fs::read_to_string;
//! let notify_url = "https://shop.example/callbacks/wechat";
//! let wechat = Settings::new("1900000001", "wx0123456789abcdef", notify_url)
//!     .with_private_key("3F1A0C5D", read("apiclient_key.pem")?)
//!     .with_public_key("PUB_KEY_ID_0119000000012026", read("pub_key.pem")?)
//!     .with_api_v3_key(std::env::var("WECHAT_API_V3_KEY")?)
//!     .build()?;
//!
//! let request = PaymentRequest::new("A-1001", Money::parse("88.00", "CNY")?, "qr")?;
//! let order = wechat.create_payment(&request).await?;
//! println!("show a QR code of {:?}", order.next_steps.qr_content);
//! # Ok(()) }
//! ```

mod bill;
mod callback;
mod client;
mod config;
mod diagnostics;
mod error;
mod overrides;
mod provider;
mod sign;
#[cfg(feature = "statement")]
mod statement;
mod wire;

pub use client::WechatPay;
pub use config::Settings;
pub use overrides::Overrides;

/// This provider's `type` in configuration.
pub const KIND: &str = "wechat-pay";
