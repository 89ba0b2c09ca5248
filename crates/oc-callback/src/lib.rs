//! Verifies callbacks signed with the `Oc-Signature` header (`type = "oc-callback"`).
//!
//! [`OcCallback`] implements `PaymentProvider` for callbacks only: orders are made elsewhere, and
//! every other call is `Unsupported`. It needs no HTTP client and no runtime. The provider's
//! document names no algorithm, so the signing rule is inferred.
//!
//! ```
//! use payloom_core::{CallbackRequest, PaymentProvider};
//! use payloom_oc_callback::Settings;
//!
//! let provider = Settings::new("m-42", "secret").build()?;
//!
//! let body = br#"{"payment_status":"completed"}"#;
//! let forged = CallbackRequest::from_pairs([("Oc-Signature", "00")], body);
//! assert!(provider.read_callback(&forged).is_err());
//! # Ok::<(), payloom_core::Error>(())
//! ```

mod callback;
mod config;
mod provider;
mod scheme;
mod sign;

pub use config::Settings;
pub use provider::OcCallback;
pub use scheme::Scheme;

/// This provider's `type` in configuration.
pub const KIND: &str = "oc-callback";
